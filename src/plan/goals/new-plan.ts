import type { BuildContext } from "../../compile/context.js";
import type { Engine } from "../../engine/engine.js";
import type { UnitGraph } from "../../resolve/unit.js";
import { headerRule } from "../abi/header.js";
import type { Plan } from "../core/plan.js";
import { createPlan } from "../core/plan.js";
import { runningFilesRule } from "../link/products.js";
import { compiledRule, invocationRule } from "../rust/rust.js";

export function newPlan(context: BuildContext, engine: Engine, graph: UnitGraph): Plan {
  return createPlan(context, engine, graph, {
    invocation: invocationRule,
    compiled: compiledRule,
    runningFiles: runningFilesRule,
    header: headerRule,
  });
}
