import { test } from "vitest";
import { editAtRandom } from "../cache/random-edits.js";

const seed = Number(process.env.RABI_TEST_SEED ?? 1);
const edits = Number(process.env.RABI_TEST_EDITS ?? 2000);

test(`after each of ${edits} edits, the program is that of a build from nothing`, () =>
  editAtRandom({ seed, edits, editsABuild: 1, buildsACheck: 25 }));
