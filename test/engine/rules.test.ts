import fc from "fast-check";
import { expect, test } from "vitest";
import { reachable } from "../../src/base/collections.js";
import { rule, withoutWaiting } from "../../src/plan/core/rule.js";
import { WaitGraph } from "../../src/plan/core/wait-graph.js";

/** Runs a rule for task 0, where each task waits for those that `edges` gives it. */
function runGraph(edges, view = (plan) => plan) {
  const track = (work) => Object.assign(work, { handled: work.catch(() => {}) });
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
  return visit({ calls: new Map(), waits: new WaitGraph(), engine: { track } }, tasks[0]).then(() => ran);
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
