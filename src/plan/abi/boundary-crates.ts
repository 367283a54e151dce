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
  if (!isLocal(unit.package) || unit.target.root === undefined || plan.generated.has(unit)) return false;
  return (await downloadedMarkers(plan, unit)).includes(marker);
}

/** Of the downloaded crates that the workspace names, and of the `proc-macro` crates whose macros those pass on. */
const downloadedMarkers = rule(async (plan: Plan, unit: Unit): Promise<BoundaryMarker[]> => {
  const locals = withUsedLibraries([unit]).filter((other) => isLocal(other.package));
  const named = locals.flatMap(usedCrates).filter((other) => !isLocal(other.package));
  const behind = named.flatMap(usedCrates).filter((other) => hasType(other, "proc-macro"));
  return gather(unique([...named, ...behind]), (other) => macroMarkers(plan, other));
});

/** A download never changes, so it is read once. */
const macroMarkers = rule(async (plan: Plan, unit: Unit): Promise<BoundaryMarker[]> => {
  const { root = "" } = unit.target;
  const read = (): { summary: BoundaryMarker[]; details: null } => {
    const files = readdirSync(path.dirname(root), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.name.endsWith(".rs"))
      .map((entry) => path.join(entry.parentPath, entry.name));
    const markers = files.flatMap((file) => markersInMacros(readFileSync(file, "utf8"), hasType(unit, "proc-macro")));
    return { summary: unique(markers), details: null };
  };
  const name = `macros-${shortDigest([unit.package.id, unit.id])}`;
  const keyInputs = { "the package": unit.package.id };
  const work = { name, subject: `the macros of ${unit.package.name}`, inputs: [root], keyInputs, read };
  return (await runInspection(inspectionContext(plan, unit.platform), work)).summary;
});
