import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../base/collections.js";
import { realPathOf } from "../base/file-view.js";
import type { Discovered } from "../engine/action.js";
import { isLocal } from "./crate.js";
import { parseRustcDepInfo } from "./dep-info.js";
import type { RustcInvocation } from "./rustc-invocation.js";

/** Variables that change what rustc does, and that it does not report. */
const COMPILER_VARIABLES = [
  "RUSTC_BOOTSTRAP",
  "RUST_TARGET_PATH",
  "MACOSX_DEPLOYMENT_TARGET",
  "IPHONEOS_DEPLOYMENT_TARGET",
];

const FOLDER_VARIABLES = ["OUT_DIR", "CARGO_MANIFEST_DIR"];

/** What one run of rustc read, from its dep-info. `toReal` undoes a mirror. */
export function rustcInputs(
  invocation: RustcInvocation,
  depInfoText: string,
  cwd = invocation.cwd,
  toReal = (file: string): string => file,
): Discovered & { files: string[] } {
  const depInfo = parseRustcDepInfo(depInfoText);
  const files = unique(depInfo.files.map((file) => toReal(joinKeepingLinks(cwd, file))));
  const relocatable = depInfo.variables.filter((name) => FOLDER_VARIABLES.includes(name) && onlyIncludes(name, files));
  const local = isLocal(invocation.unit.package);
  return {
    files,
    alternatives: local ? files.filter((file) => file !== invocation.root).flatMap(rivalModuleFile) : [],
    variables: [...depInfo.variables.filter((name) => !relocatable.includes(name)), ...COMPILER_VARIABLES],
    relocatableVariables: relocatable,
    suspected: local && invocation.runsMacros ? invocation.unit.package.folder : undefined,
  };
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
function onlyIncludes(name: string, files: readonly string[]): boolean {
  const including = new RegExp(
    String.raw`include(?:_str|_bytes)?!\s*[({[]\s*(?:[\w:]*concat!\s*[({[]\s*)[\w:]*env!\s*\(\s*"${name}"`,
    "g",
  );
  let includes = 0;
  for (const file of files.filter((source) => source.endsWith(".rs"))) {
    const code = readOrEmpty(file).replace(/^\s*\/\/.*$/gm, "");
    const count = code.match(including)?.length ?? 0;
    if (code.split(`"${name}"`).length - 1 !== count) return false;
    includes += count;
  }
  return includes > 0;
}

function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return "";
  }
}
