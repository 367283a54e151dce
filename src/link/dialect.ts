import path from "node:path";
import type { Linker } from "../toolchain/linker.js";
import type { LinkStyle } from "../toolchain/target.js";
import type { LibraryRequest } from "./library-request.js";

/** How each thing is said to one kind of linker. Symbols are given as the object format spells them. */
export interface Dialect {
  style: LinkStyle;
  /** Spells options for the linker itself, which may stand behind a driver. */
  option(...words: string[]): string[];
  folder(folder: string): string[];
  archive(file: string, whole: boolean): string[];
  /** With `byName`, the linker finds the library on its search path, and is not given the file's path. */
  shared(file: string, options: { byName: boolean; asNeeded: boolean }): string[];
  /** Names a library that the linker is left to look for. */
  wanted(request: Pick<LibraryRequest, "name" | "kind" | "verbatim">): string[];
  /** Takes a symbol's definition from an archive though nothing refers to it. */
  require(symbol: string): string[];
  output(file: string): string[];
  /** Has the linker list the files that it reads. This is absent where the linker cannot. */
  readFiles?(list: string): string[];
}

/** `-Wl,` splits at commas, so `-Xlinker` is used where a word holds one, as a path may. */
function throughDriver(...words: string[]): string[] {
  return words.some((word) => word.includes(","))
    ? words.flatMap((word) => ["-Xlinker", word])
    : [`-Wl,${words.join(",")}`];
}

function directly(...words: string[]): string[] {
  return words;
}

function gnu(style: LinkStyle, option: Dialect["option"]): Dialect {
  return {
    style,
    option,
    folder: (folder) => ["-L", folder],
    archive: (file, whole) => (whole ? [...option("--whole-archive"), file, ...option("--no-whole-archive")] : [file]),
    shared: (file) => [file],
    wanted: ({ name, verbatim }) => [`-l${verbatim ? ":" : ""}${name}`],
    require: (symbol) => option("-u", symbol),
    output: (file) => ["-o", file],
  };
}

function elf(style: LinkStyle, option: Dialect["option"]): Dialect {
  const base = gnu(style, option);
  const within = (state: string[], words: string[]): string[] => [
    ...option("--push-state", ...state),
    ...words,
    ...option("--pop-state"),
  ];
  return {
    ...base,
    shared: (file, { byName, asNeeded }) =>
      within(["-Bdynamic", asNeeded ? "--as-needed" : "--no-as-needed"], [byName ? `-l:${path.basename(file)}` : file]),
    wanted: (request) => within([request.kind === "static" ? "-Bstatic" : "-Bdynamic"], base.wanted(request)),
    readFiles: (list) => option(`--dependency-file=${list}`),
  };
}

const DIALECTS: Record<LinkStyle, Dialect> = {
  elf: elf("elf", throughDriver),
  "elf-direct": elf("elf-direct", directly),
  mingw: gnu("mingw", throughDriver),
  wasm: gnu("wasm", directly),
  darwin: {
    ...gnu("darwin", throughDriver),
    archive: (file, whole) => (whole ? throughDriver("-force_load", file) : [file]),
    // Options such as `-weak_framework` act only on a library that the linker has found by its name.
    shared: (file, { byName }) => {
      const framework = file.match(/([^/]+)\.framework\/[^/]+$/)?.[1];
      const library = path.basename(file).match(/^lib(.+)\.(tbd|dylib)$/)?.[1];
      return byName && framework ? ["-framework", framework] : byName && library ? [`-l${library}`] : [file];
    },
    wanted: ({ name, kind }) => (kind === "framework" ? ["-framework", name] : [`-l${name}`]),
    require: (symbol) => throughDriver("-u", symbol),
    readFiles: (list) => throughDriver("-dependency_info", list),
  },
  msvc: {
    style: "msvc",
    option: directly,
    folder: (folder) => [`/LIBPATH:${folder}`],
    archive: (file, whole) => [whole ? `/WHOLEARCHIVE:${file}` : file],
    shared: (file) => [file],
    wanted: ({ name, verbatim }) => [verbatim ? name : `${name}.lib`],
    require: (symbol) => [`/INCLUDE:${symbol}`],
    output: (file) => [`/OUT:${file}`],
  },
};

export function dialectOf(style: LinkStyle): Dialect {
  return DIALECTS[style];
}

/** Has lld keep a section that is reached only through its `__start_` and `__stop_` symbols, as other linkers do. */
export function keepingEntrySections({ style, isLld }: Pick<Linker, "style" | "isLld">): string[] {
  return isLld && style.startsWith("elf") ? dialectOf(style).option("-z", "nostart-stop-gc") : [];
}
