// The C libraries that distributions, rustup and the makers of cross compilers install, and the sysroots that users name.

import path from "node:path";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { rulesFor } from "../platform-rules.js";
import { bareToolsTriple, multilibFolder } from "./bare-metal.js";
import { holding } from "./folders.js";
import { joinTargetName } from "./glibc.js";
import type { CLibrary, LibrarySearch } from "./model.js";
import { muslLibrary } from "./musl.js";
import { hostedLibrary } from "./sysroot.js";

/** Gives undefined if no part of the target's library is in any usual place. */
export async function installedLibrary(search: LibrarySearch): Promise<CLibrary | undefined> {
  const { triple, bare } = search.target;
  if (bare)
    return bareRoots(search)
      .map((root) => bareLibrary(search, root))
      .find(Boolean);
  if (triple.includes("-wasi")) return wasiLibrary(search, "/usr");
  return triple.includes("-linux-musl") ? muslLibrary(search) : undefined;
}

export async function libraryInSysroot(search: LibrarySearch, root: string): Promise<CLibrary> {
  const { target } = search;
  const isWasm = rulesFor(target.triple).flavor === "wasm";
  const library = target.bare
    ? bareLibrary(search, root)
    : isWasm
      ? wasiLibrary(search, root)
      : await hostedLibrary(search, root);
  if (library) return library;
  throw new RabiError(`there is no C library for ${joinTargetName(target)} in its \`sysroot\`, ${root}`, {
    hint: `name the folder that holds ${target.bare || isWasm ? "`include` and `lib`" : "`usr/include` and `usr/lib`"}`,
  });
}

/** Arm's own toolchain has the library beside its gcc. The other two folders are Debian's for newlib and picolibc. */
function bareRoots(search: LibrarySearch): string[] {
  const tools = bareToolsTriple(search.target.triple);
  const prefix = bareGccPrefix(search);
  if (!tools) return [];
  return [...(prefix ? [path.join(prefix, tools)] : []), `/usr/lib/${tools}`, `/usr/lib/picolibc/${tools}`];
}

function bareGccPrefix({ host, target }: LibrarySearch): string | undefined {
  const tools = bareToolsTriple(target.triple);
  const gcc = tools && findProgram(host, `${tools}-gcc`);
  return gcc && path.resolve(host.files.realPath(gcc), "..", "..");
}

function bareLibrary(search: LibrarySearch, root: string): CLibrary | undefined {
  const { host, target } = search;
  const { files } = host;
  const [headers] = holding(files, [path.join(root, "include")], "stdlib.h");
  if (!headers) return undefined;
  const variant = multilibFolder(target.triple);
  const variantIn = (folder: string, name: string): string[] =>
    variant === undefined ? [] : holding(files, [path.join(folder, variant)], name);
  const lib = path.join(root, "lib");
  // A library that was built for one processor has no folders for variants.
  const isSingle = !files.list(lib).some((entry) => /^(thumb|arm|rv\d\d.*)$/.test(entry.name));
  const libraries = isSingle ? holding(files, [lib], "libc.a") : variantIn(lib, "libc.a");
  const prefix = bareGccPrefix(search);
  const releases = prefix && path.join(prefix, "lib", "gcc", bareToolsTriple(target.triple) ?? "");
  const helpers = releases
    ? files.list(releases).flatMap(({ name }) => variantIn(path.join(releases, name), "libgcc.a"))
    : [];
  const name = ["picolibc", "newlib"].find((one) => files.isFile(path.join(headers, `${one}.h`))) ?? "the library";
  return plainLibrary(`${name} in ${libraries[0] ?? root}`, [headers], [...libraries, ...helpers.slice(-1)]);
}

function wasiLibrary({ host: { files }, target }: LibrarySearch, root: string): CLibrary | undefined {
  // Older releases of the library know the first version of the interface by its older name.
  const names = [target.triple, ...(target.triple === "wasm32-wasip1" ? ["wasm32-wasi"] : [])];
  const below = (folder: string): string[] => names.map((name) => path.join(root, folder, name));
  const [headers] = holding(
    files,
    [...below("include"), ...(root === "/usr" ? [] : [path.join(root, "include")])],
    "stdlib.h",
  );
  const libraries = holding(files, below("lib"), "libc.a").slice(0, 1);
  return headers ? plainLibrary(`wasi-libc in ${libraries[0] ?? root}`, [headers], libraries) : undefined;
}

function plainLibrary(found: string, headerFolders: string[], libraryFolders: string[]): CLibrary {
  const identity = shortDigest([headerFolders, libraryFolders]);
  return { found, headerFolders, hasHeaders: true, libraryFolders, identity };
}
