import { addTo } from "../../base/collections.js";
import type { BuildContext } from "../../compile/context.js";
import { withArgumentFile } from "../../compile/rustc/argument-file.js";
import type { Action, ActionResult, RunningAction } from "../../engine/action.js";
import type { Engine } from "../../engine/engine.js";
import type { FoundLibrary } from "../../link/find-library.js";
import type { Package } from "../../manifest/model.js";
import type { ScriptRun, Unit, UnitGraph } from "../../resolve/unit.js";
import { CratePrescanner } from "../../scan/crate-prescan.js";
import type { FinalFile } from "./final-files.js";
import type { PlanNode } from "./nodes.js";
import { ownerOf } from "./nodes.js";
import { priorities } from "./priorities.js";
import type { UpperRules } from "./upper-rules.js";
import type { RuleCall } from "./wait-graph.js";
import { WaitGraph } from "./wait-graph.js";

/** What every rule of one build shares. */
export interface PlanState {
  readonly context: BuildContext;
  readonly engine: Engine;
  readonly graph: UnitGraph;
  readonly prescanner: CratePrescanner;
  /** The packages that the command asked for. */
  readonly primary: ReadonlySet<Package>;
  /** The text of each crate that rabi wrote itself. */
  readonly generated: Map<Unit, string>;
  /** The units and script runs for which a tool had to run. */
  readonly rebuilt: Set<Unit | ScriptRun>;
  /** The files that the actions of each unit and script run have read, declared or not. */
  readonly filesRead: Map<Unit | ScriptRun, string[][]>;
  /** The native libraries of each finished link. */
  readonly foundLibraries: Map<Unit, FoundLibrary[]>;
  /** By the rlib of its baseline: the archives that stand for a relinked library. */
  readonly relinked: Map<string, [edited: string, baseline: string]>;
  /** The files that were put in place for the user. */
  readonly finalFiles: FinalFile[];
  readonly upperRules: UpperRules;
  /** Every call of a rule so far, by rule and key. */
  readonly calls: Map<object, Map<unknown, RuleCall>>;
  readonly waits: WaitGraph;
  /** Starts an action for a node of the graph, as urgently as that node is needed. */
  start<Value>(node: PlanNode, action: Action<Value>): RunningAction<Value>;
  run<Value>(node: PlanNode, action: Action<Value>): Promise<Value>;
}

/** One build in progress, as one rule sees it. Rules turn units into actions, each as soon as it can be known. */
export interface Plan extends PlanState {
  /** The call that is taken to wait for every rule that is asked through this object. */
  readonly caller?: RuleCall | undefined;
}

export function createPlan(context: BuildContext, engine: Engine, graph: UnitGraph, upperRules: UpperRules): Plan {
  const priorityOf = priorities(context, engine, graph);
  const rebuilt = new Set<Unit | ScriptRun>();
  const filesRead = new Map<Unit | ScriptRun, string[][]>();
  const relinked: PlanState["relinked"] = new Map();
  const madeByRelink = new Set<string>();
  const start = <Value>(node: PlanNode, action: Action<Value>): RunningAction<Value> => {
    // Whatever is made from a relinked library stays out of the caches.
    const isRelinked =
      relinked.size > 0 &&
      action.inputs.some(
        (file) => madeByRelink.has(file) || [...relinked.values()].some(([edited]) => edited === file),
      );
    for (const file of isRelinked ? action.outputs : []) madeByRelink.add(file);
    const running = engine.start({
      priority: () => priorityOf(node),
      ...withArgumentFile(context, action),
      ...(isRelinked && { cacheable: false }),
    });
    const note = (result: ActionResult<Value>): void => {
      if (result.outcome === "ran") rebuilt.add(ownerOf(node));
      addTo(filesRead, ownerOf(node), [...action.inputs, ...result.filesRead]);
    };
    running.done.then(note, () => {});
    return running;
  };
  return {
    context,
    engine,
    graph,
    prescanner: new CratePrescanner(context.host.files, context.layout.target),
    primary: new Set(graph.roots.map((root) => root.package)),
    generated: new Map(),
    rebuilt,
    filesRead,
    foundLibraries: new Map(),
    relinked,
    finalFiles: [],
    upperRules,
    calls: new Map(),
    waits: new WaitGraph(),
    start,
    run: async (node, action) => (await start(node, action).done).value,
  };
}
