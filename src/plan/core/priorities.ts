import { addTo, lazy, reachable } from "../../base/collections.js";
import type { BuildContext } from "../../compile/context.js";
import { compileActionId } from "../../compile/rustc/action.js";
import { scriptActionId } from "../../compile/script/action.js";
import type { Engine } from "../../engine/engine.js";
import type { ScriptRun, Unit, UnitGraph } from "../../resolve/unit.js";

type Node = Unit | ScriptRun;

/** For work that has never been timed. */
const USUAL_MS = 500;

/** What must be done before a node can start. */
function prerequisites(node: Node): Node[] {
  if ("source" in node) return [...("program" in node.source ? [node.source.program] : []), ...node.upstream];
  return [...node.dependencies.map(({ unit }) => unit), ...(node.script ? [node.script] : [])];
}

/** Every unit and script run that the manifests show a build to need. */
function knownNodes(graph: UnitGraph): Node[] {
  return reachable<Node>(graph.roots, (node) => [
    ...prerequisites(node),
    ...("source" in node ? [] : [...node.linkEdges, ...node.programs]),
  ]);
}

export function knownUnits(graph: UnitGraph): Unit[] {
  return knownNodes(graph).filter((node): node is Unit => !("source" in node));
}

/** How urgent a node is: the time from its start to the end of the longest chain that waits for it. */
export function priorities(context: BuildContext, engine: Engine, graph: UnitGraph): (node: Node) => number {
  const dependents = lazy(() => {
    const waiting = new Map<Node, Node[]>();
    for (const node of knownNodes(graph)) {
      for (const needed of prerequisites(node)) addTo(waiting, needed, node);
    }
    return waiting;
  });
  const known = new Map<Node, number>();
  return (start) => {
    const stack = [start];
    for (let node = stack.at(-1); node; node = stack.at(-1)) {
      const later = known.has(node) ? [] : (dependents().get(node) ?? []);
      const open = later.filter((other) => !known.has(other));
      stack.push(...open);
      if (open.length > 0 || known.has(stack.pop() as Node)) continue;
      const own = engine.recordedDuration("source" in node ? scriptActionId(node) : compileActionId(context, node));
      known.set(node, (own ?? USUAL_MS) + Math.max(0, ...later.map((other) => known.get(other) ?? 0)));
    }
    return known.get(start) ?? 0;
  };
}
