// What decides a build script's result. Cargo takes the script's word, and `cargo clean` mends what it left out.
// A cache outlives that, so a downloaded script's result is shared only as far as its dealings can be followed.

import { readFileSync } from "node:fs";
import path from "node:path";
import { reachable, unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { findProgram } from "../../base/process.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import { statOf } from "../../base/stamp.js";
import type { Discovered } from "../../engine/action.js";
import type { ScriptRun, Unit } from "../../resolve/unit.js";
import { splitWords } from "../../toolchain/c-compiler.js";
import { COMPILER_VARIABLES } from "../../toolchain/native-tools.js";
import { habitsOf } from "../build-time-code.js";
import type { BuildContext } from "../context.js";
import { isLocal } from "../crate.js";
import { parseMakeRules } from "../dep-info.js";
import { asksForNative } from "../flag-inputs.js";
import { type Directives, searchFolder } from "./directives.js";

export interface FinishedScript {
  run: ScriptRun;
  unit: Unit;
  directives: Directives;
  /** The variables that rabi gave it, which are in its key. */
  given: Readonly<Record<string, string | undefined>>;
  /** Its own folders, and those of the scripts whose metadata it was given. */
  folders: string[];
}

/** The crate through which scripts run C compilers. What those read is traced, so its text need not be judged. */
const C_DRIVER_CRATE = "cc";

export function traceFolder({ layout }: BuildContext, run: ScriptRun): string {
  return path.join(path.dirname(layout.outDir(run)), "trace");
}

/** These make clang and gcc list each header that they read, whoever starts them. */
export function traceVariables(folder: string): Record<string, string> {
  return {
    CC_PRINT_HEADERS: "1",
    CC_PRINT_HEADERS_FILE: path.join(folder, "clang"),
    // gcc ends the file's name at a space.
    ...(!folder.includes(" ") && { SUNPRO_DEPENDENCIES: `${path.join(folder, "gcc")} object` }),
  };
}

export function scriptInputs(context: BuildContext, script: FinishedScript): Discovered {
  const declared = declaredInputs(context, script);
  const crates = reachable([script.unit], (unit) =>
    unit.package.name === C_DRIVER_CRATE ? [] : unit.dependencies.map((edge) => edge.unit),
  );
  const others = crates.filter((unit) => unit === script.unit || unit.package.name !== C_DRIVER_CRATE);
  const mayCompile = others.length < crates.length;
  const compilers = mayCompile ? compilersOf(context, script) : [];
  if (isLocal(script.run.package)) return { ...declared, programs: compilers };

  const { host, layout } = context;
  const habits = others.flatMap(({ target: { root } }) => (root === undefined ? [] : habitsOf(host.files, root)));
  const started = unique(habits.flatMap(({ programs }) => programs));
  const paths = unique(habits.flatMap((habit) => habit.paths));
  const traced = tracedHeaders(traceFolder(context, script.run), script.run.package.folder);
  const headers = traced.filter((file) => ![layout.target, ...script.folders].some((own) => isInside(file, own)));
  const variables = unique([
    ...(declared.variables ?? []),
    ...habits.flatMap((habit) => habit.variables).filter((name) => !(name in script.given)),
    ...(mayCompile ? COMPILER_VARIABLES : []),
  ]);
  const unfollowed =
    habits.some(({ startsUnknown }) => startsUnknown) ||
    started.some((name) => findProgram(host, name)) ||
    paths.some((file) => /^\/(proc|sys)\//.test(file) || statOf(file)?.isDirectory()) ||
    // A wrapper or another compiler may have kept the headers to itself.
    (mayCompile && traced.length === 0 && script.directives.libraries.length > 0) ||
    headers.some((file) => !statOf(file)) ||
    foundOutside(script);
  const native =
    habits.some(({ asksProcessor }) => asksProcessor) ||
    asksForNative([...script.run.platform.rustflags, ...variables.map((name) => host.env[name])].join(" "));
  return {
    ...declared,
    variables,
    programs: [...compilers, ...started],
    files: [...(declared.files ?? []), ...headers.filter((file) => statOf(file))],
    alternatives: paths.filter((file) => !/^\/(proc|sys)\//.test(file)),
    sharing: unfollowed || native ? "nobody" : "anybody",
  };
}

/** What the script asked to have watched, by cargo's rules. */
function declaredInputs({ host }: BuildContext, { run, unit, directives }: FinishedScript): Discovered {
  const owner = run.package;
  const variables = unique(directives.watchedVariables);
  if (directives.watchedPaths.length === 0 && variables.length === 0) {
    return isLocal(owner) ? { packageFolders: [owner.folder] } : {};
  }
  // A variable that rabi sets is in the key already; with the checkout's path in it, it would only keep others out.
  const own = (name: string): boolean => /^(DEP_|OUT_DIR$|CARGO_MANIFEST_)/.test(name);
  const paths = unique(directives.watchedPaths.map((file) => joinKeepingLinks(owner.folder, file)))
    // A downloaded package does not change.
    .filter((file) => isLocal(owner) || !isInside(file, owner.folder));
  const { root } = unit.target;
  return {
    variables: variables.filter((name) => !own(name)),
    relocatableVariables: variables.filter(own),
    files: unique([...paths.filter((file) => host.files.isFile(file)), ...(isLocal(owner) && root ? [root] : [])]),
    folders: paths.filter((file) => host.files.isFolder(file)),
    volatile: paths.some((file) => host.files.kind(file) === "absent"),
    undeclared: isLocal(owner) ? owner.folder : undefined,
  };
}

/** The usual names, and those in the variables such as `CC_x86_64_unknown_linux_gnu` that the script looked at. */
function compilersOf({ host }: BuildContext, { directives, given }: FinishedScript): string[] {
  const named = unique(["CC", "CXX", "AR", ...directives.watchedVariables])
    .filter((name) => /^((HOST|TARGET)_)?(CC|CXX|AR)(_[a-z].*)?$/.test(name))
    .flatMap((name) => splitWords(given[name] ?? host.env[name]));
  return unique(["cc", "c++", "ar", ...named.filter((word) => !word.startsWith("-"))]);
}

function tracedHeaders(folder: string, cwd: string): string[] {
  const read = (name: string): string => {
    const file = path.join(folder, name);
    return statOf(file) ? readFileSync(file, "utf8") : "";
  };
  const fromClang = read("clang").split("\n").filter(Boolean);
  return unique(unique([...fromClang, ...parseMakeRules(read("gcc"))]).map((file) => joinKeepingLinks(cwd, file)));
}

/** Whether the script found something on this machine, which the next checkout must look for anew. */
function foundOutside({ directives, folders }: FinishedScript): boolean {
  const values = [...directives.metadata, ...directives.env].flatMap(([, value]) => value.split(path.delimiter));
  const paths = [...directives.searchPaths.map(searchFolder), ...values].filter((value) => path.isAbsolute(value));
  return paths.some((file) => !folders.some((folder) => isInside(file, folder)));
}
