// Which crates are worth expanding for the boundary check.
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { runStep } from "../../abi/inspection.js";
import { unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { hasType, isLocal } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";
import { type BoundarySign, signsInMacros } from "../../scan/macro-markers.js";
import { gather, type Plan, step } from "../core/plan.js";
import { mayHave, usedCrates, withUsedLibraries } from "../source/crate-items.js";
import { stepContext } from "./boundary-sources.js";

/** Whether the unit could have such a thing, in its own text or from any crate's macro. */
export async function mayWrite(plan: Plan, unit: Unit, sign: BoundarySign): Promise<boolean> {
  if (await mayHave(plan, unit, sign)) return true;
  if (!isLocal(unit.package) || unit.target.root === undefined || plan.generated.has(unit)) return false;
  return (await downloadedSigns(plan, unit)).includes(sign);
}

/** Of the downloaded crates that the workspace names, and of the `proc-macro` crates whose macros those pass on. */
const downloadedSigns = step(async (plan: Plan, unit: Unit): Promise<BoundarySign[]> => {
  const locals = withUsedLibraries([unit]).filter((other) => isLocal(other.package));
  const named = locals.flatMap(usedCrates).filter((other) => !isLocal(other.package));
  const behind = named.flatMap(usedCrates).filter((other) => hasType(other, "proc-macro"));
  return gather(unique([...named, ...behind]), (other) => macroSigns(plan, other));
});

/** A download never changes, so it is read once. */
const macroSigns = step(async (plan: Plan, unit: Unit): Promise<BoundarySign[]> => {
  const { root = "" } = unit.target;
  const read = (): { summary: BoundarySign[]; details: null } => {
    const files = readdirSync(path.dirname(root), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.name.endsWith(".rs"))
      .map((entry) => path.join(entry.parentPath, entry.name));
    const signs = files.flatMap((file) => signsInMacros(readFileSync(file, "utf8"), hasType(unit, "proc-macro")));
    return { summary: unique(signs), details: null };
  };
  const name = `macros-${shortDigest([unit.package.id, unit.id])}`;
  const facts = { "the package": unit.package.id };
  const work = { name, subject: `the macros of ${unit.package.name}`, inputs: [root], facts, read };
  return (await runStep(stepContext(plan, unit.platform), work)).summary;
});
