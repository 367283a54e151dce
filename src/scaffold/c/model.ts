// What `init` learns of a C project before it writes a manifest. Every path is absolute.

import path from "node:path";
import type { Host } from "../../base/host.js";
import { isInside, relativePath } from "../../base/paths.js";

export interface Survey {
  host: Host;
  /** The project's folder, by its real path. */
  root: string;
  /** Maps each file that the old build has only copied into its own folder to the original among the sources. */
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
  /** The name has no `lib` and no suffix. It is undefined if the product was guessed from the sources alone. */
  name: string | undefined;
  /** `library` means that nothing tells whether it is static or shared. */
  kind: "static" | "shared" | "library" | "program";
  file: string | undefined;
  compiles: Compile[];
  /** The project's libraries that it links. */
  uses: Product[];
  /** Other libraries, and options for the linker. */
  linkArgs: Flag[];
  soname?: string | undefined;
  versionScript?: string | undefined;
  /** This is set if the built shared library exports less than its objects offer, or has symbol versions. */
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

export interface InstalledFile {
  file: string;
  /** This path starts at the prefix, unless it lies outside. */
  destination: string;
}

/** What a build system says of its project, beyond compiles and links. Whatever it does not tell is undefined. */
export interface BuildFacts {
  version?: string | undefined;
  installed?: InstalledFile[] | undefined;
  tests?: OldTest[] | undefined;
}

/** Spells a path for a note. */
export function shown({ root }: Survey, file: string): string {
  return isInside(file, root) ? relativePath(root, file) || "." : file;
}

/**
 * Gives a path with the real name of its folder, since builds reach one folder by several paths. A file that is a
 * symbolic link keeps its own name.
 */
export function resolved({ host }: Survey, folder: string, file: string): string {
  const whole = path.resolve(host.files.realPath(folder), file);
  return path.join(host.files.realPath(path.dirname(whole)), path.basename(whole));
}

export function flagKey(flag: Flag): string {
  return flag.join("\0");
}

/** Whether a flag is one such as `-isystem` or `-include`. Their order decides which headers are read, and when. */
export function namesHeaders([option = ""]: Flag): boolean {
  return option.startsWith("-i");
}

/** Whether two compiles give the same code, apart from what differs between a static and a shared library. */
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
