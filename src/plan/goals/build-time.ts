import { allEnded } from "../../base/collections.js";
import { hasType } from "../../compile/crate.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { knownUnits } from "../core/nodes.js";
import type { Plan } from "../core/plan.js";
import { linkedFileOf } from "../link/products.js";
import { scriptOf } from "../source/scripts.js";
import { artifactOf, inPassing } from "./artifacts.js";

/** Runs the build scripts and builds the proc-macros, and nothing else: all that an editor needs to read the code. */
export async function buildForAnalysis(plan: Plan): Promise<void> {
  const prepare = async (unit: Unit): Promise<void> => {
    await scriptOf(plan, unit);
    if (!hasType(unit, "proc-macro") || !generatesCode(unit)) return;
    await linkedFileOf(plan, unit);
    plan.context.host.emit({ type: "artifact", artifact: artifactOf(plan, inPassing(plan, unit)) });
  };
  await allEnded(knownUnits(plan.graph).map(prepare));
}
