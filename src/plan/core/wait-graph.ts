import { RabiError } from "../../base/diagnostic.js";
import { isPlanNode, ownerOf, titleOf } from "./nodes.js";
import type { Round } from "./round.js";
import type { Scope } from "./scope.js";

/** One rule with one key. */
export interface RuleCall {
  key: unknown;
  scope: Scope<Round>;
  result: Promise<unknown>;
  /** The calls that it has asked for. This is undefined once it has ended. */
  waitsFor: RuleCall[] | undefined;
  fail(error: Error): void;
}

/** Which calls wait for which. Calls that come to wait for each other fail, with the path of their cycle. */
export class WaitGraph {
  /** Any new cycle passes through one of these. */
  #unchecked: RuleCall[] = [];

  /** A call that has only just been started waits for nothing yet, so only a `known` one can close a cycle. */
  add(caller: RuleCall, callee: RuleCall, known: boolean): void {
    if (!caller.waitsFor || !callee.waitsFor) return;
    caller.waitsFor.push(callee);
    // There is one search in each turn of the event loop, since a search for each edge would be quadratic in a large
    // workspace.
    if (known && this.#unchecked.push(callee) === 1) setImmediate(() => this.#breakCycles());
  }

  #breakCycles(): void {
    const starts = this.#unchecked;
    this.#unchecked = [];
    for (let cycle = findCycle(starts); cycle; cycle = findCycle(starts)) {
      const error = cycleError(cycle);
      for (const call of cycle) {
        call.waitsFor = undefined;
        call.fail(error);
      }
    }
  }
}

function findCycle(starts: readonly RuleCall[]): RuleCall[] | undefined {
  const isOnTrail = new Map<RuleCall, boolean>();
  const trail: { call: RuleCall | undefined; left: RuleCall[] }[] = [{ call: undefined, left: [...starts] }];
  for (let last = trail.at(-1); last; last = trail.at(-1)) {
    const next = last.left.pop();
    if (!next) {
      if (last.call) isOnTrail.set(last.call, false);
      trail.pop();
    } else if (isOnTrail.get(next)) {
      return trail.slice(trail.findIndex(({ call }) => call === next)).flatMap(({ call }) => call ?? []);
    } else if (next.waitsFor && !isOnTrail.has(next)) {
      isOnTrail.set(next, true);
      trail.push({ call: next, left: [...next.waitsFor] });
    }
  }
  return undefined;
}

function cycleError(cycle: readonly RuleCall[]): RabiError {
  const nodes = cycle.map(({ key }) => key).filter(isPlanNode);
  const titles = nodes.map(titleOf).filter((title, at, all) => at === 0 || title !== all[at - 1]);
  if (titles.length > 1 && titles.at(-1) === titles[0]) titles.pop();
  return new RabiError("the build cannot go on, since some of its parts wait for each other", {
    position: nodes[0] && ownerOf(nodes[0]).package.position,
    notes: [[...titles, titles[0]].join("\nwaits for ")],
    hint: "move what they share into a crate of its own, or take one of the `link` edges between them away",
  });
}
