// Which crates the boundary check takes in, and which of them are worth expanding.

import path from "node:path";
import { runInspection } from "../../abi/inspection.js";
import { unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { filesBelow } from "../../base/files/walk.js";
import { hasType, isLocal } from "../../compile/crate.js";
import type { Discovered } from "../../engine/action.js";
import type { Unit } from "../../resolve/unit.js";
import { type BoundaryMarker, markersInMacros } from "../../scan/macro-markers.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { linkSetOf, linksFrom } from "../link-set/link-set.js";
import { mayHave, usedCrates, withUsedLibraries } from "../source/crate-items.js";
import { inspectionContext } from "./boundary-sources.js";

/** Gives the members of the roots' links, and of the links of the finished libraries in those. */
export async function unitsLinkedBy(plan: Plan, roots: readonly Unit[]): Promise<Unit[]> {
  const members = await gather(await linksFrom(plan, roots), (link) => linkSetOf(plan, link));
  return unique(members.map(({ unit }) => unit));
}

/** Whether the unit could have such a thing, in its own text or from any crate's macro. */
export async function mayWrite(plan: Plan, unit: Unit, marker: BoundaryMarker): Promise<boolean> {
  if (await mayHave(plan, unit, marker)) return true;
  if (unit.target.root === undefined || plan.generated.has(unit)) return false;
  return (await downloadedMarkers(plan, unit)).includes(marker);
}

/**
 * Gives the markers in the macros of the downloaded crates that the unit or the workspace below it names, and of those
 * whose macros they pass on.
 */
const downloadedMarkers = rule(async (plan: Plan, unit: Unit): Promise<BoundaryMarker[]> => {
  const users = withUsedLibraries([unit]).filter((other) => other === unit || isLocal(other.package));
  const providers = new Set<Unit>();
  const markers = new Set<BoundaryMarker>();
  for (let level = users.flatMap(usedCrates); level.length > 0; ) {
    const fresh = unique(level).filter((other) => !isLocal(other.package) && !providers.has(other));
    level = await gather(fresh, async (provider) => {
      providers.add(provider);
      const macros = await macrosOf(plan, provider);
      for (const marker of macros.markers) markers.add(marker);
      const isPassedOn = ({ unit: other, externName }: Unit["dependencies"][number]): boolean =>
        externName !== undefined && (hasType(other, "proc-macro") || macros.passedOn.includes(externName));
      return hasType(provider, "proc-macro") ? [] : provider.dependencies.filter(isPassedOn).map((edge) => edge.unit);
    });
  }
  return [...markers];
});

interface MacroSummary {
  markers: BoundaryMarker[];
  /** The first segments of what it exports again. */
  passedOn: string[];
}

/** The files that it reads are its inputs, since a vendored package can be edited. */
const macrosOf = rule(async (plan: Plan, unit: Unit): Promise<MacroSummary> => {
  const { root = "" } = unit.target;
  const { files: view } = plan.context.host;
  const read = (): { summary: MacroSummary; details: null; discovered: Discovered } => {
    const listings: string[] = [];
    const options = { onePackage: false, onFolder: (folder: string) => listings.push(folder) };
    const files = filesBelow(view, path.dirname(root), options).filter((file) => file.endsWith(".rs"));
    const texts = files.map((file) => view.text(file));
    const markers = texts.flatMap((text) => markersInMacros(text, hasType(unit, "proc-macro")));
    const passedOn = texts.flatMap((text) =>
      Array.from(text.matchAll(/\bpub (?:use (?:::)?|extern crate )(\w+)/g), ([, name = ""]) => name),
    );
    const summary = { markers: unique(markers), passedOn: unique(passedOn) };
    return { summary, details: null, discovered: { files, listings } };
  };
  const name = `macros-${shortDigest([unit.package.id, unit.id])}`;
  const keyInputs = { "the package": unit.package.id };
  const work = { name, subject: `the macros of ${unit.package.name}`, inputs: [root], keyInputs, read };
  return (await runInspection(inspectionContext(plan, unit.platform), work)).summary;
});
