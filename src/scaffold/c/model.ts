// What `init` learns of a C project before it writes a manifest. Every path is absolute.

import path from "node:path";
import type { Host } from "../../base/host.js";
import { isInside, relativePath } from "../../base/paths.js";

export interface Survey {
  host: Host;
  /** The project's folder, by its real path. */
  root: string;
  /** For each file that the old build has only copied from the sources into its own folder, the original. */
  originals: Map<string, string>;
  /** Records something that the manifest does not carry over. Subjects with the same text are listed together. */
  note(text: string, subject?: string): void;
}

/** An option with its value, if that is a word of its own. */
export type Flag = string[];

/** One compile of one file, less the flags that rabi chooses by itself. */
export interface Compile {
  source: string;
  object: string;
  includes: string[];
  /** The text after `-DNAME=`. */
  defines: Map<string, string>;
  flags: Flag[];
  optimisation: string | undefined;
  isPic: boolean;
}

/** One library or program of the old build. */
export interface Product {
  /** Without `lib` and suffixes; undefined where only the sources suggest that there is such a product. */
  name: string | undefined;
  /** A `library` is one of which nothing tells whether it is static or shared. */
  kind: "static" | "shared" | "library" | "program";
  file: string | undefined;
  compiles: Compile[];
  /** The project's libraries that it links. */
  uses: Product[];
  /** Other libraries, and options for the linker. */
  linkArgs: Flag[];
  soname?: string | undefined;
  versionScript?: string | undefined;
  /** What the built shared library exports, where that is less than its objects offer or has versions. */
  exports?: { kept: { name: string; version: string | undefined }[]; hidden: string[] } | undefined;
}

export interface OldTest {
  name: string;
  command: string[];
  cwd: string;
  env: Record<string, string>;
  timeout?: number | undefined;
  shouldFail?: boolean | undefined;
  /** Why its exit status does not tell whether it has passed. */
  obstacle?: string | undefined;
}

/** What a build system says of its project, beyond compiles and links. */
export interface BuildFacts {
  version?: string | undefined;
  /** Each destination starts at the prefix. Undefined where the build does not tell. */
  installed?: { file: string; destination: string }[] | undefined;
  tests?: OldTest[] | undefined;
}

/** A path as a note shows it. */
export function shown({ root }: Survey, file: string): string {
  return isInside(file, root) ? relativePath(root, file) || "." : file;
}

/** Builds reach one folder by several paths. A file that is a symbolic link keeps its own name. */
export function resolved({ host }: Survey, folder: string, file: string): string {
  const whole = path.resolve(host.files.realPath(folder), file);
  return path.join(host.files.realPath(path.dirname(whole)), path.basename(whole));
}

export function flagKey(flag: Flag): string {
  return flag.join("\0");
}

/** Whether two compiles give the same code, but for what sets a static library's apart from a shared one's. */
export function isAlike(a: Compile, b: Compile): boolean {
  const settingsOf = ({ defines, flags }: Compile): string =>
    JSON.stringify([
      [...defines].filter(([name]) => name !== "PIC").sort(),
      flags
        .map(flagKey)
        .filter((flag) => !/^-(W|fvisibility)/.test(flag))
        .sort(),
    ]);
  return a.source === b.source && settingsOf(a) === settingsOf(b);
}

export function newProduct(name: string | undefined, kind: Product["kind"], compiles: Compile[]): Product {
  return { name, kind, file: undefined, compiles, uses: [], linkArgs: [] };
}
