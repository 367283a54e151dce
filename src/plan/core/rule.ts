import type { Plan } from "./plan.js";
import type { RuleCall } from "./wait-graph.js";

export type Rule<Key, Value> = (plan: Plan, key: Key) => Promise<Value>;

/** A function of the plan that runs once for each key, however many ask. Its failure is the build's, awaited or not. */
export function rule<Key, Value>(work: Rule<Key, Value>): Rule<Key, Value> {
  return (plan, key) => {
    const calls = plan.calls.get(work) ?? new Map<unknown, RuleCall>();
    plan.calls.set(work, calls);
    const known = calls.get(key);
    const call = known ?? startCall(plan, work, key);
    calls.set(key, call);
    if (plan.caller) plan.waits.add(plan.caller, call, known !== undefined);
    return call.result as Promise<Value>;
  };
}

/** For a rule that starts another and does not wait for it. */
export function withoutWaiting(plan: Plan): Plan {
  return { ...plan, caller: undefined };
}

function startCall<Key, Value>(plan: Plan, work: Rule<Key, Value>, key: Key): RuleCall {
  let fail: RuleCall["fail"] = () => {};
  const result = new Promise<Value>((resolve, reject) => {
    fail = reject;
    // Not at once, or a long chain of crates would be a deep stack of calls.
    Promise.resolve()
      .then(() => work({ ...plan, caller: call }, key))
      .finally(() => {
        call.waitsFor = undefined;
      })
      .then(resolve, reject);
  });
  const call: RuleCall = { key, result: plan.engine.track(result), waitsFor: [], fail };
  return call;
}

/** The results of `work` on all items at once, joined. */
export async function gather<Item, Value>(
  items: readonly Item[],
  work: (item: Item) => Promise<readonly Value[]>,
): Promise<Value[]> {
  return (await Promise.all(items.map(work))).flat();
}

/** The items that pass a test which takes time. */
export async function filterAsync<Item>(
  items: readonly Item[],
  test: (item: Item) => Promise<boolean>,
): Promise<Item[]> {
  const verdicts = await Promise.all(items.map(test));
  return items.filter((_, at) => verdicts[at]);
}
