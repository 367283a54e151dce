// Chooses the C compiler for each language, and gives it the flags for the target and its C library.

import { lazy, memoize } from "../../base/collections.js";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { appleSdk } from "../apple-sdk.js";
import {
  type CDriver,
  clangMajor,
  identifyDriver,
  namedCommand,
  ownVariable,
  splitWords,
  targetVariable,
} from "../c-compiler.js";
import { llvmMajor } from "../find-rust.js";
import { installAdvice, installLlvmAdvice } from "../install-advice.js";
import { hostsGcc } from "../libc/gcc-runtime.js";
import { TargetLibrary } from "../libc/target-library.js";
import { type AnyDriver, clFamily, identifyCl, isCl } from "../msvc/cl-driver.js";
import { findToolset, llvmProgram, msvcTool } from "../msvc/toolset.js";
import type { Language } from "../native-tools.js";
import {
  clangTargetFlags,
  gnuTriple,
  hasOwnLibraries,
  isCross,
  type LinkStyle,
  linkStyleOf,
  type TargetSearch,
  targetSpec,
} from "../target.js";

type CommandWords = [program: string, ...args: string[]];

/** The C compilers for one target. Each is looked for when it is first needed. */
export class Compilers {
  readonly search: TargetSearch;
  readonly style: LinkStyle;
  readonly library: TargetLibrary;

  constructor(search: TargetSearch, store: string) {
    this.search = search;
    this.style = linkStyleOf(search.target);
    this.library = new TargetLibrary({ ...search, store, clang: () => this.clang() });
  }

  readonly forLanguage = memoize(async (language: Language): Promise<AnyDriver> => {
    const { rust, target } = this.search;
    const named = await this.named(language === "c++" && this.variable("CXX") ? "CXX" : "CC");
    const isFit = named && (language !== "llvm-ir" || named.family !== "gcc");
    let driver = isFit ? named : ((await this.#defaultCl()) ?? (await this.defaultDriver()));
    if (language === "c++") driver = { ...driver, args: [...driver.args, ...(driver.library?.cxxFlags ?? [])] };
    if (language === "assembly") driver = this.withGnuOptions(driver, "compiling assembly");
    if (language === "llvm-ir") driver = this.withGnuOptions(driver, "compiling LLVM IR");
    if (language === "llvm-ir" && driver.family !== "clang") {
      throw new RabiError("only clang compiles LLVM IR, and it is not installed", {
        hint: installAdvice("clang", rust.hostTriple),
      });
    }
    if (target.instrumentation?.coverage) this.#requireRustsLlvm(driver, "the coverage of C");
    return driver;
  });

  /** Gives the compiler that `CC` or `CXX` names, unless that one cannot be meant for the target. */
  async named(variable: "CC" | "CXX"): Promise<AnyDriver | undefined> {
    const { host, probes, rust, target } = this.search;
    const setting = this.variable(variable);
    if (!setting) return undefined;
    // The compilers that come with Visual Studio need not be on the path.
    const installed =
      msvcTool(host, this.toolset(), setting) ??
      (/^clang(-cl)?(\.exe)?$/.test(setting) && rust.msvc
        ? llvmProgram(host, rust, setting.replace(".exe", ""))
        : undefined);
    const driver = await this.#identifyAny(installed ? [installed] : namedCommand(host, `\`${variable}\``, setting));
    if (isCl(driver) && this.style !== "msvc") return undefined;
    if (target.crossLanguageLto) this.#requireRustsLlvm(driver, "cross-language LTO");
    const isForAllTargets = setting === host.env[variable]?.trim();
    if (!isCross(target, rust) || driver.family !== "gcc" || !isForAllTargets) return driver;
    const { stdout } = await probes.ask({ program: driver.program, args: [...driver.args, "-dumpmachine"] });
    return gnuTriple(stdout.trim()) === gnuTriple(rust.hostTriple) ? undefined : driver;
  }

  /** Gives the compiler that links, and that compiles too unless `CC` names another. */
  readonly defaultDriver = lazy(async (): Promise<CDriver> => {
    const { rust, target } = this.search;
    const library = await this.library.find();
    const general = this.clang() ?? (library?.found ? hostsGcc(this.search) : undefined);
    const targetsGcc = this.gcc(["cc", "gcc"]);
    // If no headers were found elsewhere, a gcc that is made for the target probably comes with them.
    const prefersGcc = library !== undefined && !library.hasHeaders && this.style === "elf";
    const program = library?.zig?.clang ?? (prefersGcc ? (targetsGcc ?? general) : (general ?? targetsGcc));
    if (!program) {
      throw new RabiError(`cannot find a C compiler for ${target.triple}, which is also needed to link`, {
        hint: installAdvice(isCross(target, rust) ? "clang" : "compiler", rust.hostTriple),
      });
    }
    const driver = await this.identify([program]);
    if (target.crossLanguageLto) this.#requireRustsLlvm(driver, "cross-language LTO");
    return driver;
  });

  /** Finds clang. For another machine's objects, for bitcode and for coverage it prefers the one of rustc's LLVM. */
  clang(): string | undefined {
    const { host, rust, target } = this.search;
    const wantsMatch = isCross(target, rust) || target.crossLanguageLto || target.instrumentation?.coverage;
    const matching = wantsMatch ? findProgram(host, `clang-${llvmMajor(rust)}`) : undefined;
    return matching ?? llvmProgram(host, rust, "clang");
  }

  /** Finds the gcc that is made for the target. `nativeNames` are what it may be called if the target is this machine. */
  gcc(nativeNames: string[]): string | undefined {
    const { host, rust, target } = this.search;
    // MinGW's objects are made for another C runtime.
    if (this.style === "msvc") return undefined;
    const names = isCross(target, rust) ? [`${gnuTriple(target.triple)}-gcc`] : nativeNames;
    return names.map((name) => findProgram(host, name)).find(Boolean);
  }

  readonly toolset = lazy(() => findToolset(this.search.host, this.search.rust, this.search.target.triple));

  /** Reads an environment variable such as `CC`, in whichever spelling counts for the target. */
  variable(name: string): string | undefined {
    const { host, rust, target } = this.search;
    const takesZig = target.glibc && !target.cSysroot;
    // zig's headers need zig's clang, so as under cargo-zigbuild a compiler counts only if it is named for the target.
    if (takesZig && (name === "CC" || name === "CXX")) return ownVariable(host, name, target.triple);
    return targetVariable(host, name, target.triple, isCross(target, rust));
  }

  /** Identifies a clang or gcc, and adds the flags for the target and its C library. */
  async identify(command: CommandWords): Promise<CDriver> {
    const driver = await this.withTarget(await identifyDriver(this.search.host, this.search.probes, command));
    return this.library.adapt(driver, splitWords(this.variable("CFLAGS")));
  }

  /** Tells clang of the target. A gcc is made for one target, and stays as it is. */
  async withTarget(driver: CDriver): Promise<CDriver> {
    const { host, rust, target } = this.search;
    if (!(hasOwnLibraries(target, rust) || this.style === "msvc") || driver.family !== "clang") return driver;
    const flags = await this.#targetFlags();
    const sdk = this.style === "darwin" ? await appleSdk(this.search, driver) : undefined;
    // Once it is given a target, clang no longer reads the variable.
    const oldest = target.triple.endsWith("-apple-darwin") ? host.env.MACOSX_DEPLOYMENT_TARGET : undefined;
    const args = [
      ...flags,
      ...(sdk ? ["-isysroot", sdk] : []),
      ...(oldest ? [`-mmacosx-version-min=${oldest}`] : []),
      ...(this.toolset()?.headers.flatMap((folder) => ["-idirafter", folder]) ?? []),
      ...driver.args,
    ];
    return { ...driver, args, identity: shortDigest([driver.identity, args]) };
  }

  /** Gives clang in place of a compiler that takes Microsoft's options. `work` says what needs it, for the error. */
  withGnuOptions(driver: AnyDriver, work: string): CDriver {
    if (!isCl(driver)) return driver;
    if (driver.clang) return driver.clang;
    throw new RabiError(`${work} needs clang, and only \`cl.exe\` is installed`, {
      hint: installAdvice("clang", this.search.rust.hostTriple),
    });
  }

  async #targetFlags(): Promise<string[]> {
    const { probes, rust, target } = this.search;
    return clangTargetFlags(target, await targetSpec(probes, rust, target.triple));
  }

  async #identifyAny(command: CommandWords): Promise<AnyDriver> {
    const family = clFamily(command);
    if (!family) return this.identify(command);
    const usual = this.clang();
    const clang = async (own?: CommandWords): Promise<CDriver | undefined> =>
      own ? this.identify(own) : usual ? this.identify([usual]) : undefined;
    const targetFlags = family === "clang-cl" ? (await this.#targetFlags()).slice(0, 1) : [];
    return identifyCl({ ...this.search, toolset: this.toolset(), targetFlags, clang }, command, family);
  }

  /** On Windows, gives the compiler that the `cc` crate would take, or else `clang-cl`. */
  readonly #defaultCl = lazy(async (): Promise<AnyDriver | undefined> => {
    const { host, rust, target } = this.search;
    const needsClang = target.crossLanguageLto || target.instrumentation;
    if (!rust.msvc || !target.triple.endsWith("-msvc") || needsClang) return undefined;
    const program = msvcTool(host, this.toolset(), "cl") ?? llvmProgram(host, rust, "clang-cl");
    return program ? this.#identifyAny([program]) : undefined;
  });

  #requireRustsLlvm(driver: AnyDriver, work: string): void {
    const { rust } = this.search;
    const major = llvmMajor(rust);
    if (clangMajor(driver) === major) return;
    throw new RabiError(`${work} needs clang ${major}, since that is the LLVM of this rustc`, {
      notes: [`found ${driver.version} at ${driver.program}`],
      hint: `${installLlvmAdvice(["clang", "lld"], major, rust.hostTriple)}, and leave \`CC\` unset`,
    });
  }
}

/** Is for `catch`, where a missing or unfit compiler is no reason to stop. It throws any other error again. */
export function ignoreUsersError(error: unknown): undefined {
  if (!(error instanceof RabiError)) throw error;
}
