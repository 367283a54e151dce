import { expect, test } from "vitest";
import { randomSignatures } from "../abi/signatures.js";
import { Bench } from "../abi/support.js";

test.each([
  ["clang", 1],
  ["clang", 2],
  ["gcc", 3],
  ["gcc", 4],
])("with %s and seed %i, 1000 matching signatures pass and 1000 mutants are refused", async (program, seed) => {
  const bench = new Bench();
  const { rust, c, misjudged } = randomSignatures(1000, seed);
  expect(misjudged(await bench.verdicts(bench.rust(rust), bench.c(c, { program })))).toEqual([]);
});
