import { addTo, lazy } from "../../base/collections.js";
import type { BuildContext } from "../../compile/context.js";
import type { Engine } from "../../engine/engine.js";
import type { UnitGraph } from "../../resolve/unit.js";
import type { PlanNode } from "./nodes.js";
import { actionIdOf, isTask, knownNodes, prerequisites } from "./nodes.js";

/** This is assumed for work that has never been timed. */
const USUAL_MS = 500;

/** How urgent a node is: the time from its start to the end of the longest chain that waits for it. */
export function priorities(context: BuildContext, engine: Engine, graph: UnitGraph): (node: PlanNode) => number {
  const dependents = lazy(() => {
    const waiting = new Map<PlanNode, PlanNode[]>();
    for (const node of knownNodes(graph)) {
      for (const needed of prerequisites(node)) addTo(waiting, needed, node);
    }
    return waiting;
  });
  const known = new Map<PlanNode, number>();
  return (start) => {
    const stack = [start];
    for (let node = stack.at(-1); node; node = stack.at(-1)) {
      const later = known.has(node) ? [] : isTask(node) ? [node.neededBy] : (dependents().get(node) ?? []);
      const open = later.filter((other) => !known.has(other));
      stack.push(...open);
      if (open.length > 0 || known.has(stack.pop() as PlanNode)) continue;
      const own = engine.recordedDuration(actionIdOf(context, node));
      known.set(node, (own ?? USUAL_MS) + Math.max(0, ...later.map((other) => known.get(other) ?? 0)));
    }
    return known.get(start) ?? 0;
  };
}
