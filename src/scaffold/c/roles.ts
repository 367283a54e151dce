// What a file is for, as far as its path tells.

import path from "node:path";
import { relativePath } from "../../base/paths.js";
import type { Survey } from "./model.js";

export type Role = "bin" | "test" | "example" | "bench";

const FOLDERS: [Role, RegExp][] = [
  ["bench", /^bench(es|marks?)?$/i],
  ["example", /^(examples?|samples?|demos?|fuzz\w*)$/i],
  ["test", /^(t|checks?|(unit[-_]?)?test(s|ing|[-_]?suite)?|regress(ion)?)$/i],
];
const NAMES: [Role, RegExp][] = [
  ["example", /^(example|demo|sample)([-_\d]|$)|[-_](example|demo)$/i],
  ["bench", /^bench(mark)?([-_\d]|$)|[-_]bench(mark)?$/i],
  ["test", /^(t|check)[-_]|^test|tests?$/i],
];

export function roleByFolder({ root }: Survey, file: string): Role | undefined {
  const folders = relativePath(root, path.dirname(file)).split("/");
  return FOLDERS.find(([, pattern]) => folders.some((folder) => pattern.test(folder)))?.[0];
}

/** Whether the name shows a test: `test_load.c` most likely is one, while `test2.c` may be a script's helper. */
export function isPlainlyTest(file: string): boolean {
  return /^(test|check|t)[-_]|[-_]tests?$/i.test(path.parse(file).name);
}

function roleByName(file: string): Role | undefined {
  return NAMES.find(([, pattern]) => pattern.test(path.parse(file).name))?.[0];
}

/**
 * `others` are the main files of all programs. In a folder of tests where some are named as tests, the rest are taken
 * for their tools, and become examples.
 */
export function roleOfProgram(survey: Survey, main: string, others: readonly string[]): Role {
  const [byFolder, byName] = [roleByFolder(survey, main), roleByName(main)];
  if (byFolder !== "test") return byFolder ?? (others.length > 1 ? byName : undefined) ?? "bin";
  const neighbours = others.filter((other) => path.dirname(other) === path.dirname(main));
  return byName ?? (neighbours.some((other) => roleByName(other) === "test") ? "example" : "test");
}
