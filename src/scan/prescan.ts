import type { FileView } from "../base/files/file-view.js";

/** The system's functions for loading a library, and the crates that wrap them. */
export const LOADER = /\b(?:dlv?sym|dlopen\w*|GetProcAddress|libloading|dlib)\b/;

/** Markers in a crate's text. Each may be a false alarm, from a comment or a `cfg`, but none is missed. */
const MARKERS = {
  externBlock: /\bextern\s*(?:r?#*\\?"[\w-]*\\?"#*\s*|\$\w+\s*)?\{/,
  externRust: /\bextern\s*r?#*\\?"Rust\b/,
  linkAttribute: /[[,]\s*link\s*\(/,
  unmangled: /\b(?:no_mangle|export_name)\b/,
  loader: LOADER,
  publicStatic: /\bpub\s+static\b/,
  panicHandler: /\bpanic_handler\b/,
  personality: /"eh_personality"/,
  /** What rustc must know of when it plans a link. */
  allocator: /\bglobal_allocator\b/,
  usesAlloc: /\bextern\s+crate\s+(?:alloc|std)\b/,
  includesBytes: /\binclude_bytes\s*!/,
  exportsMacros: /\b(?:macro_export|proc_macro)/,
} satisfies Record<string, RegExp>;

export type Marker = keyof typeof MARKERS;

/** All that the plan takes from a Rust file unless a marker gives cause to read on. */
export interface FilePrescan {
  markers: Marker[];
  noStd: boolean;
  /** The most folders that a path in the text climbs with `../`. */
  climb: number;
  hasModules: boolean;
  /** The paths by which it names other Rust files, as they are written. */
  paths: string[];
}

export function prescanFile(files: FileView, file: string): FilePrescan {
  const text = files.read(file)?.toString() ?? "";
  const climbs = text.includes("../") ? [...text.matchAll(/"[^"\n]*\.\.\/[^"\n]*"/g)] : [];
  return {
    markers: (Object.keys(MARKERS) as Marker[]).filter((marker) => MARKERS[marker].test(text)),
    noStd: /\bno_(?:std|core)\b/.test(text),
    climb: climbs.reduce((most, [literal]) => Math.max(most, literal.split("../").length - 1), 0),
    // A macro may declare modules too.
    hasModules: /\bmod\s+[^\s;{]+\s*;|^[\w:]+!/m.test(text),
    paths: Array.from(text.matchAll(/(?:\bpath\s*=|\binclude!\s*[({[])\s*r?#*"([^"\n]+)"/g), ([, name = ""]) => name),
  };
}
