import path from "node:path";
import { lazy, memoize } from "../base/collections.js";
import { findProgram } from "../base/command.js";
import type { Host } from "../base/host.js";
import { type Archiver, findArchiver } from "./archiver.js";
import { type CDriver, missingHeaderAdvice, splitWords } from "./c-compiler.js";
import { instrumentingCFlags } from "./instrumentation.js";
import type { CLibrary } from "./libc/model.js";
import { findLinker, type Linker, type LinkerSearch } from "./linker.js";
import { type AnyDriver, isCl } from "./msvc/cl-driver.js";
import { Compilers, ignoreUsersError } from "./native/compilers.js";
import { findDebugPacker, findLibtool, findMachoStripper, findObjcopy } from "./native/object-tools.js";
import { coversScripts, scriptCompiler, scriptVariables } from "./native/script-compilers.js";
import type { Probes } from "./probes.js";
import type { RustToolchain } from "./rust-toolchain.js";
import { hasOwnLibraries, type LinkStyle, type NativeTarget, type TargetSearch } from "./target.js";

export type Language = "c" | "c++" | "assembly" | "llvm-ir";

/** These name the oldest system that Apple's tools build for. rustc, the C compiler and the linker each read them. */
export const DEPLOYMENT_VARIABLES = ["MACOSX", "IPHONEOS", "TVOS", "WATCHOS", "XROS"].map(
  (system) => `${system}_DEPLOYMENT_TARGET`,
);

/** These environment variables change what a C compiler makes, or where it looks for headers and for its own parts. */
export const COMPILER_VARIABLES = [
  "CPATH",
  "C_INCLUDE_PATH",
  "CPLUS_INCLUDE_PATH",
  "COMPILER_PATH",
  "GCC_EXEC_PREFIX",
  "CCC_OVERRIDE_OPTIONS",
  "SOURCE_DATE_EPOCH",
  "SDKROOT",
  "DEVELOPER_DIR",
  ...DEPLOYMENT_VARIABLES,
];

/** The C compiler, linker and object tools for one target. Each is looked for when first needed. */
export class NativeTools {
  readonly #search: TargetSearch;
  readonly #compilers: Compilers;

  /** `store` is a folder in which the sysroots and scripts that lead to the target's C library may be put together. */
  constructor(host: Host, probes: Probes, rust: RustToolchain, target: NativeTarget, store: string) {
    this.#search = { host, probes, rust, target };
    this.#compilers = new Compilers(this.#search, store);
  }

  get style(): LinkStyle {
    return this.#compilers.style;
  }

  compiler(language: Language): Promise<AnyDriver> {
    return this.#compilers.forLanguage(language);
  }

  /** Gives a C compiler that takes the options and the extensions of clang or gcc. `work` says what needs it. */
  async gnuCompiler(work: string): Promise<CDriver> {
    return this.#compilers.withGnuOptions(await this.compiler("c"), work);
  }

  async compilerOfFamily(family: CDriver["family"]): Promise<CDriver | undefined> {
    const usual = await this.scriptCompiler();
    if (usual.family === family) return usual;
    const program = family === "clang" ? this.#compilers.clang() : this.#compilers.gcc(["gcc"]);
    return program ? this.#compilers.identify([program]) : undefined;
  }

  /** Gives the C library that the user has chosen or rabi has found, or undefined if compilers find it by themselves. */
  cLibrary(): Promise<CLibrary | undefined> {
    return this.#compilers.library.find();
  }

  /** Says what to do about a compile that has failed with `output`, if the target's C library may be the reason. */
  async adviceOn(output: string): Promise<string | undefined> {
    const driver = await this.compiler("c").catch(ignoreUsersError);
    return driver && missingHeaderAdvice(driver, output);
  }

  /** Gives `CPPFLAGS`, then `CFLAGS` or `CXXFLAGS`, and then what `--sanitize` and `--coverage` add. */
  environmentFlags(language: Language): string[] {
    if (language === "llvm-ir") return [];
    const names = ["CPPFLAGS", language === "c++" ? "CXXFLAGS" : "CFLAGS"];
    return [
      ...names.flatMap((name) => splitWords(this.#compilers.variable(name))),
      ...instrumentingCFlags(this.#search.target.instrumentation),
    ];
  }

  /** Lists where the compiler looks for headers by itself, in order. Folders that do not exist yet come first. */
  readonly headerFolders = memoize(async (language: Language): Promise<string[]> => {
    const { host, probes } = this.#search;
    const driver = await this.compiler(language);
    if (isCl(driver) && !driver.clang) return driver.headerFolders;
    const { program, args, identity } = this.#compilers.withGnuOptions(driver, "listing header folders");
    const variables = [...COMPILER_VARIABLES, ...(this.style === "msvc" ? ["INCLUDE"] : [])];
    const { stderr } = await probes.ask({
      program,
      args: [...args, "-E", "-v", "-x", language === "c++" ? "c++" : "c", "-"],
      given: [identity, variables.map((name) => host.env[name])],
    });
    const absent = [...stderr.matchAll(/^ignoring nonexistent directory "(.*)"$/gm)].map((match) => match[1] ?? "");
    const lines = stderr.match(/search starts here:\n((?: .*\n)+)End of search list/)?.[1];
    return [...absent, ...(lines?.trim().split("\n") ?? [])].map((folder) => path.resolve(host.cwd, folder.trim()));
  });

  readonly scriptCompiler = lazy(() => scriptCompiler(this.#compilers));
  readonly scriptVariables = lazy(() => scriptVariables(this.#compilers));
  readonly coversScripts = lazy(() => coversScripts(this.#compilers));

  readonly linker = lazy((): Promise<Linker> => findLinker(this.#linkerSearch()));

  /** Gives a linker for questions about this machine's libraries. The user's own may lack the options to answer them. */
  readonly askedLinker = lazy((): Promise<Linker> => {
    const { rust, target } = this.#search;
    if (hasOwnLibraries(target, rust) || target.linker === undefined) return this.linker();
    return findLinker({ ...this.#linkerSearch(), target: { ...target, linker: undefined } });
  });

  /** Gives what rustc would run, the configured linker or the system's `cc`, or undefined if that would not do. */
  readonly plainLinker = lazy(async (): Promise<Linker | undefined> => {
    const { host, rust, target } = this.#search;
    if (this.style !== "elf") return undefined;
    if (target.linker !== undefined) return this.linker();
    if (hasOwnLibraries(target, rust) || target.crossLanguageLto || target.instrumentation) return undefined;
    const program = findProgram(host, "cc");
    const driver = program && (await this.#compilers.identify([program]).catch(() => undefined));
    return driver ? this.linkerThrough(driver, false) : undefined;
  });

  /** Gives the linker behind another compiler than the usual one, unless the configuration names a linker. */
  linkerThrough(driver: CDriver, lto: boolean): Promise<Linker> {
    return findLinker({ ...this.#linkerSearch(), driver: async () => driver, lto });
  }

  readonly archiver = lazy(
    (): Archiver =>
      findArchiver({
        ...this.#search,
        toolset: this.#compilers.toolset(),
        setting: this.#compilers.variable("AR"),
        clang: this.#search.target.crossLanguageLto ? this.#compilers.clang() : undefined,
      }),
  );

  readonly libtool = lazy(() => findLibtool(this.#search));
  readonly machoStripper = lazy(() => findMachoStripper(this.#search));
  readonly debugPacker = lazy(() => findDebugPacker(this.#search));
  readonly objcopy = lazy(() => findObjcopy(this.#search));

  #linkerSearch(): LinkerSearch {
    const compilers = this.#compilers;
    return {
      ...this.#search,
      toolset: compilers.toolset(),
      driver: compilers.defaultDriver,
      adaptNamed: (named) => compilers.library.adaptLinker(named, (one) => compilers.withTarget(one)),
      cLibraryFolders: async () => (await this.cLibrary())?.libraryFolders ?? [],
      lto: false,
    };
  }
}
