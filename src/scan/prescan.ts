import type { FileView } from "../base/file-view.js";

/** Signs in a crate's text. Each may be a false alarm, from a comment or a `cfg`, but none is missed. */
const SIGNS = {
  externBlock: /\bextern\s*(?:r?#*\\?"[\w-]*\\?"#*\s*|\$\w+\s*)?\{/,
  externRust: /\bextern\s*r?#*\\?"Rust\b/,
  linkAttribute: /[[,]\s*link\s*\(/,
  unmangled: /\b(?:no_mangle|export_name)\b/,
  publicStatic: /\bpub\s+static\b/,
  panicHandler: /\bpanic_handler\b/,
  /** What rustc must know of when it plans a link. */
  allocator: /\bglobal_allocator\b/,
  usesAlloc: /\bextern\s+crate\s+(?:alloc|std)\b/,
  exportsMacros: /\b(?:macro_export|proc_macro)/,
} satisfies Record<string, RegExp>;

export type Sign = keyof typeof SIGNS;

/** All that the plan takes from a Rust file unless a sign gives cause to read on. */
export interface FileGlance {
  signs: Sign[];
  noStd: boolean;
  /** The most folders that a path in the text climbs with `../`. */
  climb: number;
  hasModules: boolean;
  /** The paths by which it names other Rust files, as they are written. */
  paths: string[];
}

export function glanceAt(files: FileView, file: string): FileGlance {
  const text = files.peek(file)?.toString() ?? "";
  const climbs = text.includes("../") ? [...text.matchAll(/"[^"\n]*\.\.\/[^"\n]*"/g)] : [];
  return {
    signs: (Object.keys(SIGNS) as Sign[]).filter((sign) => SIGNS[sign].test(text)),
    noStd: /\bno_(?:std|core)\b/.test(text),
    climb: climbs.reduce((most, [literal]) => Math.max(most, literal.split("../").length - 1), 0),
    // A macro may declare modules too.
    hasModules: /\bmod\s+[^\s;{]+\s*;|^[\w:]+!/m.test(text),
    paths: Array.from(text.matchAll(/(?:\bpath\s*=|\binclude!\s*[({[])\s*r?#*"([^"\n]+)"/g), ([, name = ""]) => name),
  };
}
