import { readFileSync } from "node:fs";
import path from "node:path";
import { lazy, unique } from "../../base/collections.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import type { Discovered } from "../../engine/action.js";
import { parseRustcDepInfo } from "../dep-info.js";
import type { Mirror } from "./mirror.js";

/** Variables that change what rustc does, and that it does not report. */
export const COMPILER_VARIABLES = [
  "RUSTC_BOOTSTRAP",
  "RUST_TARGET_PATH",
  "MACOSX_DEPLOYMENT_TARGET",
  "IPHONEOS_DEPLOYMENT_TARGET",
];

const FOLDER_VARIABLES = ["OUT_DIR", "CARGO_MANIFEST_DIR"];

/** Where a crate's code comes from, as far as that bears on what rustc reads for it. */
export interface CrateOrigin {
  cwd: string;
  root: string;
  /** Its package's; undefined for one that was downloaded. */
  folder: string | undefined;
  rustflags: string[];
  /** Whether a proc-macro may run, and read files that rustc never hears of. */
  runsMacros: boolean;
}

/** What one run of rustc reports having read, in its dep-info. */
export function rustcInputs(
  { cwd, root, folder, rustflags, runsMacros }: CrateOrigin,
  depInfoText: string,
  mirror?: Mirror,
): Discovered & { files: string[] } {
  const depInfo = parseRustcDepInfo(depInfoText);
  const located = (file: string): string =>
    mirror ? mirror.toReal(joinKeepingLinks(mirror.toMirror(cwd), file)) : joinKeepingLinks(cwd, file);
  const files = unique(depInfo.files.map(located));
  const code = lazy(() => files.filter((file) => file.endsWith(".rs")).map(codeIn));
  const relocatable = depInfo.variables.filter((name) => FOLDER_VARIABLES.includes(name) && onlyIncludes(name, code()));
  return {
    files,
    variables: depInfo.variables.filter((name) => !relocatable.includes(name)),
    relocatableVariables: relocatable,
    locationVariables: folder === undefined ? [] : [...FOLDER_VARIABLES, "CARGO_MANIFEST_PATH", "PWD"],
    aliases: mirror && { [mirror.folder]: mirror.top },
    // The key has the processor's features, but not its model.
    sharing: rustflags.some((flag) => /cpu=native\b/.test(flag)) ? "this machine" : "anybody",
    whenUnobserved: () => ({
      variables: COMPILER_VARIABLES,
      lookups: folder === undefined ? [] : files.filter((file) => file !== root).flatMap(conflictingModuleFile),
      // Under cargo a `touch` makes a macro read its files again. Here it would do nothing.
      packageFolders: folder !== undefined && runsMacros ? [folder] : [],
    }),
  };
}

/** A Rust file without the lines that are comments; nothing if it cannot be read. */
export function codeIn(file: string): string {
  try {
    return readFileSync(file, "utf8").replace(/^[ \t]*\/\/.*$/gm, "");
  } catch {
    return "";
  }
}

/** `x.rs` and `x/mod.rs` together are an error. */
function conflictingModuleFile(file: string): string[] {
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
