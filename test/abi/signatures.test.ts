import { expect, test } from "vitest";
import { randomSignatures } from "./signatures.js";
import { Bench } from "./support.js";

test("random matching signatures pass, and each with one change is refused", async () => {
  const bench = new Bench();
  const { rust, c, misjudged } = randomSignatures(150, 5);
  expect(misjudged(await bench.verdicts(bench.rust(rust), bench.c(c)))).toEqual([]);
});
