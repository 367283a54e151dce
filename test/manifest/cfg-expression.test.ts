import { execa } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { matchesPlatform, parseCondition } from "../../src/manifest/cfg-expression.js";
import { scratchFolder } from "../support/folder.js";

const { expression } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(
      "unix",
      "windows",
      "r#mine",
      "true",
      "false",
      'target_os="linux"',
      'key = "a, (b)"',
      "key",
      'key = ""',
    ),
    tie("expression").map((inner) => `not( ${inner})`),
    fc
      .tuple(fc.constantFrom("all", "any "), fc.array(tie("expression"), { maxLength: 3 }), fc.constantFrom("", ","))
      .map(([operator, operands, comma]) => `${operator}(${operands.join(" , ")}${operands.length > 0 ? comma : ""})`),
  ),
}));

test("expressions mean what they mean to rustc", async () => {
  const expressions = fc.sample(expression, { seed: 3, numRuns: 300 });
  const cwd = scratchFolder({
    "a.rs": `fn main() { print!("{:?}", [${expressions.map((text) => `cfg!(${text})`)}]) }`,
  });
  const rustc = (...args) => execa("rustc", ["--cfg=mine", '--cfg=key="a, (b)"', ...args], { cwd });
  await rustc("a.rs");
  const platform = { triple: "any", cfg: (await rustc("--print=cfg")).stdout.split("\n") };
  const expected = JSON.parse((await execa("./a", { cwd })).stdout);
  expect(expressions.map((text) => matchesPlatform(`cfg(${text})`, platform))).toEqual(expected);
});

test.each([
  "cfg()",
  "cfg(a",
  "cfg(a, b)",
  "cfg(a) b",
  "cfg(not(a, b))",
  "cfg(all(a b))",
  'cfg(a = ")',
  "cfg(all)",
  "a b",
  "",
])("%j is refused", (text) => expect(() => parseCondition(text)).toThrow(/is not a platform/));
