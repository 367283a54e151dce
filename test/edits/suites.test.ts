import { expect, test } from "vitest";
import { compareAtRandom } from "../suites/random-edits.js";

const seed = Number(process.env.RABI_TEST_SEED ?? 1);
const edits = Number(process.env.RABI_TEST_EDITS ?? 300);

test(`after each of ${edits} edits, \`test --cached\` says what \`test\` says`, async () => {
  const { cached, ran, failed } = await compareAtRandom({ seed, edits });
  process.stdout.write(`${cached} suites were cached, and ${ran} ran, of which ${failed} failed\n`);
  expect([cached > ran, failed > 0]).toEqual([true, true]);
});
