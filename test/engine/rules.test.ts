import { rmSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { reachable } from "../../src/base/collections.js";
import { Plan } from "../../src/plan/core/plan.js";
import { PlanState } from "../../src/plan/core/plan-state.js";
import { rule, withoutWaiting } from "../../src/plan/core/rule.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { testHost } from "../support/host.js";

const ENGINE = { track: (work) => Object.assign(work, { handled: work.catch(() => {}) }) };
const emptyPlan = (folder) => new PlanState({ host: testHost(folder) }, { roots: [] }, {});

/** Runs a rule for task 0, where each task waits for those that `edges` gives it. */
function runGraph(edges, view = (plan) => plan) {
  const owner = { package: { position: undefined } };
  const tasks = edges.map((_, at) => ({ title: `task ${at}`, neededBy: owner }));
  const ran = [];
  const visit = rule(async (plan, task) => {
    const at = tasks.indexOf(task);
    ran.push(at);
    if (at % 2) await new Promise(setImmediate);
    const asked = edges[at].map((next) => visit(view(plan), tasks[next]));
    if (view(plan) === plan) await Promise.all(asked);
  });
  const state = emptyPlan("/");
  return visit(
    new Plan(
      state,
      state.beginRound(ENGINE, () => {}),
    ),
    tasks[0],
  ).then(() => ran);
}

test("a wait cycle is an error that shows its path", async () => {
  const error = await runGraph([[1], [2], [3], [1]]).catch((thrown) => thrown);
  expect(error.diagnostics[0].notes).toEqual(["task 1\nwaits for task 2\nwaits for task 3\nwaits for task 1"]);
});

test("rules may start each other in a circle if they do not wait", async () => {
  expect(await runGraph([[1], [0]], withoutWaiting)).toContain(0);
});

test("a graph fails exactly when it has a cycle, and otherwise runs each rule once", async () => {
  const graphs = fc.array(fc.array(fc.nat(7), { maxLength: 2 }), { minLength: 8, maxLength: 8 });
  const property = fc.asyncProperty(graphs, async (edges) => {
    const next = (at) => edges[at];
    const needed = reachable([0], next);
    const hasCycle = needed.some((at) => reachable(next(at), next).includes(at));
    if (hasCycle) await expect(runGraph(edges)).rejects.toThrow("wait for each other");
    else expect((await runGraph(edges)).sort()).toEqual(needed.sort());
  });
  await fc.assert(property, { seed: 13, numRuns: 300 });
});

test("after any edits, a kept plan gives the values and events of a new one, and runs only what an edit reached", async () => {
  const NAMES = [0, 1, 2, 3, 4, 5, 6, 7];
  // A file names the later files that its rule takes in. One that is missing makes its rule fail.
  const edit = fc.tuple(fc.constantFrom(...NAMES), fc.option(fc.subarray(NAMES, { maxLength: 3 }), { freq: 10 }));
  const property = fc.asyncProperty(
    fc.array(fc.array(edit, { maxLength: 2 }), { minLength: 6, maxLength: 6 }),
    async (rounds) => {
      const folder = scratchFolder(
        Object.fromEntries(NAMES.map((at) => [at, JSON.stringify(NAMES.slice(at + 1, at + 3))])),
      );
      let ran = [];
      const below = new Map();
      const visit = rule(async (plan, at) => {
        ran.push(at);
        const { files, emit } = plan.context.host;
        below.set(at, []);
        below.set(at, JSON.parse(files.text(path.join(folder, String(at)))));
        emit({ type: "tool-output", text: String(at) });
        const parts = await Promise.all(below.get(at).map((next) => visit(plan, next).catch(() => "!")));
        return `${at}(${parts})`;
      });
      const build = async (state) => {
        const events = [];
        ran = [];
        state.invalidate();
        const top = state.beginRound(ENGINE, ({ text }) => text && events.push(text));
        const value = await visit(new Plan(state, top), 0).catch(() => "!");
        state.endRound();
        return { value, events: events.sort() };
      };

      const kept = emptyPlan(folder);
      let known = [];
      let changed = [];
      for (const edits of rounds) {
        for (const [at, names] of edits) {
          if (names) writeFiles(folder, { [at]: JSON.stringify(names.filter((next) => next > at)) });
          else rmSync(path.join(folder, String(at)), { force: true });
          changed.push(at);
        }
        // A file that has only just changed is never trusted.
        await sleep(25);
        const isReached = (at) => reachable([at], (one) => below.get(one)).some((one) => changed.includes(one));
        const spared = known.filter((at) => !isReached(at));
        const result = await build(kept);
        expect(ran.filter((at) => spared.includes(at))).toEqual([]);
        expect(result).toEqual(await build(emptyPlan(folder)));
        known = ran;
        changed = known.filter((at) => !result.events.includes(String(at)));
      }
    },
  );
  await fc.assert(property, { seed: 19, numRuns: 25 });
});
