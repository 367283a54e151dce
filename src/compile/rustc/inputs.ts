import { readFileSync } from "node:fs";
import path from "node:path";
import { lazy, unique } from "../../base/collections.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import type { Discovered } from "../../engine/action.js";
import { parseRustcDepInfo } from "../dep-info.js";
import type { Mirror } from "./mirror.js";

/** These environment variables change what rustc does, and it does not report them. */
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
  /** The package's folder, or undefined for a downloaded package. */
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
      // Under cargo, a `touch` of a source makes a macro read its files again. rabi goes by content, so the whole
      // package has to count.
      packageFolders: folder !== undefined && runsMacros ? [folder] : [],
    }),
  };
}

/** Gives a Rust file without its comment lines, or an empty string if it cannot be read. */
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
 * Whether an environment variable that holds a folder is used only to name files to include. Its value then stays out
 * of the output. Otherwise the compiler may have folded it into code, where no search would find it.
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
