// A caller in JavaScript has no types to hold it to, and a wrong value must not turn a check off.

import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList } from "../base/text.js";
import { ABI_LEVELS } from "../manifest/model.js";
import { PlanCache } from "../session/plan-cache.js";
import { SANITIZERS } from "../toolchain/instrumentation.js";

interface Kind {
  /** What a value must be, in words. */
  wanted: string;
  accepts(value: unknown): boolean;
}

const typed = (type: string): Kind => ({ wanted: `a ${type}`, accepts: (value) => typeof value === type });

const oneOf = (choices: readonly string[]): Kind => ({
  wanted: quotedList(choices, "or"),
  accepts: (value) => choices.includes(value as string),
});

const TEXTS: Kind = {
  wanted: "an array of strings",
  accepts: (value) => Array.isArray(value) && value.every((item) => typeof item === "string"),
};

const all = (names: string, kind: Kind): [string, Kind][] => names.split(" ").map((name) => [name, kind]);

const KINDS = new Map([
  ...all(
    "cwd manifestPath targetDir profile target remoteCache remoteExecutor prefix libdir save against sarif kind function type",
    typed("string"),
  ),
  ...all("packages exclude bin example test bench features cfg targets config", TEXTS),
  ...all(
    "release workspace lib bins examples tests benches allTargets allFeatures noDefaultFeatures",
    typed("boolean"),
  ),
  ...all(
    "buildStd keepGoing locked offline cache remoteUpload timings relocatable deps coverage fix calls verify relink fast ignoreRustVersion",
    typed("boolean"),
  ),
  ...all("env signal", typed("object")),
  ...all("jobs remoteJobs", typed("number")),
  ["planCache", { wanted: "a `PlanCache`", accepts: (value) => value instanceof PlanCache }],
  ["onEvent", typed("function")],
  ["abi", oneOf(ABI_LEVELS)],
  ["sanitize", oneOf(SANITIZERS)],
]);

/** Refuses a wrong value, and a missing one among `required`. */
export function checkOptions(options: object, required: readonly string[]): void {
  for (const [name, { wanted, accepts }] of KINDS) {
    const value = (options as Record<string, unknown>)[name];
    if (value === undefined || value === null ? !required.includes(name) : accepts(value)) continue;
    throw new RabiError(`the option \`${name}\` must be ${wanted}`, { hint: "docs/api.md lists the options" });
  }
}

/** Warns of the unknown options and leaves them out, since one could have the name of an internal option. */
export function knownOptions<Options extends object>(host: Host, options: Options): Options {
  for (const name of Object.keys(options).filter((given) => !KINDS.has(given))) {
    warn(host, `the option \`${name}\` is unknown to rabi and has no effect`, { hint: didYouMean(name, KINDS.keys()) });
  }
  return Object.fromEntries(Object.entries(options).filter(([name]) => KINDS.has(name))) as Options;
}
