import path from "node:path";
import { lazy, unique } from "../../base/collections.js";
import type { FileView } from "../../base/file-view.js";
import { isInside } from "../../base/paths.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import type { Discovered } from "../../engine/action.js";
import { codeIn, habitsOf } from "../build-time-code.js";
import { parseRustcDepInfo } from "../dep-info.js";
import { asksForNative, filesInFlags } from "../flag-inputs.js";
import type { Mirror } from "./mirror.js";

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

/** Where a crate's code comes from, as far as that bears on what rustc reads for it. */
export interface CrateOrigin {
  cwd: string;
  root: string;
  /** Its package's; undefined for one that was downloaded. */
  folder: string | undefined;
  rustflags: string[];
  /** Of the proc-macros that may run, and read files that rustc never hears of. */
  macroRoots: string[];
  outDir: string | undefined;
}

/** What one run of rustc read, from its dep-info. */
export function rustcInputs(
  view: FileView,
  { cwd, root, folder, rustflags, macroRoots, outDir }: CrateOrigin,
  depInfoText: string,
  mirror?: Mirror,
): Discovered & { files: string[] } {
  const depInfo = parseRustcDepInfo(depInfoText);
  const located = (file: string): string =>
    mirror ? mirror.toReal(joinKeepingLinks(mirror.toMirror(cwd), file)) : joinKeepingLinks(cwd, file);
  const files = unique(depInfo.files.map(located));
  const local = folder !== undefined;
  const code = lazy(() => files.filter((file) => file.endsWith(".rs")).map(codeIn));
  const macros = macroRoots.map((macro) => habitsOf(view, macro));
  // A macro can fold the checkout's path into code past all finding.
  const placed = local && macros.some(({ asksPlace }) => asksPlace) ? FOLDER_VARIABLES : [];
  const variables = unique([...depInfo.variables, ...macros.flatMap((habits) => habits.variables), ...placed]);
  const relocatable = variables.filter(
    (name) => FOLDER_VARIABLES.includes(name) && !placed.includes(name) && onlyIncludes(name, code()),
  );
  const readsUnreported = local && (macros.length > 0 || code().some((text) => ASSEMBLER_INCLUDE.test(text)));
  return {
    files,
    alternatives: [
      ...(local ? files.filter((file) => file !== root).flatMap(conflictingModuleFile) : []),
      ...filesInFlags(rustflags, cwd),
    ],
    variables: [...variables.filter((name) => !relocatable.includes(name)), ...COMPILER_VARIABLES],
    relocatableVariables: relocatable,
    undeclared: readsUnreported ? folder : undefined,
    climbsOut: local && depInfo.files.some((file) => file.includes("..") && !isInside(located(file), cwd)),
    follows: outDir === undefined ? [] : [outDir],
    sharing: asksForNative(rustflags.join(" ")) ? "this machine" : "anybody",
  };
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
