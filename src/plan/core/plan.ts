import { addTo } from "../../base/collections.js";
import type { BuildEvent } from "../../base/events.js";
import { asRepeated } from "../../base/events.js";
import type { BuildContext } from "../../compile/context.js";
import { withArgumentFile } from "../../compile/rustc/argument-file.js";
import type { Action, ActionResult, RunningAction } from "../../engine/action.js";
import type { Digests } from "../../engine/digests.js";
import type { Engine } from "../../engine/engine.js";
import type { Package } from "../../manifest/model.js";
import type { Unit, UnitGraph } from "../../resolve/unit.js";
import { CratePrescanner } from "../../scan/crate-prescan.js";
import type { PlanNode } from "./nodes.js";
import { isUnit, ownerOf } from "./nodes.js";
import type { PlanState } from "./plan-state.js";
import type { Round } from "./round.js";
import type { Effect, Scope } from "./scope.js";
import type { RuleCall } from "./wait-graph.js";

/**
 * A build's plan, as one rule sees it. Rules turn units into actions, each as soon as it can be known. What is read
 * through this object counts for that rule, so it must not go into a memo that others share.
 */
export class Plan {
  #context: BuildContext | undefined;
  #prescanner: CratePrescanner | undefined;

  /** `caller` is taken to wait for every rule that is asked through this object. */
  constructor(
    readonly state: PlanState,
    readonly scope: Scope<Round>,
    readonly caller?: RuleCall | undefined,
  ) {}

  get graph(): UnitGraph {
    return this.state.graph;
  }

  get primary(): ReadonlySet<Package> {
    return this.state.primary;
  }

  get generated(): WeakMap<Unit, string> {
    return this.state.generated;
  }

  get round(): Round {
    return this.state.round;
  }

  /** The engine of the present round, which need not be the one in which the rule ran. */
  get engine(): Pick<Engine, "track" | "settle" | "errors" | "completed" | "earlierResult" | "options"> {
    return this.round.engine;
  }

  get digests(): Digests {
    return this.round.engine.digestsThrough(this.scope.files);
  }

  get context(): BuildContext {
    const { context } = this.state;
    this.#context ??= {
      ...context,
      host: { ...context.host, files: this.scope.files, emit: (event) => this.#emit(event) },
      builtLibrary: (platform, table) => this.state.upperRules.builtLibrary(this, platform, table),
    };
    return this.#context;
  }

  get prescanner(): CratePrescanner {
    this.#prescanner ??= new CratePrescanner(this.scope.files, this.state.context.layout.target, this.state.prescans);
    return this.#prescanner;
  }

  /** Changes the round now, and each later one that does not run this rule again. */
  effect(effect: Effect<Round>): void {
    this.scope.effects.push(effect);
    effect(this.round);
  }

  /** Does `work` once in a round for each name, in a scope of its own, which the `plan` that it is given records. */
  shared<Value>(name: string, work: (plan: Plan) => Value): Value {
    const { round, state } = this;
    let known = round.shared.get(name);
    if (!known) {
      const scope = state.scopes.open(round);
      known = { scope, value: work(new Plan(state, scope, this.caller)) };
      round.shared.set(name, known);
    }
    state.scopes.use(this.scope, known.scope, round);
    return known.value as Value;
  }

  /** Starts an action for a node of the graph, as urgently as that node is needed. */
  start<Value>(node: PlanNode, action: Action<Value>): RunningAction<Value> {
    // Nothing here may hold on to the round, which an action outlives.
    const { inputs } = action;
    const running = this.startAction({
      priority: () => this.round.priorityOf(node),
      ...withArgumentFile(this.context, action),
    });
    const owner = ownerOf(node);
    const note = ({ outcome, filesRead }: ActionResult<Value>): void => {
      if (outcome === "ran") this.round.rebuilt.add(owner);
      const files = [...inputs, ...filesRead];
      if (isUnit(owner) && !files.some((file) => file.endsWith(".rs"))) this.#noteRead(owner, files);
    };
    running.done.then(note, () => {});
    return running;
  }

  async run<Value>(node: PlanNode, action: Action<Value>): Promise<Value> {
    return (await this.start(node, action).done).value;
  }

  /** Starts an action that belongs to no node. */
  startAction<Value>(action: Action<Value>): RunningAction<Value> {
    return this.shared(`action ${action.id}`, (plan) => {
      const {
        context: { host },
        round,
      } = plan;
      const { inputs, outputs } = action;
      plan.scope.actionId = action.id;
      const isUnshared = round.unshared.size > 0 && inputs.some((file) => round.unshared.has(file));
      if (isUnshared) plan.effect(({ unshared }) => outputs.map((file) => unshared.add(file)));
      const running = round.engine.start(isUnshared ? { ...action, cacheable: false } : action, host);
      running.done.catch(() => host.files.distrust());
      return running;
    });
  }

  #noteRead(owner: Unit, files: string[]): void {
    this.effect((round) => addTo(round.filesRead, owner, files));
  }

  #emit(event: BuildEvent): void {
    const repeated = asRepeated(event);
    if (repeated) this.scope.effects.push((round) => round.emit(repeated));
    this.round.emit(event);
  }
}
