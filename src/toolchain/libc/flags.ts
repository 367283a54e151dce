import path from "node:path";
import type { CDriver } from "../c-compiler.js";
import { rulesFor } from "../platform-rules.js";
import type { CLibrary } from "./model.js";

/** What leads a compiler to a library. Each flag is one word, since some builds sort them or take out repeats. */
export function libraryFlags(library: CLibrary, triple: string, family: CDriver["family"]): string[] {
  const { sysroot, headerFolders, libraryFolders, ownFolder, flags = [] } = library;
  const headers = headerFolders.map((folder) => `-idirafter${folder}`);
  if (sysroot === undefined) return headers;
  // Apple's linker would go by `--sysroot` even where the user adds `-isysroot`.
  if (rulesFor(triple).flavor === "darwin") return [`-isysroot${sysroot}`];
  const isWhole = library.found !== undefined && rulesFor(triple).flavor === "elf";
  // Both compilers would otherwise take start files and libraries from beside themselves, whatever the sysroot.
  const forFamily =
    family === "clang"
      ? ["-Qunused-arguments", ...(isWhole ? [`--gcc-toolchain=${path.join(sysroot, "usr")}`] : [])]
      : triple.includes("-musl")
        ? ["-mmusl"]
        : [];
  return [
    `--sysroot=${sysroot}`,
    ...forFamily,
    ...headers,
    ...(isWhole ? libraryFolders.map((folder) => `-B${folder}`) : []),
    ...(ownFolder ? [`-L${ownFolder}`] : []),
    ...flags,
  ];
}
