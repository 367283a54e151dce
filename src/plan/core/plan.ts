import { memoize, memoizeWeakly } from "../../base/collections.js";
import type { BuildContext } from "../../compile/context.js";
import type { Action, ActionResult, RunningAction } from "../../engine/action.js";
import type { Engine } from "../../engine/engine.js";
import type { FoundLibrary } from "../../link/find-library.js";
import type { Package } from "../../manifest/model.js";
import type { ScriptRun, Unit, UnitGraph } from "../../resolve/unit.js";
import { MentionReader } from "../../scan/crate-prescan.js";
import type { FinalFile } from "./final-files.js";
import { priorities } from "./priorities.js";

/** One build in progress. The steps in this folder turn its units into actions, each as soon as it can be known. */
export class Plan {
  readonly context: BuildContext;
  readonly engine: Engine;
  readonly graph: UnitGraph;
  readonly reader: MentionReader;
  /** The packages that the command asked for. */
  readonly primary: ReadonlySet<Package>;
  /** The text of each crate that rabi wrote itself. */
  readonly generated = new Map<Unit, string>();
  /** The units for which a tool had to run. */
  readonly rebuilt = new Set<Unit | ScriptRun>();
  /** The native libraries of each finished link. */
  readonly foundLibraries = new Map<Unit, FoundLibrary[]>();
  /** The files that were put in place for the user. */
  readonly finalFiles: FinalFile[] = [];
  readonly #priorityOf: (owner: Unit | ScriptRun) => number;

  constructor(context: BuildContext, engine: Engine, graph: UnitGraph) {
    this.context = context;
    this.engine = engine;
    this.graph = graph;
    this.reader = new MentionReader(context.host.files, context.layout.target);
    this.primary = new Set(graph.roots.map((root) => root.package));
    this.#priorityOf = priorities(context, engine, graph);
  }

  /** Starts an action on behalf of a unit, as urgently as that unit is needed. */
  start<Value>(owner: Unit | ScriptRun, action: Action<Value>): RunningAction<Value> {
    const running = this.engine.start({ priority: () => this.#priorityOf(owner), ...action });
    const note = ({ outcome }: ActionResult<Value>): void => void (outcome === "ran" && this.rebuilt.add(owner));
    running.done.then(note, () => {});
    return running;
  }

  async run<Value>(owner: Unit | ScriptRun, action: Action<Value>): Promise<Value> {
    return (await this.start(owner, action).done).value;
  }
}

export type Step<Key, Value> = (plan: Plan, key: Key) => Promise<Value>;

/** Work that is done once for each key, however many ask. Its failure is the build's, awaited or not. */
export function step<Key, Value>(work: Step<Key, Value>): Step<Key, Value> {
  const started = memoizeWeakly((plan: Plan) =>
    // Not at once, or a long chain of crates would be a deep stack of calls.
    memoize((key: Key) => plan.engine.track(Promise.resolve().then(() => work(plan, key)))),
  );
  return (plan, key) => started(plan)(key);
}

/** The results of `work` on all items at once, joined. */
export async function gather<Item, Value>(
  items: readonly Item[],
  work: (item: Item) => Promise<readonly Value[]>,
): Promise<Value[]> {
  return (await Promise.all(items.map(work))).flat();
}

export async function keep<Item>(items: readonly Item[], test: (item: Item) => Promise<boolean>): Promise<Item[]> {
  const verdicts = await Promise.all(items.map(test));
  return items.filter((_, at) => verdicts[at]);
}
