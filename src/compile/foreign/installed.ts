// What another build system has installed for rabi.

import { lstatSync, readFileSync } from "node:fs";
import path from "node:path";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import { relativePath } from "../../base/paths.js";

/**
 * A build is configured for this prefix and installed below `DESTDIR`. No installed file then names the checkout, so
 * another checkout can take the result.
 */
export const STAGED_PREFIX = "/rabi-prefix";

export interface PkgConfigModule {
  file: string;
  /** The names that its `Libs` line has after `-l`. */
  libraries: string[];
}

export interface BuiltLibrary {
  prefix: string;
  /** The archives and shared libraries. */
  files: string[];
  modules: PkgConfigModule[];
  /** Whether one of its archives needs the C++ library. */
  hasCxx: boolean;
}

const LIBRARY_FILE = /\.(a|so|dylib|lib)$/;

/** Code that needs the C++ library names a symbol with one of these in it: `std`, `new`, `delete`, or the runtime's own. */
const CXX_MARKS = "_ZSt _ZNS _ZNKS _Znw _Zna _Zdl _Zda __gxx_personality __cxxabiv1 __cxa_guard __cxa_pure".split(" ");

/** The archive itself is asked, since an incremental build may have compiled none of the C++. */
function usesCxxLibrary(archive: string): boolean {
  const bytes = readFileSync(archive);
  return CXX_MARKS.some((mark) => bytes.includes(mark));
}

function filesIn(prefix: string, folders: readonly string[], pattern: RegExp): string[] {
  return folders
    .flatMap((folder) => entriesOf(path.join(prefix, folder)).map(({ name }) => path.join(prefix, folder, name)))
    .filter((file) => pattern.test(file) && statOf(file)?.isFile())
    .sort();
}

/** `rewritten` has a new text for each `.pc` file, which finds the prefix from the file's own place. */
export function readInstalled(
  prefix: string,
  toldPrefix: string,
): Omit<BuiltLibrary, "prefix"> & {
  rewritten: Record<string, string>;
} {
  const texts = filesIn(prefix, ["lib/pkgconfig", "lib64/pkgconfig", "share/pkgconfig"], /\.pc$/).map((file) => ({
    file,
    text: readFileSync(file, "utf8"),
  }));
  const relocated = texts
    .filter(({ file }) => !lstatSync(file).isSymbolicLink())
    .map(({ file, text }) => [
      file,
      text.replaceAll(toldPrefix, () => `\${pcfiledir}/${relativePath(path.dirname(file), prefix)}`),
    ]);
  const files = filesIn(prefix, ["lib", "lib64"], LIBRARY_FILE);
  return {
    files,
    hasCxx: files.some((file) => file.endsWith(".a") && usesCxxLibrary(file)),
    modules: texts.map(({ file, text }) => ({
      file,
      libraries: [...(text.match(/^Libs:.*/m)?.[0] ?? "").matchAll(/\s-l(\S+)/g)].map(([, name = ""]) => name),
    })),
    rewritten: Object.fromEntries(relocated),
  };
}

/** The name by which a linker knows a library's file. */
export function linkName(file: string): string {
  return path.basename(file).replace(/^lib(?!.*\.lib$)|(\.dll)?\.\w+$/g, "");
}

/**
 * Finds the installed file of a library. Projects often add a suffix to its name in a debug build, or for an archive.
 */
export function installedFile(
  { files }: BuiltLibrary,
  names: readonly string[],
  isShared: boolean,
): string | undefined {
  const isWantedKind = (file: string): boolean => /\.(so|dylib|dll\.a)$/.test(file) === isShared;
  const candidates = ["", "d", "_d", "-d", "_debug", "_static", "-static", "static"].flatMap((suffix) =>
    files.filter((file) => names.some((name) => linkName(file) === name + suffix || path.basename(file) === name)),
  );
  return candidates.find(isWantedKind) ?? candidates[0];
}
