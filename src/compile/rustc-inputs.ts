import path from "node:path";
import { lazy, reachable, unique } from "../base/collections.js";
import { realPathOf } from "../base/file-view.js";
import { isInside } from "../base/paths.js";
import type { Discovered } from "../engine/action.js";
import type { Unit } from "../resolve/unit.js";
import { codeIn, habitsOf } from "./build-time-code.js";
import { hasType, isLocal } from "./crate.js";
import { parseRustcDepInfo } from "./dep-info.js";
import { asksForNative, filesInFlags } from "./flag-inputs.js";
import type { RustcInvocation } from "./rustc-invocation.js";

/** Variables that change what rustc does, and that it does not report. */
const COMPILER_VARIABLES = [
  "RUSTC_BOOTSTRAP",
  "RUST_TARGET_PATH",
  "MACOSX_DEPLOYMENT_TARGET",
  "IPHONEOS_DEPLOYMENT_TARGET",
];

const FOLDER_VARIABLES = ["OUT_DIR", "CARGO_MANIFEST_DIR"];

/** In `asm!`, where it is the assembler that reads the file. */
const ASSEMBLER_INCLUDE = /\.(?:incbin|include)\s+\\?"/;

/** What one run of rustc read, from its dep-info. `toReal` undoes a mirror. */
export function rustcInputs(
  invocation: RustcInvocation,
  depInfoText: string,
  cwd = invocation.cwd,
  toReal = (file: string): string => file,
): Discovered & { files: string[] } {
  const depInfo = parseRustcDepInfo(depInfoText);
  const located = (file: string): string => toReal(joinKeepingLinks(cwd, file));
  const files = unique(depInfo.files.map(located));
  const { unit, script } = invocation;
  const local = isLocal(unit.package);
  const code = lazy(() => files.filter((file) => file.endsWith(".rs")).map(codeIn));
  const macros = invocation.runsMacros ? macroCrates(unit).map(habitsOf) : [];
  // A macro can fold the checkout's path into code past all finding.
  const placed = local && macros.some(({ asksPlace }) => asksPlace) ? FOLDER_VARIABLES : [];
  const variables = unique([...depInfo.variables, ...macros.flatMap((habits) => habits.variables), ...placed]);
  const relocatable = variables.filter(
    (name) => FOLDER_VARIABLES.includes(name) && !placed.includes(name) && onlyIncludes(name, code()),
  );
  const readsUnreported = local && (invocation.runsMacros || code().some((text) => ASSEMBLER_INCLUDE.test(text)));
  const { rustflags } = unit.platform;
  return {
    files,
    alternatives: [
      ...(local ? files.filter((file) => file !== invocation.root).flatMap(rivalModuleFile) : []),
      ...filesInFlags(rustflags, invocation.cwd),
    ],
    variables: [...variables.filter((name) => !relocatable.includes(name)), ...COMPILER_VARIABLES],
    relocatableVariables: relocatable,
    suspected: readsUnreported ? unit.package.folder : undefined,
    climbsOut: local && depInfo.files.some((file) => file.includes("..") && !isInside(located(file), invocation.cwd)),
    follows: script ? [script.outDir] : [],
    sharing: asksForNative(rustflags.join(" ")) ? "this machine" : "anybody",
  };
}

/** The proc-macros that a unit can reach, with the libraries that they use at first hand and all that are local. */
function macroCrates(unit: Unit): Unit[] {
  const used = (other: Unit): Unit[] => other.dependencies.map((edge) => edge.unit);
  const isMacro = (other: Unit): boolean => hasType(other, "proc-macro");
  const macros = reachable(used(unit), (other) => (isMacro(other) ? [] : used(other))).filter(isMacro);
  return reachable(macros, (other) => (isMacro(other) || isLocal(other.package) ? used(other) : []));
}

/** `link/..` is not the folder that holds the link, so a path that climbs is shortened only if that changes nothing. */
export function joinKeepingLinks(cwd: string, file: string): string {
  const short = path.resolve(cwd, file);
  if (!file.includes("..")) return short;
  const real = realPathOf(path.isAbsolute(file) ? file : cwd + path.sep + file);
  return real === realPathOf(short) ? short : real;
}

/** `x.rs` and `x/mod.rs` together are an error. */
function rivalModuleFile(file: string): string[] {
  if (path.basename(file) === "mod.rs") return [`${path.dirname(file)}.rs`];
  return file.endsWith(".rs") ? [path.join(file.slice(0, -".rs".length), "mod.rs")] : [];
}

/**
 * Whether every use of a folder's variable only names a file to include. The path then leaves no trace,
 * where otherwise the compiler may have folded it into code past all finding.
 */
function onlyIncludes(name: string, texts: readonly string[]): boolean {
  const including = new RegExp(
    String.raw`include(?:_str|_bytes)?!\s*[({[]\s*(?:[\w:]*concat!\s*[({[]\s*)[\w:]*env!\s*\(\s*"${name}"`,
    "g",
  );
  let includes = 0;
  for (const code of texts) {
    const count = code.match(including)?.length ?? 0;
    if (code.split(`"${name}"`).length - 1 !== count) return false;
    includes += count;
  }
  return includes > 0;
}
