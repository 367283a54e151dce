// Which crates are worth expanding for the boundary check.

import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { runInspection } from "../../abi/inspection.js";
import { unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { hasType, isLocal } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";
import { type BoundaryMarker, markersInMacros } from "../../scan/macro-markers.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { mayHave, usedCrates, withUsedLibraries } from "../source/crate-items.js";
import { inspectionContext } from "./boundary-sources.js";

/** Whether the unit could have such a thing, in its own text or from any crate's macro. */
export async function mayWrite(plan: Plan, unit: Unit, marker: BoundaryMarker): Promise<boolean> {
  if (await mayHave(plan, unit, marker)) return true;
  if (unit.target.root === undefined || plan.generated.has(unit)) return false;
  return (await downloadedMarkers(plan, unit)).includes(marker);
}

/** Of the downloaded crates that it or the workspace below it names, and of those whose macros they pass on. */
const downloadedMarkers = rule(async (plan: Plan, unit: Unit): Promise<BoundaryMarker[]> => {
  const users = withUsedLibraries([unit]).filter((other) => other === unit || isLocal(other.package));
  const lenders = new Set<Unit>();
  const markers = new Set<BoundaryMarker>();
  for (let level = users.flatMap(usedCrates); level.length > 0; ) {
    const fresh = unique(level).filter((other) => !isLocal(other.package) && !lenders.has(other));
    level = await gather(fresh, async (lender) => {
      lenders.add(lender);
      const macros = await macrosOf(plan, lender);
      for (const marker of macros.markers) markers.add(marker);
      const isPassedOn = ({ unit: other, externName }: Unit["dependencies"][number]): boolean =>
        externName !== undefined && (hasType(other, "proc-macro") || macros.passedOn.includes(externName));
      return hasType(lender, "proc-macro") ? [] : lender.dependencies.filter(isPassedOn).map((edge) => edge.unit);
    });
  }
  return [...markers];
});

interface LentMacros {
  markers: BoundaryMarker[];
  /** The first segments of what it exports again. */
  passedOn: string[];
}

/** A download never changes, so it is read once. */
const macrosOf = rule(async (plan: Plan, unit: Unit): Promise<LentMacros> => {
  const { root = "" } = unit.target;
  const read = (): { summary: LentMacros; details: null } => {
    const texts = readdirSync(path.dirname(root), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.name.endsWith(".rs"))
      .map((entry) => readFileSync(path.join(entry.parentPath, entry.name), "utf8"));
    const markers = texts.flatMap((text) => markersInMacros(text, hasType(unit, "proc-macro")));
    const passedOn = texts.flatMap((text) =>
      Array.from(text.matchAll(/\bpub (?:use (?:::)?|extern crate )(\w+)/g), ([, name = ""]) => name),
    );
    return { summary: { markers: unique(markers), passedOn: unique(passedOn) }, details: null };
  };
  const name = `macros-${shortDigest([unit.package.id, unit.id])}`;
  const keyInputs = { "the package": unit.package.id };
  const work = { name, subject: `the macros of ${unit.package.name}`, inputs: [root], keyInputs, read };
  return (await runInspection(inspectionContext(plan, unit.platform), work)).summary;
});
