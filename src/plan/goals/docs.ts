import { constants, cpSync } from "node:fs";
import path from "node:path";
import { readChecksummed, writeChecksummed } from "../../base/checksummed-json.js";
import { reachable, unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { FileView } from "../../base/files/file-view.js";
import { type Observations, observe, stillHolds } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import { filesBelow } from "../../base/files/walk.js";
import { warn } from "../../base/host.js";
import { remove } from "../../base/write-file.js";
import { crateName } from "../../compile/crate.js";
import {
  crateDocAction,
  type DocRequest,
  docAction,
  docFolders,
  docIndexAction,
  mergesIndexes,
} from "../../compile/rustc/doc-action.js";
import type { RustcOutput } from "../../compile/rustc/output.js";
import type { Action } from "../../engine/action.js";
import type { Unit } from "../../resolve/unit.js";
import { reportAccepted } from "../core/lint-warnings.js";
import type { Plan } from "../core/plan.js";
import { invocationOf } from "../core/upper-rules.js";

export interface DocChoices {
  noDeps?: boolean | undefined;
  privateItems?: boolean | undefined;
}

/** Documents what the command asked for, and gives the front page of each selected crate. */
export async function documentRoots(plan: Plan, { noDeps, privateItems }: DocChoices): Promise<string[]> {
  const { context, graph } = plan;
  const below = (unit: Unit): Unit[] => unit.dependencies.map((edge) => edge.unit);
  const libraries = noDeps ? [] : reachable(graph.roots.flatMap(below), below).filter(({ target }) => target.doc);
  const units = withoutClashes(plan, [
    ...graph.roots.toSorted((a, b) => Number(a.target.kind !== "lib") - Number(b.target.kind !== "lib")),
    ...libraries,
  ]);
  const [first] = units;
  if (!first) return [];
  const platform = graph.roots.find((root) => root.platform.explicit)?.platform ?? first.platform;
  const home = path.join(path.dirname(context.layout.products(platform)), "doc");
  const shared = context.layout.workFor(platform, "doc");
  const names = new Set(units.map(crateName));
  const requestOf = async (unit: Unit): Promise<DocRequest> => ({
    invocation: await invocationOf(plan, unit),
    privateItems: unit.target.kind !== "lib" || Boolean(privateItems && graph.roots.includes(unit)),
    neighbours: unique(reachable(below(unit), below).map(crateName))
      .filter((name) => names.has(name) && name !== crateName(unit))
      .sort(),
  });
  const run = async (unit: Unit, action: Action<RustcOutput>): Promise<string> => {
    const { value, digest } = await plan.start(unit, action).done;
    reportAccepted(plan, unit, value);
    return digest;
  };

  if (await mergesIndexes(context, platform)) {
    const digests = await Promise.all(
      units.map((unit) =>
        plan.engine.track(requestOf(unit).then((request) => run(unit, crateDocAction(context, request)))),
      ),
    );
    const { digest } = await plan.start(first, docIndexAction(context, units, digests, shared)).done;
    publish(shared, home, "", digest);
    for (const [at, unit] of units.entries()) {
      for (const part of [crateName(unit), path.join("src", crateName(unit))])
        publish(docFolders(context, unit).pages, home, part, digests[at] ?? "");
    }
  } else {
    const requests = await Promise.all(units.map(requestOf));
    requests.sort((a, b) => a.neighbours.length - b.neighbours.length);
    publish(shared, home, "", await run(first, docAction(context, requests, shared)));
  }
  return units
    .filter((unit) => graph.roots.includes(unit))
    .map((unit) => path.join(home, crateName(unit), "index.html"));
}

/**
 * A crate's pages lie under its name, so of several with one name only the first is documented. Two versions of one
 * crate get no warning.
 */
function withoutClashes({ context }: Plan, units: readonly Unit[]): Unit[] {
  const chosen = new Map<string, Unit>();
  for (const unit of units.filter(({ target }) => target.root !== undefined)) {
    const other = chosen.get(crateName(unit));
    if (!other) chosen.set(crateName(unit), unit);
    else if (other.package.name !== unit.package.name || other.package.source !== unit.package.source) {
      warn(
        context.host,
        `\`${other.package.name}\` and \`${unit.package.name}\` both have a crate \`${crateName(unit)}\`; only the first is documented`,
        {
          hint: "set `doc = false` on one of them",
        },
      );
    }
  }
  return [...chosen.values()];
}

/** Copies a part of an action's folder to where users look, unless the copy that is there is of this very result. */
function publish(from: string, home: string, part: string, digest: string): void {
  const [source, copy] = [path.join(from, part), path.join(home, part)];
  const receipt = path.join(home, ".rabi", shortDigest(part));
  const format = `rabi docs ${digest}`;
  const copied = readChecksummed<Observations>(receipt, format);
  if (!statOf(source) || (copied && stillHolds(copied))) return;
  if (part) remove(copy);
  cpSync(source, copy, { recursive: true, mode: constants.COPYFILE_FICLONE });
  const files = filesBelow(new FileView(), source, { onePackage: false });
  writeChecksummed(
    receipt,
    format,
    files.map((file) => observe("stamp", path.join(copy, path.relative(source, file)))),
  );
}
