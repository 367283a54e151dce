// How a build script is led to the target's C library.

import path from "node:path";
import { showCommand } from "../../base/command.js";
import type { CDriver } from "../c-compiler.js";
import { libraryFlags } from "./flags.js";
import type { CLibrary, LibrarySearch } from "./model.js";
import { placeEntries, script, scriptCommand } from "./store.js";

/**
 * Writes a script for each compiler that needs flags to find the library, and gives its path. `CFLAGS` would not do: it
 * cannot hold a path with a space, and many builds leave it out of some of their commands.
 */
export async function compilerScripts(
  search: LibrarySearch,
  drivers: Record<"CC" | "CXX", CDriver | undefined>,
): Promise<Record<string, string>> {
  const scripts: Record<string, string> = {};
  for (const [variable, driver] of Object.entries(drivers)) {
    if (!driver?.library || libraryFlags(driver.library, search.target.triple, driver.family).length === 0) continue;
    // Older releases of the `cc` crate know a compiler's family only by its name.
    const name = variable === "CC" ? driver.family : { clang: "clang++", gcc: "g++" }[driver.family];
    const folder = await placeEntries(search, { [`bin/${name}`]: compilerScript(search, driver, variable === "CXX") });
    scripts[variable] = path.join(folder, "bin", name);
  }
  return scripts;
}

function compilerScript({ store }: LibrarySearch, driver: CDriver, isCxx: boolean): { text: string } {
  const { program, args, family, library } = driver;
  const zig = library?.zig;
  const command = scriptCommand(store, [
    program,
    // A script chooses the processor's features by itself, as it does under cargo.
    ...args.filter(
      (arg, at) =>
        family === "gcc" || (![arg, args[at - 1]].includes("-Xclang") && !/^-f(freestanding|short-enums)$/.test(arg)),
    ),
    ...(isCxx && family === "clang" ? ["--driver-mode=g++"] : []),
    ...(zig && family === "clang" ? [`-B${path.dirname(zig.clang)}`, "-fuse-ld=lld"] : []),
  ]);
  if (!zig || !isCxx) return script(command);
  // zig's C++ library is built only once it is needed, so zig itself links a script's trial programs.
  return script(
    `case " $* " in *" -"[cESM]" "* | *" -MM "* | *" -fsyntax-only "*) links= ;; *" -o"*) links=yes ;; *) links= ;; esac`,
    `[ "$links" ] || ${command}`,
    // zig spells targets in its own way, and would build the library anew for each of the other flags.
    'for word do shift; case $word in --target=* | -f*-sections | -f*frame-pointer | -O* | -g | -g[0-3dg]*) ;; *) set -- "$@" "$word" ;; esac; done',
    scriptCommand(store, zig.cxx),
  );
}

/** Gives the flags that lead the libclang of a script's bindgen to the library, followed by the user's. */
export function bindgenFlags(library: CLibrary, triple: string, users: string | undefined): string {
  const flags = [...libraryFlags(library, triple, "clang"), ...(library.zig ? (library.cxxFlags ?? []) : [])];
  return [showCommand(flags.filter((flag) => !/^-(B|L|Wl,)/.test(flag))), users].filter(Boolean).join(" ");
}

/** These keep pkg-config to the libraries of a sysroot. zig's has none, so a script builds its own copy if it can. */
export function pkgConfigVariables({ sysroot = "", libraryFolders, zig }: CLibrary): Record<string, string> {
  const folders = [...libraryFolders, path.join(sysroot, "usr", "share")].map((folder) =>
    path.join(folder, "pkgconfig"),
  );
  return { PKG_CONFIG_LIBDIR: folders.join(path.delimiter), ...(!zig && { PKG_CONFIG_SYSROOT_DIR: sysroot }) };
}
