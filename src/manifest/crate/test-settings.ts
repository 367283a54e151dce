// Reads what a manifest says of how tests are run.

import type { TomlValue } from "../toml/value.js";
import type { StepWord } from "./step-model.js";
import { readCommand, readVariable } from "./steps.js";
import type { RunSettings, TestSettings } from "./test-model.js";

export const RUN_KEYS = ["env", "cwd", "timeout", "should-fail", "cache"];

/** In seconds, this is about the longest delay that Node's timers can hold. */
const LONGEST_TIMEOUT = 2_000_000;

/** The table `[test]`. */
export function readTestSettings(table: TomlValue): TestSettings {
  if (table.isList) table.expected("a table", "a crate's own tests are `[[crates.NAME.test]]`");
  table.checkKeys(["cache", "parallel"], true);
  return { cache: table.get("cache")?.boolean(), parallel: table.get("parallel")?.boolean() };
}

/** The `RUN_KEYS` of a test or a bench whose crate lies in `folder`. */
export function readRunSettings(table: TomlValue, folder: string): RunSettings {
  const [env, cwd, timeout] = [table.get("env")?.entries() ?? [], table.get("cwd"), table.get("timeout")];
  const variables = env.map(readVariable);
  for (const [at, [, word]] of variables.entries()) refuseProducts(env[at] as TomlValue, word);
  return {
    env: Object.fromEntries(variables),
    cwd: cwd?.located(cwd.path(folder)),
    timeout: timeout && readSeconds(timeout),
    shouldFail: table.get("should-fail")?.boolean(),
    cache: table.get("cache")?.boolean(),
  };
}

export function readTestCommand(run: TomlValue): [StepWord, ...StepWord[]] {
  const words = readCommand(run);
  for (const word of words) refuseProducts(run, word);
  return words;
}

function refuseProducts(origin: TomlValue, { value, position }: StepWord): void {
  if (value.every((piece) => typeof piece === "string" || piece.kind !== "product")) return;
  origin.fail("only a step can name `{product}`", {
    position,
    hint: "a program is `{bin:NAME}`, and the crate's shared library is on the test's library path",
  });
}

function readSeconds(value: TomlValue): number {
  const seconds = typeof value.data === "bigint" || typeof value.data === "number" ? Number(value.data) : Number.NaN;
  if (seconds > 0 && seconds <= LONGEST_TIMEOUT) return seconds;
  return value.expected(`a number of seconds, above 0 and up to ${LONGEST_TIMEOUT}`, "for no limit, leave the key out");
}
