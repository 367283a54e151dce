// The parsers and the ordering behind steps and config headers.
import fc from "fast-check";
import { expect, test } from "vitest";
import { fillTemplate } from "../../src/compile/config-header/text.js";
import { orderSteps } from "../../src/compile/steps/order.js";
import { chooseNativeTest } from "../../src/testing/harness-options.js";
import { load } from "./support.js";

const settingsWith = (steps) =>
  load({ "rabi.toml": `[crates.app.steps]\n${steps}`, "src/main.rs": "" }).crate("app").settings.common;

test("any text, with its braces doubled, is one argument of just that text", () => {
  const text = fc.array(fc.constantFrom("{", "}", "out", "{out}", "bin:", " ", "$", "'", "\\", "é", "\n"), {
    minLength: 1,
  });
  fc.assert(
    fc.property(
      fc.array(
        text.map((parts) => parts.join("")),
        { minLength: 5 },
      ),
      (words) => {
        const run = JSON.stringify(words.map((word) => word.replace(/[{}]/g, "$&$&")));
        const [step] = settingsWith(`s = { run = ${run}, stdout = "x" }`).steps;
        expect(step.run.map(({ value }) => value)).toEqual(words.map((word) => [word]));
      },
    ),
    { seed: 1, numRuns: 25 },
  );
});

test("a step comes after just those that it names, and after the link if any of them does", () => {
  // Each name is the start of the next, so a loose match would find steps that are not named.
  const nameOf = (at) => `o${".x".repeat(at)}`;
  const graphs = fc.array(fc.record({ needs: fc.uniqueArray(fc.nat(5)), product: fc.boolean() }), { maxLength: 6 });
  fc.assert(
    fc.property(graphs, (graph) => {
      const needs = graph.map((one, at) => one.needs.filter((other) => other < at));
      const isLate = (at) => graph[at].product || needs[at].some(isLate);
      const lines = graph.map(({ product }, at) => {
        const args = [
          ...[at, ...needs[at]].map((one) => `--f={out}/${nameOf(one)},r`),
          ...(product ? ["{product}"] : []),
        ];
        return `s${at} = { run = ${JSON.stringify(["tool", ...args])}, outputs = ["${nameOf(at)}"] }`;
      });
      const seen = [];
      for (const ordered of orderSteps(settingsWith(lines.reverse().join("\n"))).steps) {
        const at = Number(ordered.step.name.slice(1));
        expect(ordered.needs.map(({ value }) => value)).toEqual(needs[at].map(nameOf));
        expect(seen).toEqual(expect.arrayContaining(needs[at]));
        expect(ordered.products.length > 0).toBe(isLate(at));
        seen.push(at);
      }
      expect(seen).toHaveLength(graph.length);
    }),
    { seed: 1, numRuns: 40 },
  );
});

const VALUES = new Map(Object.entries({ YES: true, NO: false, ZERO: "0", TEXT: "$& @YES@" }));
const fill = (text) => fillTemplate({ file: "/t.in", text }, VALUES, new Map()).text;

test.each([
  ["#cmakedefine YES 1\r\n#  cmakedefine01 NO\r\n", "#define YES 1\n#  define NO 0\n"],
  ["#cmakedefine ZERO\n#cmakedefine UNSET @UNSET@", "/* #undef ZERO */\n/* #undef UNSET */\n"],
  ['#define A "@TEXT@" // me@example.org', '#define A "$& @YES@" // me@example.org\n'],
  ["#undef ZERO\n# undef NO\n#undef inline", "#define ZERO 0\n/* #undef NO */\n/* #undef inline */\n"],
  ["#undef min\n#if @NO@", "#undef min\n#if 0\n"],
])("the template %j", (template, header) => expect(fill(template)).toBe(header));

test("a name that a template asks for in vain is an error at its place", () => {
  expect(() => fill("\n#define A @ZER0@")).toThrowError(
    expect.objectContaining({
      diagnostics: [
        expect.objectContaining({
          hint: "did you mean `ZERO`?",
          labels: [{ position: { file: "/t.in", line: 2, column: 11, length: 6 } }],
        }),
      ],
    }),
  );
});

test.each([
  [["--test-threads", "1", "--gtest_repeat=2"], "run", ["--gtest_repeat=2"]],
  [["other", "trip", "--list"], "list", []],
  [["--skip=round"], "skip", []],
  [["--ignored"], "skip", []],
])("for a test in C, %j means: %s", (given, action, args) => {
  expect(chooseNativeTest("roundtrip", given)).toEqual({ action, args });
});
