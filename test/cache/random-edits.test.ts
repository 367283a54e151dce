import { test } from "vitest";
import { editAtRandom } from "./random-edits.js";

test("after any sequence of edits, the program is that of a build from nothing", () =>
  editAtRandom({ seed: 6, edits: 24, editsABuild: 2, buildsACheck: 12 }));
