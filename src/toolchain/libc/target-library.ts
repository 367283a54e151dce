// Decides which C library a target has, and leads compilers to it.

import { lazy } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import type { CDriver } from "../c-compiler.js";
import { installCLibrary, installOlderGlibc } from "../install-advice.js";
import { rulesFor } from "../platform-rules.js";
import { choosesCLibrary, isCross } from "../target.js";
import { GCC_WITHOUT_LIBRARY, libraryFlags, ONLY_GCCS_HEADERS } from "./flags.js";
import { joinTargetName, usesGlibc } from "./glibc.js";
import { installedLibrary, libraryInSysroot } from "./installed.js";
import type { CLibrary, LibrarySearch } from "./model.js";
import { bindgenFlags, compilerScripts, pkgConfigVariables } from "./scripts.js";
import { placeEntries } from "./store.js";
import { findZig, zigLibrary } from "./zig.js";

const NO_LIBRARY: CLibrary = {
  found: undefined,
  headerFolders: [],
  hasHeaders: false,
  libraryFolders: [],
  identity: "",
};

export class TargetLibrary {
  readonly #search: LibrarySearch;

  constructor(search: LibrarySearch) {
    this.#search = search;
  }

  /** Finds the library that the user has chosen, else the installed one. Gives undefined if compilers find it by themselves. */
  readonly find = lazy(async (): Promise<CLibrary | undefined> => {
    const { rust, target } = this.#search;
    if (target.cSysroot) return libraryInSysroot(this.#search, target.cSysroot);
    if (target.glibc) {
      const zig = await findZig(this.#search);
      if (zig) return zigLibrary(this.#search, zig, target.glibc);
      throw new RabiError(`building for glibc ${target.glibc} needs zig or a sysroot, and there is neither`, {
        hint: installOlderGlibc(joinTargetName(target), rust.hostTriple),
      });
    }
    return this.#needsSearch ? ((await installedLibrary(this.#search)) ?? NO_LIBRARY) : undefined;
  });

  /** Gives the driver with the flags that lead it to the library. One that has a library of its own stays as it is. */
  async adapt(driver: CDriver, usersFlags: readonly string[] = []): Promise<CDriver> {
    const { rust, target } = this.#search;
    if (!choosesCLibrary(target) && !this.#needsSearch) return driver;
    const { findsHeaders, searchesHost } = await this.#behaviourOf(driver, usersFlags);
    if (!choosesCLibrary(target) && findsHeaders && !searchesHost) return driver;
    const found = (await this.find()) ?? NO_LIBRARY;
    const sysroot = found.sysroot ?? (searchesHost ? await placeEntries(this.#search, {}) : undefined);
    const isOverHostsGcc = driver.family === "gcc" && searchesHost;
    // Such a gcc would prefer the headers of the library that it came with, and its C++ headers are made for those.
    const hasOtherHeaders = isOverHostsGcc || (driver.family === "gcc" && target.bare && findsHeaders);
    const advice = found.hasHeaders
      ? `${joinTargetName(target)} gets none of this machine's headers, only those of ${found.found}`
      : `no headers of a C library for ${target.triple} were found: ${installCLibrary(target.triple, rust.hostTriple)}`;
    const library = { ...found, sysroot, advice, isOverHostsGcc };
    return {
      ...driver,
      args: [
        ...driver.args,
        ...(hasOtherHeaders ? ONLY_GCCS_HEADERS : []),
        ...(hasOtherHeaders && target.bare && !found.hasHeaders ? GCC_WITHOUT_LIBRARY : []),
        ...libraryFlags(library, target.triple, driver.family),
      ],
      identity: shortDigest([driver.identity, library.identity, hasOtherHeaders]),
      library,
    };
  }

  /**
   * Adapts the compiler that the `linker` setting names. That may be any wrapper, so it is changed only if the user has
   * chosen the library, or if it would take this machine's.
   */
  async adaptLinker(driver: CDriver, withTarget: (driver: CDriver) => Promise<CDriver>): Promise<CDriver> {
    const isChosen = choosesCLibrary(this.#search.target);
    const isAstray = async (): Promise<boolean> => (await this.#behaviourOf(driver, [])).searchesHost;
    const needsLead = (await this.find())?.found !== undefined && (isChosen || (await isAstray()));
    return needsLead ? this.adapt(await withTarget(driver)) : driver;
  }

  /** Gives the variables for a build script that would get these compilers. The names in `perTarget` still lack the triple. */
  async forScripts(
    c: CDriver | undefined,
    cxx: CDriver | undefined,
    given: (name: string) => string | undefined,
  ): Promise<Record<"perTarget" | "plain", Record<string, string>>> {
    const { target } = this.#search;
    const library = c?.library;
    const leadsPkgConfig = choosesCLibrary(target) && !given("PKG_CONFIG_LIBDIR") && !given("PKG_CONFIG_SYSROOT_DIR");
    return {
      perTarget: {
        ...(await compilerScripts(this.#search, { CC: c, CXX: cxx })),
        ...(library?.hasHeaders && {
          BINDGEN_EXTRA_CLANG_ARGS: bindgenFlags(library, target.triple, given("BINDGEN_EXTRA_CLANG_ARGS")),
        }),
      },
      plain: library && leadsPkgConfig ? pkgConfigVariables(library) : {},
    };
  }

  /** clang finds Debian's cross packages of glibc and MinGW by itself, and Microsoft's tools have their own search. */
  get #needsSearch(): boolean {
    const { rust, target } = this.#search;
    const { flavor } = rulesFor(target.triple);
    if (!isCross(target, rust) || flavor === "mingw" || flavor === "msvc") return false;
    if (flavor === "darwin") return !rust.hostTriple.includes("-apple-");
    // A target's JSON file does not say which library its system has.
    return !usesGlibc(target.triple) && (target.bare || !target.triple.endsWith(".json"));
  }

  async #behaviourOf(
    { program, args, identity }: CDriver,
    flags: readonly string[],
  ): Promise<{ findsHeaders: boolean; searchesHost: boolean }> {
    const { succeeded, stderr } = await this.#search.probes.ask({
      program,
      args: [...args, ...flags, "-E", "-v", "-dM", "-include", "stdlib.h", "-x", "c", "-"],
      given: identity,
      keepsFailure: true,
    });
    return { findsHeaders: succeeded, searchesHost: /^ \/usr\/include$/m.test(stderr) };
  }
}
