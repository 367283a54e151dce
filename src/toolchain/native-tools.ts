import path from "node:path";
import { lazy, memoize } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import { findProgram } from "../base/process.js";
import { appleSdk } from "./apple-sdk.js";
import type { Archiver } from "./archiver.js";
import { findArchiver } from "./archiver.js";
import {
  type CDriver,
  clangMajor,
  findVersioned,
  identifyDriver,
  missingHeaderAdvice,
  namedCommand,
  ownVariable,
  splitWords,
  targetVariable,
} from "./c-compiler.js";
import { llvmMajor, rustTool } from "./find-rust.js";
import { installAdvice, installLlvmAdvice } from "./install-advice.js";
import { instrumentingCFlags } from "./instrumentation.js";
import type { CLibrary, GccRuntime } from "./libc/model.js";
import { TargetLibrary } from "./libc/target-library.js";
import type { LinkerSearch } from "./linker.js";
import { findLinker, type Linker } from "./linker.js";
import { type AnyDriver, clFamily, identifyCl, isCl } from "./msvc/cl-driver.js";
import { findToolset, llvmProgram, msvcTool } from "./msvc/toolset.js";
import type { Probes } from "./probes.js";
import type { RustToolchain } from "./rust-toolchain.js";
import type { ScriptCompilers } from "./script-variables.js";
import { clangForScripts, scriptVariables } from "./script-variables.js";
import {
  choosesCLibrary,
  clangTargetFlags,
  gnuTriple,
  hasOwnLibraries,
  type LinkStyle,
  linkStyleOf,
  type NativeTarget,
  targetSpec,
} from "./target.js";
import type { Tool } from "./tool.js";
import { matchingLlvmTool, requiredTool, toolOf } from "./tool.js";

export type Language = "c" | "c++" | "assembly" | "llvm-ir";

/** The oldest system that Apple's tools build for. rustc, the C compiler and the linker each read it. */
export const DEPLOYMENT_VARIABLES = ["MACOSX", "IPHONEOS", "TVOS", "WATCHOS", "XROS"].map(
  (system) => `${system}_DEPLOYMENT_TARGET`,
);

/** Variables that move a compiler's search for headers or its own parts. */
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

/** These change when a runtime for another processor is installed. */
const GCC_FOLDERS = ["/usr/lib/gcc", "/usr/lib/gcc-cross"];

function unlessUsersError(error: unknown): undefined {
  if (!(error instanceof RabiError)) throw error;
}

/** The C compiler, linker and object tools for one target. Each is looked for when first needed. */
export class NativeTools {
  readonly #host: Host;
  readonly #probes: Probes;
  readonly #rust: RustToolchain;
  readonly #target: NativeTarget;
  readonly #library: TargetLibrary;

  /** `store` is a folder in which the sysroots and scripts that lead to the target's C library may be put together. */
  constructor(host: Host, probes: Probes, rust: RustToolchain, target: NativeTarget, store: string) {
    this.#host = host;
    this.#probes = probes;
    this.#rust = rust;
    this.#target = target;
    this.#library = new TargetLibrary({ host, probes, rust, target, store, gcc: () => this.#gccRuntime() });
  }

  get style(): LinkStyle {
    return linkStyleOf(this.#target);
  }

  readonly compiler = memoize(async (language: Language): Promise<AnyDriver> => {
    const named = await this.#namedDriver(language === "c++" && this.#variable("CXX") ? "CXX" : "CC");
    const isFit = named && (language !== "llvm-ir" || named.family !== "gcc");
    const usual = isFit ? named : ((await this.#defaultCl()) ?? (await this.#defaultDriver()));
    const chosen = language === "c++" ? { ...usual, args: [...usual.args, ...(usual.library?.cxxFlags ?? [])] } : usual;
    const driver =
      language === "c" || language === "c++"
        ? chosen
        : this.#withUsualOptions(chosen, `compiling ${language === "assembly" ? language : "LLVM IR"}`);
    if (language === "llvm-ir" && driver.family !== "clang") {
      throw new RabiError("only clang compiles LLVM IR, and it is not installed", {
        hint: installAdvice("clang", this.#rust.hostTriple),
      });
    }
    return this.#target.instrumentation?.coverage && !this.#matchesRust(driver)
      ? this.#refuse(driver, "the coverage of C")
      : driver;
  });

  /** The C library that the user has chosen or rabi has found. Undefined where compilers find it by themselves. */
  cLibrary(): Promise<CLibrary | undefined> {
    return this.#library.find();
  }

  /** What to do about a compile that has failed with `output`, if the target's C library may be the reason. */
  async adviceOn(output: string): Promise<string | undefined> {
    const driver = await this.compiler("c").catch(unlessUsersError);
    return driver && missingHeaderAdvice(driver, output);
  }

  /** A C compiler that takes the options and the extensions of clang or gcc. `work` is what it is wanted for. */
  async gnuCompiler(work: string): Promise<CDriver> {
    return this.#withUsualOptions(await this.compiler("c"), work);
  }

  /** What a build script most likely compiles C with: `CC`, else `cc`. */
  readonly scriptCompiler = lazy(async (): Promise<CDriver> => {
    const program = clangForScripts(this.#scriptCompilers) ?? this.#gcc(["cc", "gcc"]);
    const named = await this.#namedDriver("CC");
    if (named) return this.#withUsualOptions(named, "driving a link");
    return program && !choosesCLibrary(this.#target) ? this.#identify([program]) : this.#defaultDriver();
  });

  async compilerOfFamily(family: CDriver["family"]): Promise<CDriver | undefined> {
    const usual = await this.scriptCompiler();
    if (usual.family === family) return usual;
    const program = family === "clang" ? this.#clang() : this.#gcc(["gcc"]);
    return program ? this.#identify([program]) : undefined;
  }

  /** `CFLAGS` or `CXXFLAGS`, after `CPPFLAGS`; then what `--sanitize` and `--coverage` add. */
  environmentFlags(language: Language): string[] {
    if (language === "llvm-ir") return [];
    const names = ["CPPFLAGS", language === "c++" ? "CXXFLAGS" : "CFLAGS"];
    return [
      ...names.flatMap((name) => splitWords(this.#variable(name))),
      ...instrumentingCFlags(this.#target.instrumentation),
    ];
  }

  /** Where the compiler looks for headers by itself, in order; folders that do not exist yet come first. */
  readonly headerFolders = memoize(async (language: Language): Promise<string[]> => {
    const driver = await this.compiler(language);
    if (isCl(driver) && !driver.clang) return driver.headerFolders;
    const { program, args, identity } = this.#withUsualOptions(driver, "listing header folders");
    const { stderr } = await this.#probes.ask({
      program,
      args: [...args, "-E", "-v", "-x", language === "c++" ? "c++" : "c", "-"],
      given: [
        identity,
        [...COMPILER_VARIABLES, ...(this.style === "msvc" ? ["INCLUDE"] : [])].map((name) => this.#host.env[name]),
      ],
    });
    const absent = [...stderr.matchAll(/^ignoring nonexistent directory "(.*)"$/gm)].map((match) => match[1] ?? "");
    const listed =
      stderr
        .match(/search starts here:\n((?: .*\n)+)End of search list/)?.[1]
        ?.trim()
        .split("\n") ?? [];
    return [...absent, ...listed].map((folder) => path.resolve(this.#host.cwd, folder.trim()));
  });

  readonly linker = lazy((): Promise<Linker> => findLinker(this.#linkerSearch(this.#defaultDriver, false)));

  /** For questions about this machine's libraries, which the user's linker may lack the options to answer. */
  readonly askedLinker = lazy((): Promise<Linker> => {
    if (this.#hasOwnLibraries || this.#target.linker === undefined) return this.linker();
    return findLinker({
      ...this.#linkerSearch(this.#defaultDriver, false),
      target: { ...this.#target, linker: undefined },
    });
  });

  /** What rustc would run: the configured linker or the system's `cc`. Undefined where that would not do. */
  readonly plainLinker = lazy(async (): Promise<Linker | undefined> => {
    if (this.style === "elf" && this.#target.linker !== undefined) return this.linker();
    const isUsual =
      this.style === "elf" && !this.#hasOwnLibraries && !this.#target.crossLanguageLto && !this.#target.instrumentation;
    const program = isUsual ? findProgram(this.#host, "cc") : undefined;
    const driver = program && (await this.#identify([program]).catch(() => undefined));
    return driver ? this.linkerThrough(driver, false) : undefined;
  });

  /** The linker behind another compiler than the usual one, unless the configuration names a linker. */
  linkerThrough(driver: CDriver, lto: boolean): Promise<Linker> {
    return findLinker(this.#linkerSearch(async () => driver, lto));
  }

  readonly archiver = lazy((): Archiver => {
    const [host, rust, target] = [this.#host, this.#rust, this.#target];
    return findArchiver({
      host,
      rust,
      target,
      toolset: this.#toolset(),
      setting: this.#variable("AR"),
      clang: target.crossLanguageLto ? this.#clang() : undefined,
    });
  });

  /** Apple's tool for merging archives. */
  readonly libtool = lazy(
    (): Tool => requiredTool(this.#host, this.#rust, "libtool", findProgram(this.#host, "libtool")),
  );

  /** What strips Mach-O files, if it is installed: LLVM's `objcopy` as for rustc, or on a Mac its own `strip`. */
  readonly machoStripper = lazy((): Tool | undefined => {
    const [host, rust] = [this.#host, this.#rust];
    const apple = rust.hostTriple.includes("-apple-")
      ? findProgram(host, process.platform === "darwin" ? "/usr/bin/strip" : "strip")
      : undefined;
    const found =
      rustTool(host, rust, "rust-objcopy") ??
      apple ??
      matchingLlvmTool(host, rust, "llvm-objcopy") ??
      findVersioned(host, "llvm-objcopy");
    return found ? toolOf(host, [found]) : undefined;
  });

  /** What packs split debug info, if it is installed. */
  readonly debugPacker = lazy((): Tool | undefined => {
    const name = this.style === "darwin" ? "dsymutil" : "llvm-dwp";
    const gnu = (): string | undefined =>
      this.style === "darwin" || this.#cross ? undefined : findProgram(this.#host, "dwp");
    const found = matchingLlvmTool(this.#host, this.#rust, name) ?? findVersioned(this.#host, name) ?? gnu();
    return found ? toolOf(this.#host, [found]) : undefined;
  });

  readonly objcopy = lazy((): Tool => {
    const llvm = rustTool(this.#host, this.#rust, "rust-objcopy") ?? findVersioned(this.#host, "llvm-objcopy");
    const gnu = (): string | undefined =>
      findProgram(this.#host, this.#cross ? `${gnuTriple(this.#target.triple)}-objcopy` : "objcopy");
    // Before LLVM 15 it cannot weaken the unique symbols that g++ makes of inline variables.
    const isOld = llvm && Number(this.#host.files.realPath(llvm).match(/\/llvm-?(\d+)\//)?.[1]) < 15;
    return requiredTool(this.#host, this.#rust, "objcopy", (isOld && gnu()) || (llvm ?? gnu()));
  });

  /** The variables that lead the `cc` crate to the right compiler and flags, where its own choice would not do. */
  readonly scriptVariables = lazy(async (): Promise<Record<string, string>> => {
    const isChosen = choosesCLibrary(this.#target);
    const takesOurs = isChosen || clangForScripts(this.#scriptCompilers) !== undefined;
    const driverOf = async (language: Language, name: string): Promise<CDriver | undefined> => {
      if (!this.#hasOwnLibraries || !(takesOurs || this.#variable(name))) return undefined;
      // Most scripts compile nothing, and must run without a compiler.
      const driver = await this.compiler(language).catch(isChosen ? undefined : unlessUsersError);
      return driver && !isCl(driver) ? driver : undefined;
    };
    const [c, cxx] = await Promise.all([driverOf("c", "CC"), driverOf("c++", "CXX")]);
    const { forTools, plain } = await this.#library.forScripts(c, cxx, (name) => this.#variable(name));
    return { ...scriptVariables(this.#scriptCompilers, forTools), ...plain };
  });

  /** Whether the C that build scripts compile can be instrumented for coverage. */
  readonly coversScripts = lazy((): boolean => {
    const [named] = splitWords(this.#variable("CC"));
    const program = named ? findProgram(this.#host, named) : this.#clang();
    const top = program && path.join(this.#host.files.realPath(program), "..", "..");
    const isOwn = (lib: string): boolean =>
      this.#host.files.isFolder(path.join(top ?? "", lib, "clang", llvmMajor(this.#rust)));
    return top !== undefined && /clang/.test(path.basename(program ?? "")) && ["lib", "lib64"].some(isOwn);
  });

  get #scriptCompilers(): ScriptCompilers {
    return {
      host: this.#host,
      target: this.#target,
      cross: this.#cross,
      // The `cc` crate finds Microsoft's compiler by itself.
      clang: () => (this.#toolset() && !this.#target.instrumentation ? undefined : this.#clang()),
      hasMatchingClang: this.coversScripts,
      variable: (name) => this.#variable(name),
    };
  }

  #linkerSearch(driver: LinkerSearch["driver"], lto: boolean): LinkerSearch {
    return {
      host: this.#host,
      probes: this.#probes,
      rust: this.#rust,
      target: this.#target,
      toolset: this.#toolset(),
      driver,
      adaptNamed: (named) => this.#library.adaptLinker(named, (one) => this.#withTarget(one)),
      cLibraryFolders: async () => (await this.cLibrary())?.libraryFolders ?? [],
      lto,
    };
  }

  readonly #toolset = lazy(() => findToolset(this.#host, this.#rust, this.#target.triple));

  #gcc(names: string[]): string | undefined {
    // MinGW's objects are made for another C runtime.
    if (this.style === "msvc") return undefined;
    const spelled = this.#cross ? [`${gnuTriple(this.#target.triple)}-gcc`] : names;
    return spelled.map((name) => findProgram(this.#host, name)).find(Boolean);
  }

  get #cross(): boolean {
    return this.#target.triple !== this.#rust.hostTriple;
  }

  get #hasOwnLibraries(): boolean {
    return hasOwnLibraries(this.#target, this.#rust);
  }

  /** This machine's gcc, if the target differs only in its C library. */
  #hostsGcc(): string | undefined {
    const [own, wanted] = [this.#rust.hostTriple, this.#target.triple].map((triple) =>
      gnuTriple(triple).replace("musl", "gnu"),
    );
    return own === wanted ? (findProgram(this.#host, "cc") ?? findProgram(this.#host, "gcc")) : undefined;
  }

  async #gccRuntime(): Promise<GccRuntime | undefined> {
    const gcc = this.#hostsGcc();
    const program = gcc ?? this.#clang();
    if (!program) return undefined;
    const args = gcc ? [] : [`--target=${gnuTriple(this.#target.triple).replace("musl", "gnu")}`];
    const probe = { program, args: [...args, "-print-file-name=crtbegin.o"], watch: GCC_FOLDERS };
    const file = (await this.#probes.ask(probe)).stdout.trim();
    return path.isAbsolute(file) ? { folder: path.dirname(this.#host.files.realPath(file)), program, args } : undefined;
  }

  #variable(name: string): string | undefined {
    const { triple, glibc, cSysroot } = this.#target;
    // zig's headers need zig's clang, so as under cargo-zigbuild a compiler counts only if it is named for the target.
    if (glibc && !cSysroot && (name === "CC" || name === "CXX")) return ownVariable(this.#host, name, triple);
    return targetVariable(this.#host, name, triple, this.#cross);
  }

  async #identify(command: [string, ...string[]]): Promise<CDriver> {
    const driver = await this.#withTarget(await identifyDriver(this.#host, this.#probes, command));
    return this.#library.adapt(driver, splitWords(this.#variable("CFLAGS")));
  }

  async #withTarget(driver: CDriver): Promise<CDriver> {
    const isMsvc = this.style === "msvc";
    if (!(this.#hasOwnLibraries || isMsvc) || driver.family !== "clang") return driver;
    const flags = await this.#targetFlags();
    const search = { host: this.#host, probes: this.#probes, rust: this.#rust };
    const sdk = this.style === "darwin" ? await appleSdk(search, this.#target.triple, driver) : undefined;
    // Once it is given a target, clang no longer reads the variable.
    const oldest = this.#target.triple.endsWith("-apple-darwin") ? this.#host.env.MACOSX_DEPLOYMENT_TARGET : undefined;
    const args = [
      ...flags,
      ...(sdk ? ["-isysroot", sdk] : []),
      ...(oldest ? [`-mmacosx-version-min=${oldest}`] : []),
      ...(this.#toolset()?.headers.flatMap((folder) => ["-idirafter", folder]) ?? []),
      ...driver.args,
    ];
    return { ...driver, args, identity: shortDigest([driver.identity, args]) };
  }

  async #targetFlags(): Promise<string[]> {
    return clangTargetFlags(this.#target, await targetSpec(this.#probes, this.#rust, this.#target.triple));
  }

  async #identifyAny(command: [string, ...string[]]): Promise<AnyDriver> {
    const family = clFamily(command);
    if (!family) return this.#identify(command);
    const usual = this.#clang();
    const clang = async (own?: [string, ...string[]]): Promise<CDriver | undefined> =>
      own ? this.#identify(own) : usual ? this.#identify([usual]) : undefined;
    const targetFlags = family === "clang-cl" ? (await this.#targetFlags()).slice(0, 1) : [];
    return identifyCl(
      { host: this.#host, probes: this.#probes, toolset: this.#toolset(), targetFlags, clang },
      command,
      family,
    );
  }

  #withUsualOptions(driver: AnyDriver, work: string): CDriver {
    if (!isCl(driver)) return driver;
    if (driver.clang) return driver.clang;
    throw new RabiError(`${work} needs clang, and only \`cl.exe\` is installed`, {
      hint: installAdvice("clang", this.#rust.hostTriple),
    });
  }

  /** On Windows, the compiler that the `cc` crate would take, or else `clang-cl`. Bitcode and instruments need clang. */
  readonly #defaultCl = lazy(async (): Promise<AnyDriver | undefined> => {
    const { triple, crossLanguageLto, instrumentation } = this.#target;
    if (!this.#rust.msvc || !triple.endsWith("-msvc") || crossLanguageLto || instrumentation) return undefined;
    const program = msvcTool(this.#host, this.#toolset(), "cl") ?? llvmProgram(this.#host, this.#rust, "clang-cl");
    return program ? this.#identifyAny([program]) : undefined;
  });

  /** The compiler that `CC` or `CXX` names, unless it is one for another machine than the one that is being built for. */
  async #namedDriver(variable: string): Promise<AnyDriver | undefined> {
    const setting = this.#variable(variable);
    if (!setting) return undefined;
    // These need not be on the path.
    const installed =
      msvcTool(this.#host, this.#toolset(), setting) ??
      (/^clang(-cl)?(\.exe)?$/.test(setting) && this.#rust.msvc
        ? llvmProgram(this.#host, this.#rust, setting.replace(".exe", ""))
        : undefined);
    const driver = await this.#identifyAny(
      installed ? [installed] : namedCommand(this.#host, `\`${variable}\``, setting),
    );
    if (isCl(driver) && this.style !== "msvc") return undefined;
    if (this.#target.crossLanguageLto)
      return this.#matchesRust(driver) ? driver : this.#refuse(driver, "cross-language LTO");
    if (!this.#cross || driver.family !== "gcc" || setting !== this.#host.env[variable]?.trim()) return driver;
    const { stdout } = await this.#probes.ask({ program: driver.program, args: [...driver.args, "-dumpmachine"] });
    return gnuTriple(stdout.trim()) === gnuTriple(this.#rust.hostTriple) ? undefined : driver;
  }

  /** Another machine's objects, bitcode and coverage counters are best served by the LLVM that rustc has. */
  #clang(): string | undefined {
    const wantsMatch = this.#cross || this.#target.crossLanguageLto || this.#target.instrumentation?.coverage;
    const matching = wantsMatch ? findProgram(this.#host, `clang-${llvmMajor(this.#rust)}`) : undefined;
    return matching ?? llvmProgram(this.#host, this.#rust, "clang");
  }

  readonly #defaultDriver = lazy(async (): Promise<CDriver> => {
    const library = await this.cLibrary();
    const hosts = this.#clang() ?? (library?.found ? this.#hostsGcc() : undefined);
    // A gcc that is made for the target comes with the library that was not found elsewhere.
    const lacksLibrary = library !== undefined && !library.hasHeaders && this.style === "elf";
    const made = this.#gcc(["cc", "gcc"]);
    const program = library?.zig?.clang ?? (lacksLibrary ? (made ?? hosts) : (hosts ?? made));
    if (!program) {
      const message = `cannot find a C compiler for ${this.#target.triple}, which is also needed to link`;
      throw new RabiError(message, { hint: installAdvice(this.#cross ? "clang" : "compiler", this.#rust.hostTriple) });
    }
    const driver = await this.#identify([program]);
    return !this.#target.crossLanguageLto || this.#matchesRust(driver)
      ? driver
      : this.#refuse(driver, "cross-language LTO");
  });

  #matchesRust(driver: AnyDriver): boolean {
    return clangMajor(driver) === llvmMajor(this.#rust);
  }

  #refuse({ program, version }: AnyDriver, what: string): never {
    const major = llvmMajor(this.#rust);
    throw new RabiError(`${what} needs clang ${major}, since that is the LLVM of this rustc`, {
      notes: [`found ${version} at ${program}`],
      hint: `${installLlvmAdvice(["clang", "lld"], major, this.#rust.hostTriple)}, and leave \`CC\` unset`,
    });
  }
}
