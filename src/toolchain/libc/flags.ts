import path from "node:path";
import type { CDriver } from "../c-compiler.js";
import { rulesFor } from "../platform-rules.js";
import type { CLibrary } from "./model.js";

/** These leave gcc only its own headers, such as `stddef.h`. `--sysroot` would leave it the C library installed beside it. */
export const ONLY_GCCS_HEADERS = ["-nostdinc", "-iwithprefixinclude", "-iwithprefixinclude-fixed"];

/** gcc's `stdint.h` and `limits.h` would otherwise go on to include the C library's. */
export const GCC_WITHOUT_LIBRARY = ["-ffreestanding", "-D_LIBC_LIMITS_H_"];

/** Gives the flags that lead a compiler to a library. Each is one word, since some builds sort flags or take out repeats. */
export function libraryFlags(library: CLibrary, triple: string, family: CDriver["family"]): string[] {
  const { sysroot, headerFolders, libraryFolders, ownFolder, flags = [] } = library;
  const { flavor } = rulesFor(triple);
  const headers = headerFolders.map((folder) => `-idirafter${folder}`);
  if (sysroot === undefined) return headers;
  // Apple's linker would go by `--sysroot` even where the user adds `-isysroot`.
  if (flavor === "darwin") return [`-isysroot${sysroot}`];
  // Both compilers would otherwise take start files and libraries from beside themselves, whatever the sysroot.
  const hasStartFiles = library.found !== undefined && flavor === "elf";
  const forFamily = {
    clang: ["-Qunused-arguments", ...(hasStartFiles ? [`--gcc-toolchain=${path.join(sysroot, "usr")}`] : [])],
    gcc: triple.includes("-musl") ? ["-mmusl"] : [],
  };
  return [
    `--sysroot=${sysroot}`,
    ...forFamily[family],
    ...headers,
    ...(hasStartFiles ? libraryFolders.map((folder) => `-B${folder}`) : []),
    ...(ownFolder ? [`-L${ownFolder}`] : []),
    ...flags,
  ];
}
