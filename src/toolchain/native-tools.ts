import path from "node:path";
import { lazy, memoize } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import { findProgram } from "../base/process.js";
import {
  type CDriver,
  clangMajor,
  findVersioned,
  INSTALL_CLANG,
  identifyDriver,
  namedCommand,
  programIdentity,
  splitWords,
  targetVariable,
} from "./c-compiler.js";
import { llvmMajor, rustTool } from "./find-rust.js";
import { findLinker, type Linker } from "./linker.js";
import { rulesFor } from "./platform-rules.js";
import type { Probes } from "./probes.js";
import type { RustToolchain } from "./rust-toolchain.js";
import { clangTargetFlags, gnuTriple, type LinkStyle, linkStyleOf, type NativeTarget, targetSpec } from "./target.js";

export type Language = "c" | "c++" | "assembly" | "llvm-ir";

export interface Tool {
  program: string;
  args: string[];
  identity: string;
}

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
];

/** The C compiler, linker and object tools for one target. Each is looked for when first needed. */
export class NativeTools {
  readonly #host: Host;
  readonly #probes: Probes;
  readonly #rust: RustToolchain;
  readonly #target: NativeTarget;

  constructor(host: Host, probes: Probes, rust: RustToolchain, target: NativeTarget) {
    this.#host = host;
    this.#probes = probes;
    this.#rust = rust;
    this.#target = target;
  }

  get style(): LinkStyle {
    return linkStyleOf(this.#target);
  }

  readonly compiler = memoize(async (language: Language): Promise<CDriver> => {
    const named = await this.#namedDriver(language === "c++" && this.#variable("CXX") ? "CXX" : "CC");
    const driver = named && (language !== "llvm-ir" || named.family === "clang") ? named : await this.#defaultDriver();
    if (language === "llvm-ir" && driver.family !== "clang") {
      throw new RabiError("only clang compiles LLVM IR, and it is not installed", { hint: INSTALL_CLANG });
    }
    return driver;
  });

  /** `CFLAGS` or `CXXFLAGS`, after `CPPFLAGS`. */
  environmentFlags(language: Language): string[] {
    if (language === "llvm-ir") return [];
    return ["CPPFLAGS", language === "c++" ? "CXXFLAGS" : "CFLAGS"].flatMap((name) => splitWords(this.#variable(name)));
  }

  /** Where the compiler looks for headers by itself, in order; folders that do not exist yet come first. */
  readonly headerFolders = memoize(async (language: Language): Promise<string[]> => {
    const { program, args, identity } = await this.compiler(language);
    const { stderr } = await this.#probes.ask({
      program,
      args: [...args, "-E", "-v", "-x", language === "c++" ? "c++" : "c", "-"],
      given: [identity, COMPILER_VARIABLES.map((name) => this.#host.env[name])],
    });
    const absent = [...stderr.matchAll(/^ignoring nonexistent directory "(.*)"$/gm)].map((match) => match[1] ?? "");
    const listed =
      stderr
        .match(/search starts here:\n((?: .*\n)+)End of search list/)?.[1]
        ?.trim()
        .split("\n") ?? [];
    return [...absent, ...listed].map((folder) => path.resolve(this.#host.cwd, folder.trim()));
  });

  readonly linker = lazy((): Promise<Linker> => {
    const [host, probes, rust, target] = [this.#host, this.#probes, this.#rust, this.#target];
    return findLinker({ host, probes, rust, target, driver: this.#defaultDriver });
  });

  readonly archiver = lazy((): Tool => {
    const setting = this.#variable("AR");
    if (setting) return this.#tool(namedCommand(this.#host, "`AR`", setting));
    const find = (name: string): string | undefined => findProgram(this.#host, name);
    const matching = (): string | undefined => find(`llvm-ar-${llvmMajor(this.#rust)}`);
    const llvm = (): string | undefined => matching() ?? findVersioned(this.#host, "llvm-ar");
    if (this.#target.crossLanguageLto) return this.#bitcodeArchiver(matching());
    // GNU ar can index ELF objects of any machine, but no other format.
    if (!this.#cross || rulesFor(this.#target.triple).flavor === "elf")
      return this.#required("ar", find("ar") ?? llvm());
    return this.#required("llvm-ar", llvm() ?? find(`${gnuTriple(this.#target.triple)}-ar`));
  });

  readonly objcopy = lazy((): Tool => {
    const found = rustTool(this.#host, this.#rust, "rust-objcopy") ?? findVersioned(this.#host, "llvm-objcopy");
    const gnu = this.#cross ? `${gnuTriple(this.#target.triple)}-objcopy` : "objcopy";
    return this.#required("objcopy", found ?? findProgram(this.#host, gnu));
  });

  /** For another machine: the variables that lead the `cc` crate to clang, where it would find no compiler by itself. */
  scriptVariables(): Record<string, string> {
    const { triple } = this.#target;
    const clang = this.#cross && !this.#variable("CC") ? this.#clang() : undefined;
    if (!clang || findProgram(this.#host, `${gnuTriple(triple)}-gcc`)) return {};
    const suffix = triple.replace(/[-.]/g, "_");
    const ar = findVersioned(this.#host, "llvm-ar");
    return {
      [`CC_${suffix}`]: clang,
      ...(!this.#variable("CXX") && { [`CXX_${suffix}`]: clang }),
      ...(ar && !this.#variable("AR") && { [`AR_${suffix}`]: ar }),
    };
  }

  get #cross(): boolean {
    return this.#target.triple !== this.#rust.hostTriple;
  }

  #variable(name: string): string | undefined {
    return targetVariable(this.#host, name, this.#target.triple, this.#cross);
  }

  async #identify(command: [string, ...string[]]): Promise<CDriver> {
    const driver = await identifyDriver(this.#host, this.#probes, command);
    if (!this.#cross || driver.family !== "clang") return driver;
    const flags = clangTargetFlags(this.#target, await targetSpec(this.#probes, this.#rust, this.#target.triple));
    const sdk = rulesFor(this.#target.triple).flavor === "darwin" ? this.#host.env.SDKROOT : undefined;
    const args = [...flags, ...(sdk ? ["-isysroot", sdk] : []), ...driver.args];
    return { ...driver, args, identity: shortDigest([driver.identity, args]) };
  }

  /** The compiler that `CC` or `CXX` names, unless that is a gcc for this machine and another one is being built for. */
  async #namedDriver(variable: string): Promise<CDriver | undefined> {
    const setting = this.#variable(variable);
    if (!setting) return undefined;
    const driver = await this.#identify(namedCommand(this.#host, `\`${variable}\``, setting));
    if (this.#target.crossLanguageLto) return this.#matchesRust(driver) ? driver : this.#refuseForLto(driver);
    if (!this.#cross || driver.family === "clang" || setting !== this.#host.env[variable]?.trim()) return driver;
    const { stdout } = await this.#probes.ask({ program: driver.program, args: [...driver.args, "-dumpmachine"] });
    return gnuTriple(stdout.trim()) === gnuTriple(this.#rust.hostTriple) ? undefined : driver;
  }

  /** Another machine's objects, and bitcode, are best served by the LLVM that rustc has. */
  #clang(): string | undefined {
    const wantsMatch = this.#cross || this.#target.crossLanguageLto;
    const matching = wantsMatch ? findProgram(this.#host, `clang-${llvmMajor(this.#rust)}`) : undefined;
    return matching ?? findVersioned(this.#host, "clang");
  }

  readonly #defaultDriver = lazy(async (): Promise<CDriver> => {
    const gcc = this.#cross ? [`${gnuTriple(this.#target.triple)}-gcc`] : ["cc", "gcc"];
    const program = this.#clang() ?? gcc.map((name) => findProgram(this.#host, name)).find(Boolean);
    if (!program) {
      const message = `cannot find a C compiler for ${this.#target.triple}, which is also needed to link`;
      throw new RabiError(message, { hint: INSTALL_CLANG });
    }
    const driver = await this.#identify([program]);
    return !this.#target.crossLanguageLto || this.#matchesRust(driver) ? driver : this.#refuseForLto(driver);
  });

  #matchesRust(driver: CDriver): boolean {
    return clangMajor(driver) === llvmMajor(this.#rust);
  }

  #refuseForLto({ program, version }: CDriver): never {
    const major = llvmMajor(this.#rust);
    throw new RabiError(`cross-language LTO needs clang ${major}, since that is the LLVM of this rustc`, {
      notes: [`found ${version} at ${program}`],
      hint: `install it (Debian and Ubuntu: \`apt-get install clang-${major} lld-${major}\`), and leave \`CC\` unset`,
    });
  }

  /** Only LLVM's own code can list the symbols in its bitcode. */
  #bitcodeArchiver(llvmAr: string | undefined): Tool {
    const home = path.dirname(this.#host.files.realPath(this.#clang() ?? "/"));
    const own = llvmAr ?? findProgram(this.#host, path.join(home, "llvm-ar"));
    const plugin = path.join(home, "..", "lib", "LLVMgold.so");
    const ar = own || !this.#host.files.isFile(plugin) ? undefined : findProgram(this.#host, "ar");
    return ar ? this.#tool([ar, "--plugin", plugin]) : this.#required(`llvm-ar-${llvmMajor(this.#rust)}`, own);
  }

  #required(name: string, program: string | undefined): Tool {
    if (program) return this.#tool([program]);
    throw new RabiError(`cannot find \`${name}\``, {
      hint: "install binutils or LLVM (Debian and Ubuntu: `apt-get install binutils llvm`)",
    });
  }

  #tool([program, ...args]: [string, ...string[]]): Tool {
    return { program, args, identity: shortDigest([programIdentity(this.#host, program), args]) };
  }
}
