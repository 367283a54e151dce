import { Plan } from "./plan.js";
import type { PlanState } from "./plan-state.js";
import type { RuleCall } from "./wait-graph.js";

export type Rule<Key, Value> = (plan: Plan, key: Key) => Promise<Value>;

/**
 * A function of the plan that runs once for each key, however many ask, and again only when something that it read has
 * changed. Its failure is the build's, awaited or not.
 */
export function rule<Key, Value>(work: Rule<Key, Value>): Rule<Key, Value> {
  return (plan, key) => {
    const { state } = plan;
    let calls = state.calls.get(work);
    if (!calls) {
      calls = new Map();
      state.calls.set(work, calls);
    }
    const known = calls.get(key);
    const call = known ?? startCall(state, work, key, calls);
    state.scopes.use(plan.scope, call.scope, state.round);
    if (plan.caller) state.waits.add(plan.caller, call, known !== undefined);
    return call.result as Promise<Value>;
  };
}

/** Gives a plan through which a rule can start another without being taken to wait for it. */
export function withoutWaiting(plan: Plan): Plan {
  return new Plan(plan.state, plan.scope);
}

function startCall<Key, Value>(
  state: PlanState,
  work: Rule<Key, Value>,
  key: Key,
  calls: Map<unknown, RuleCall>,
): RuleCall {
  const scope = state.scopes.open(state.round, () => calls.delete(key));
  let fail: RuleCall["fail"] = () => {};
  const result = new Promise<Value>((resolve, reject) => {
    fail = (error) => {
      scope.files.distrust();
      reject(error);
    };
    // The work starts in a later microtask, or a long chain of crates would be a deep stack of calls.
    Promise.resolve()
      .then(() => work(new Plan(state, scope, call), key))
      .finally(() => {
        call.waitsFor = undefined;
      })
      .then(resolve, fail);
  });
  const call: RuleCall = { key, scope, result: state.round.engine.track(result), waitsFor: [], fail };
  calls.set(key, call);
  return call;
}

/** Runs `work` on all items at once, and joins the results. */
export async function gather<Item, Value>(
  items: readonly Item[],
  work: (item: Item) => Promise<readonly Value[]>,
): Promise<Value[]> {
  return (await Promise.all(items.map(work))).flat();
}

/** Gives the items that pass a test which takes time. */
export async function filterAsync<Item>(
  items: readonly Item[],
  test: (item: Item) => Promise<boolean>,
): Promise<Item[]> {
  const verdicts = await Promise.all(items.map(test));
  return items.filter((_, at) => verdicts[at]);
}
