// The nodes of the build's graph. Actions are run for them, and the message about a wait cycle names them.

import { reachable } from "../../base/collections.js";
import type { BuildContext } from "../../compile/context.js";
import { packageTitle, unitLabel } from "../../compile/crate.js";
import { compileActionId } from "../../compile/rustc/action.js";
import { scriptActionId } from "../../compile/script/action.js";
import type { ScriptRun, Unit, UnitGraph } from "../../resolve/unit.js";

/** Work for a unit or a script run that is timed and ranked by itself, such as the compile of one C file. */
export interface Task {
  title: string;
  /** The id of the action whose recorded duration counts for it. */
  actionId: string;
  neededBy: PlanNode;
}

export type PlanNode = Unit | ScriptRun | Task;

export function isPlanNode(key: unknown): key is PlanNode {
  return typeof key === "object" && key !== null && ("package" in key || "neededBy" in key);
}

export function isTask(node: PlanNode): node is Task {
  return "neededBy" in node;
}

export function isUnit(node: PlanNode): node is Unit {
  return "target" in node;
}

/** The unit or script run that a node is a part of. */
export function ownerOf(node: PlanNode): Unit | ScriptRun {
  return isTask(node) ? ownerOf(node.neededBy) : node;
}

export function titleOf(node: PlanNode): string {
  if (isTask(node)) return node.title;
  return isUnit(node) ? unitLabel("", node).subject : `the run of the build script of ${packageTitle(node.package)}`;
}

export function actionIdOf(context: BuildContext, node: PlanNode): string {
  if (isTask(node)) return node.actionId;
  return isUnit(node) ? compileActionId(context, node) : scriptActionId(node);
}

/** What must be done before a node can start, as far as the manifests show. */
export function prerequisites(node: Unit | ScriptRun): (Unit | ScriptRun)[] {
  if (!isUnit(node)) return [...("program" in node.source ? [node.source.program] : []), ...node.upstream];
  return [...node.dependencies.map(({ unit }) => unit), ...(node.script ? [node.script] : [])];
}

/** Every unit and script run that the manifests show a build to need. */
export function knownNodes(graph: UnitGraph): (Unit | ScriptRun)[] {
  return reachable<Unit | ScriptRun>(graph.roots, (node) => [
    ...prerequisites(node),
    ...(isUnit(node) ? [...node.linkEdges, ...node.programs] : []),
  ]);
}

export function knownUnits(graph: UnitGraph): Unit[] {
  return knownNodes(graph).filter(isUnit);
}
