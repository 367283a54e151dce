import type { BuildContext } from "../../compile/context.js";
import type { UnitGraph } from "../../resolve/unit.js";
import { declaredByHeadersRule } from "../abi/exports/declared.js";
import { headerRule } from "../abi/header.js";
import { PlanState } from "../core/plan-state.js";
import { runningFilesRule } from "../link/products.js";
import { compiledRule, invocationRule } from "../rust/rust.js";
import { builtLibraryOf } from "../source/foreign-builds.js";

export function newPlan(context: BuildContext, graph: UnitGraph): PlanState {
  return new PlanState(context, graph, {
    builtLibrary: builtLibraryOf,
    invocation: invocationRule,
    compiled: compiledRule,
    runningFiles: runningFilesRule,
    header: headerRule,
    declared: declaredByHeadersRule,
  });
}
