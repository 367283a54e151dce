import path from "node:path";
import { unique } from "../base/collections.js";
import type { LibraryKind } from "../manifest/model.js";
import { hasStaticRuntime } from "./cfg.js";

export type LinkFlavor = "elf" | "darwin" | "mingw" | "msvc" | "wasm";

/** How a family of platforms names and finds files. In the patterns, `%` stands for a name. */
export interface PlatformRules {
  flavor: LinkFlavor;
  program: string;
  sharedLibrary: string;
  staticLibrary: string;
  /** What a link takes in place of a shared library, where that is another file. */
  importLibrary?: string;
  /** The files that may stand for a library of each kind, best first. The list is empty if the platform has no such kind. */
  libraryFiles: Record<LibraryKind, readonly string[]>;
  /** What a C++ object needs at the link. */
  cxxLibrary: string | undefined;
  /** In a run-time search path, the folder of the file that holds the path. */
  origin: string | undefined;
  /** The variable that tells the loader where libraries are. */
  loaderPath: string;
}

const RULES: Record<LinkFlavor, PlatformRules> = {
  elf: {
    flavor: "elf",
    program: "%",
    sharedLibrary: "lib%.so",
    staticLibrary: "lib%.a",
    libraryFiles: { dylib: ["lib%.so", "lib%.a"], static: ["lib%.a"], framework: [], "raw-dylib": ["lib%.so"] },
    cxxLibrary: "stdc++",
    origin: "$ORIGIN",
    loaderPath: "LD_LIBRARY_PATH",
  },
  darwin: {
    flavor: "darwin",
    program: "%",
    sharedLibrary: "lib%.dylib",
    staticLibrary: "lib%.a",
    libraryFiles: {
      dylib: ["lib%.tbd", "lib%.dylib", "lib%.a"],
      static: ["lib%.a"],
      framework: ["%.framework/%.tbd", "%.framework/%"],
      "raw-dylib": [],
    },
    cxxLibrary: "c++",
    origin: "@loader_path",
    loaderPath: "DYLD_FALLBACK_LIBRARY_PATH",
  },
  mingw: {
    flavor: "mingw",
    program: "%.exe",
    sharedLibrary: "%.dll",
    staticLibrary: "lib%.a",
    importLibrary: "lib%.dll.a",
    libraryFiles: {
      dylib: ["lib%.dll.a", "%.dll.a", "%.dll.lib", "lib%.a", "%.lib", "%.dll", "lib%.dll"],
      static: ["lib%.a", "%.lib"],
      framework: [],
      "raw-dylib": ["%.dll"],
    },
    cxxLibrary: "stdc++",
    origin: undefined,
    loaderPath: "PATH",
  },
  msvc: {
    flavor: "msvc",
    program: "%.exe",
    sharedLibrary: "%.dll",
    staticLibrary: "%.lib",
    importLibrary: "%.dll.lib",
    // `x.lib` may be an import library or a static one, so the name that can only be the former comes first.
    libraryFiles: {
      dylib: ["%.dll.lib", "%.lib"],
      static: ["%.lib", "lib%.a"],
      framework: [],
      "raw-dylib": ["%.dll"],
    },
    cxxLibrary: undefined,
    origin: undefined,
    loaderPath: "PATH",
  },
  wasm: {
    flavor: "wasm",
    program: "%.wasm",
    sharedLibrary: "%.wasm",
    staticLibrary: "lib%.a",
    libraryFiles: { dylib: ["lib%.a"], static: ["lib%.a"], framework: [], "raw-dylib": [] },
    cxxLibrary: undefined,
    origin: undefined,
    loaderPath: "LD_LIBRARY_PATH",
  },
};

/** Gives the name by which cargo and rustc know a target: its triple, or the bare name of its JSON file. */
export function targetNameOf(triple: string): string {
  return path.basename(triple, ".json");
}

export function rulesFor(target: string): PlatformRules {
  // The folders above a target's JSON file say nothing of it.
  const triple = targetNameOf(target);
  if (triple.startsWith("wasm")) return RULES.wasm;
  if (triple.includes("-apple-")) return RULES.darwin;
  if (triple.includes("-windows-gnu")) return RULES.mingw;
  if (triple.includes("-windows-") || triple.endsWith("-uefi")) return RULES.msvc;
  return RULES.elf;
}

/** What the object format puts before a C name. */
export function symbolPrefix(triple: string): string {
  const { flavor } = rulesFor(triple);
  return flavor === "darwin" || (/^i\d86-/.test(triple) && (flavor === "mingw" || flavor === "msvc")) ? "_" : "";
}

/** The library by which a link for an MSVC target gets the C runtime. */
export function microsoftRuntime(platform: { cfg: readonly string[] }): string {
  return hasStaticRuntime(platform) ? "libcmt" : "msvcrt";
}

export function fileName(pattern: string, name: string): string {
  return pattern.split("%").join(name);
}

/** Gives the library names that `written` may mean. A file name of any platform, such as `libz.dylib`, means its library. */
export function libraryNames(written: string): string[] {
  const windows = written.match(/^(.+?)\.(dll|dll\.lib|lib)$/i)?.[1];
  if (windows) return unique([windows, windows.replace(/^lib(?=.)/, "")]);
  const unix = written.match(/^(?:lib)?(.+?)\.(so|dylib|tbd|dll\.a|a)$/)?.[1];
  return [unix ?? written];
}
