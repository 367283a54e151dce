import { isLinked } from "../compile/crate.js";
import type { AbiLevel } from "../manifest/model.js";
import type { Unit } from "../resolve/unit.js";
import { bindingsOf } from "./bindings.js";
import type { Plan } from "./plan.js";

/** Checks what crosses the link of a unit that the command asked for. Its files are put in place only if this passes. */
export async function checkBoundary(plan: Plan, root: Unit, _level: AbiLevel): Promise<void> {
  if (isLinked(root)) await bindingsOf(plan, root);
}
