// The flags that several commands share, with cargo's names and meanings.

import type { InferredOptionTypes, Options } from "yargs";
import { UsageError } from "../base/diagnostic.js";
import { quotedList } from "../base/text.js";
import { ABI_LEVELS } from "../manifest/model.js";
import type { BuildOptions } from "../session/options.js";
import { SANITIZERS } from "../toolchain/instrumentation.js";

export function flag(describe: string): { type: "boolean"; describe: string } {
  return { type: "boolean", describe };
}

interface Valued {
  requiresArg: true;
  /** How the help shows the value, such as `FILE`. */
  valueName: string;
  describe: string;
  /** The words that the value may be, for completion. */
  words?: readonly string[] | undefined;
}

/** Makes a flag that takes one value, and may be repeated. */
export function list(valueName: string, describe: string): Valued & { type: "string"; array: true } {
  return { type: "string", array: true, requiresArg: true, valueName, describe };
}

/** Makes a flag that takes one value, once. */
export function single<const Value extends string = string>(
  name: string,
  valueName: string,
  describe: string,
  choices?: readonly Value[],
): Valued & { coerce(value: string | string[]): Value } {
  const coerce = (value: string | string[]): Value => {
    if (Array.isArray(value)) throw new UsageError(`\`--${name}\` is given more than once: keep one`);
    return choices ? chosen(name, value, choices) : (value as Value);
  };
  return {
    requiresArg: true,
    valueName,
    describe: choices ? `${describe}: ${choices.join(", ")}` : describe,
    words: choices,
    coerce,
  };
}

/** Refuses a value that is not among the choices. The message lists them, since yargs would drop a hint. */
export function chosen<Value extends string>(name: string, value: string, choices: readonly Value[]): Value {
  if (choices.includes(value as Value)) return value as Value;
  throw new UsageError(`\`--${name}\` cannot be \`${value}\`: it takes ${quotedList(choices, "or")}`);
}

/** Gives those of the named flags that were given, each with its value, for a command line that is to repeat them. */
export function givenAgain(
  flags: object,
  names: readonly string[],
): ([flag: string] | [flag: string, value: string])[] {
  return names.flatMap((name) => {
    const given = (flags as Record<string, unknown>)[name];
    // A number is the count of a switch such as `-vv`.
    const values = typeof given === "number" ? Array.from({ length: given }, () => true) : [given || []].flat();
    return values.map((value): [string] | [string, string] =>
      value === true ? [`--${name}`] : [`--${name}`, String(value)],
    );
  });
}

/** Gives what a pair such as `--optional` and `--no-optional` says, or undefined if neither is given. */
export function switchOf(flags: object, name: string): boolean | undefined {
  const { [name]: on, [`no-${name}`]: off } = flags as Record<string, boolean | undefined>;
  if (on && off) throw new UsageError(`\`--${name}\` and \`--no-${name}\` exclude each other`, { hint: "keep one" });
  return off ? false : on;
}

export function grouped<Flags extends Record<string, Options>>(group: string, flags: Flags): Flags {
  return Object.fromEntries(
    Object.entries(flags).map(([name, one]) => [name, { ...one, group: `${group}:` }]),
  ) as Flags;
}

export const GLOBAL_FLAGS = {
  verbose: {
    type: "count",
    alias: "v",
    describe: "Show every action and its command; with -vv, also what build scripts print",
  },
  quiet: { ...flag("Show only warnings and errors"), alias: "q" },
  color: single("color", "WHEN", "When to use colour", ["auto", "always", "never"]),
  config: list("SETTING", "A setting of cargo's configuration as KEY=VALUE, or a file of them"),
} as const;

export const HELP_FLAG = { ...flag("Show this help"), alias: "h" };

export const PROJECT_FLAGS = grouped("Workspace", {
  "manifest-path": { ...single("manifest-path", "FILE", "The rabi.toml or Cargo.toml to use"), alias: "m" },
  "target-dir": single("target-dir", "DIR", "The folder for all that is built"),
  package: { ...list("CRATE", "A crate to work on"), alias: "p" },
} as const);

export const PROFILE_FLAGS = grouped("Compilation", {
  release: { ...flag("Use the release profile"), alias: "r" },
  profile: single("profile", "NAME", "The profile to use"),
  target: list("TRIPLE", "The target to build for, such as aarch64-unknown-linux-gnu"),
} as const);

export const WORKSPACE_FLAGS = grouped("Workspace", {
  workspace: { ...flag("Work on every crate of the workspace"), alias: "all" },
  exclude: list("CRATE", "A crate to leave out of --workspace"),
} as const);

export const PROGRAM_FLAGS = grouped("Targets", {
  bin: list("NAME", "The program of this name"),
  example: list("NAME", "The example of this name"),
  label: single("label", "LABEL", "One target, as CRATE:KIND:NAME; for editors"),
} as const);

export const TARGET_FLAGS = grouped("Targets", {
  lib: flag("The library"),
  ...PROGRAM_FLAGS,
  bins: flag("All programs"),
  examples: flag("All examples"),
  test: list("NAME", "The integration test of this name"),
  tests: flag("Every target that has tests"),
  bench: list("NAME", "The benchmark of this name"),
  benches: flag("Every target that has benchmarks"),
  "all-targets": flag("The library, and all programs, examples, tests and benchmarks"),
} as const);

const { lib, bin, bins, example, examples } = TARGET_FLAGS;

/** These choose among the targets that are neither tests nor benchmarks. */
export const PRODUCT_FLAGS = { lib, bin, bins, example, examples };

export function choosesTargets(flags: object): boolean {
  return Object.keys(TARGET_FLAGS).some((name) => name in flags);
}

export const DOWNLOAD_FLAGS = grouped("Downloads", {
  locked: flag("Fail if Cargo.lock would change"),
  offline: flag("Use only what is already downloaded"),
  frozen: flag("Both --locked and --offline"),
  "ignore-rust-version": flag("Ignore the rust-version of every package"),
} as const);

export const FEATURE_FLAGS = grouped("Features", {
  features: { ...list("LIST", "Features to turn on, separated by commas or spaces"), alias: "F" },
  "all-features": flag("Turn on every feature"),
  "no-default-features": flag("Leave the default features off"),
} as const);

export const MESSAGE_FORMATS = [
  "human",
  "short",
  "json",
  "json-diagnostic-short",
  "json-diagnostic-rendered-ansi",
  "json-render-diagnostics",
];

export const COMPILE_FLAGS = {
  ...PROJECT_FLAGS,
  ...PROFILE_FLAGS,
  ...FEATURE_FLAGS,
  ...grouped("Features", {
    cfg: list("CHOICE", "Set a cfg that a crate's manifest declares, as CRATE:KEY=VALUE"),
  } as const),
  ...grouped("Compilation", {
    jobs: { ...single("jobs", "N", "How many tools may run at once"), alias: "j" },
    "build-std": flag("Build the standard library from rust-src"),
    sanitize: single("sanitize", "KIND", "Build Rust, C and C++ with a sanitizer", SANITIZERS),
    relink: flag("After an edit inside a function's body, do not compile the crate's dependents again"),
    fast: flag("For unoptimised builds: --relink, and link the downloaded crates once, into a shared library"),
    "keep-going": flag("After a failure, still build all that does not depend on it"),
    abi: single("abi", "LEVEL", "How to treat a declaration that does not match its definition", ABI_LEVELS),
    "no-cache": flag("Neither read nor write the local or remote cache"),
    "remote-cache": single("remote-cache", "URL", "The URL of an HTTP or gRPC cache to take results from"),
    "remote-executor": single("remote-executor", "URL", "The URL of a Remote Execution API server to compile on"),
    "remote-jobs": single("remote-jobs", "N", "How many compiles may run remotely at once"),
    "remote-upload": flag("Also send results to the remote cache"),
    explain: flag("Say why each action runs"),
    timings: flag("Write a timeline of the build to target/rabi-timings/"),
    "message-format": list("FORMAT", `How to print messages: ${MESSAGE_FORMATS.join(", ")}`),
  } as const),
  ...DOWNLOAD_FLAGS,
} as const;

export const BUILD_FLAGS = { ...COMPILE_FLAGS, ...WORKSPACE_FLAGS, ...TARGET_FLAGS } as const;

export type BuildArguments = Partial<InferredOptionTypes<typeof BUILD_FLAGS>>;

function profileOf({ release, profile }: Pick<BuildArguments, "release" | "profile">): string | undefined {
  if (release && profile !== undefined && profile !== "release") {
    throw new UsageError(`\`--release\` and \`--profile ${profile}\` name different profiles`, { hint: "keep one" });
  }
  return release ? "release" : profile;
}

/** Reads `--label`, which exists because an editor can fill in only one word to name a target. */
function labelSelection(label: string): BuildOptions {
  const [, owner, kind, name] = /^([^:]+):(lib|bin|example|test|bench):(.+)$/.exec(label) ?? [];
  if (!owner || !kind)
    throw new UsageError(`\`--label\` cannot be \`${label}\``, { hint: "write it as in `app:bin:app`" });
  return { packages: [owner], [kind]: kind === "lib" || [name] };
}

/** Each of these flags becomes the option of the same name, with the same value. */
const AS_THEY_ARE = [
  ...["lib", "bin", "bins", "example", "examples", "test", "tests", "bench", "benches"],
  ...["workspace", "exclude", "features", "cfg", "abi", "timings", "sanitize", "relink", "fast"],
] as const satisfies (keyof BuildArguments & keyof BuildOptions)[];

export function buildOptions(args: BuildArguments): BuildOptions {
  return {
    ...Object.fromEntries(AS_THEY_ARE.map((name) => [name, args[name]])),
    manifestPath: args["manifest-path"],
    targetDir: args["target-dir"],
    packages: args.package,
    ...(args.target?.length === 1 ? { target: args.target[0] } : { targets: args.target }),
    ignoreRustVersion: args["ignore-rust-version"],
    profile: profileOf(args),
    allTargets: args["all-targets"],
    allFeatures: args["all-features"],
    noDefaultFeatures: args["no-default-features"],
    jobs: args.jobs === undefined || args.jobs === "default" ? undefined : Number(args.jobs),
    buildStd: args["build-std"],
    keepGoing: args["keep-going"],
    remoteCache: args["remote-cache"],
    remoteUpload: args["remote-upload"],
    remoteExecutor: args["remote-executor"],
    remoteJobs: args["remote-jobs"] === undefined ? undefined : Number(args["remote-jobs"]),
    cache: !args["no-cache"],
    locked: args.locked || args.frozen,
    offline: args.offline || args.frozen,
    ...(args.label !== undefined && labelSelection(args.label)),
  };
}
