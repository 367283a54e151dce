import path from "node:path";
import { lazy, memoize, unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import { findProgram } from "../base/process.js";
import {
  type CDriver,
  findVersioned,
  INSTALL_CLANG,
  identifyDriver,
  namedCommand,
  programIdentity,
  splitWords,
  targetVariable,
} from "./c-compiler.js";
import type { Probes } from "./probes.js";
import type { RustToolchain } from "./rust-toolchain.js";

export type Language = "c" | "c++" | "assembly" | "llvm-ir";

export interface Tool {
  program: string;
  args: string[];
  identity: string;
}

export interface Linker {
  /** Its `args` select lld, where there is one. */
  driver: CDriver;
  /** The linker that the driver starts. */
  core: string | undefined;
  isLld: boolean;
  identity: string;
  /** Where the driver finds libraries by itself. */
  libraryFolders: string[];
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
  readonly #triple: string;
  readonly #configuredLinker: string | undefined;

  constructor(host: Host, probes: Probes, rust: RustToolchain, triple: string, configuredLinker?: string) {
    this.#host = host;
    this.#probes = probes;
    this.#rust = rust;
    this.#triple = triple;
    this.#configuredLinker = configuredLinker;
  }

  readonly compiler = memoize(async (language: Language): Promise<CDriver> => {
    const variable = language === "c++" && this.#variable("CXX") ? "CXX" : "CC";
    const setting = this.#variable(variable);
    const named = setting ? await this.#identify(namedCommand(this.#host, `\`${variable}\``, setting)) : undefined;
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

  readonly linker = lazy(async (): Promise<Linker> => {
    const configured = this.#configuredLinker;
    const base = await (configured
      ? this.#identify(namedCommand(this.#host, "the `linker` setting", configured))
      : this.#defaultDriver());
    const lld = configured ? undefined : this.#findLld(base);
    const driver = lld ? { ...base, args: [...base.args, `-B${path.dirname(lld)}`, "-fuse-ld=lld"] } : base;
    const core = lld ?? findProgram(this.#host, "ld");
    return {
      driver,
      core,
      isLld: lld !== undefined,
      identity: shortDigest([base.identity, core && programIdentity(this.#host, core), this.#rust.identity]),
      libraryFolders: await this.#libraryFolders(base),
    };
  });

  readonly archiver = lazy((): Tool => {
    const setting = this.#variable("AR");
    if (setting) return this.#tool(namedCommand(this.#host, "`AR`", setting));
    const found = this.#cross ? findVersioned(this.#host, "llvm-ar") : undefined;
    return this.#required("ar", found ?? findProgram(this.#host, "ar") ?? findVersioned(this.#host, "llvm-ar"));
  });

  readonly objcopy = lazy((): Tool => {
    const found = this.#rustTool("rust-objcopy") ?? findVersioned(this.#host, "llvm-objcopy");
    return this.#required("objcopy", found ?? findProgram(this.#host, "objcopy"));
  });

  get #cross(): boolean {
    return this.#triple !== this.#rust.hostTriple;
  }

  #variable(name: string): string | undefined {
    return targetVariable(this.#host, name, this.#triple, this.#cross);
  }

  #identify(command: [string, ...string[]]): Promise<CDriver> {
    return identifyDriver(this.#host, this.#probes, command);
  }

  readonly #defaultDriver = lazy((): Promise<CDriver> => {
    const clang = findVersioned(this.#host, "clang");
    if (clang) return this.#identify(this.#cross ? [clang, `--target=${this.#triple}`] : [clang]);
    const cc = this.#cross ? undefined : (findProgram(this.#host, "cc") ?? findProgram(this.#host, "gcc"));
    if (cc) return this.#identify([cc]);
    throw new RabiError(`cannot find a C compiler for ${this.#triple}, which is also needed to link`, {
      hint: INSTALL_CLANG,
    });
  });

  /** Clang's own lld, else the one that comes with Rust. */
  #findLld(driver: CDriver): string | undefined {
    const home = path.dirname(this.#host.files.realPath(driver.program));
    const own = (): string | undefined =>
      findProgram(this.#host, path.join(home, "ld.lld")) ?? findProgram(this.#host, "ld.lld");
    const rusts = (): string | undefined => this.#rustTool(path.join("gcc-ld", "ld.lld"));
    return driver.family === "clang" ? (own() ?? rusts()) : (rusts() ?? own());
  }

  async #libraryFolders({ program, args, identity }: CDriver): Promise<string[]> {
    const libraryPath = this.#host.env.LIBRARY_PATH;
    const probe = { program, args: [...args, "-print-search-dirs"], given: [identity, libraryPath] };
    const listed = (await this.#probes.ask(probe)).stdout.match(/^libraries: =?(.*)$/m)?.[1];
    const folders = [listed, libraryPath].flatMap((list) => list?.split(path.delimiter) ?? []).filter(Boolean);
    // Through the real path, since `/lib/../lib64` means something else where `/lib` is a link.
    const real = folders.map((folder) => path.resolve(this.#host.cwd, this.#host.files.realPath(folder)));
    return unique(real).filter((folder) => this.#host.files.isFolder(folder));
  }

  #rustTool(name: string): string | undefined {
    const { sysroot, hostTriple } = this.#rust;
    return findProgram(this.#host, path.join(sysroot, "lib", "rustlib", hostTriple, "bin", name));
  }

  #required(name: string, program: string | undefined): Tool {
    if (program) return this.#tool([program]);
    throw new RabiError(`cannot find \`${name}\``, {
      hint: "install binutils or LLVM (Debian and Ubuntu: `apt-get install binutils`)",
    });
  }

  #tool([program, ...args]: [string, ...string[]]): Tool {
    return { program, args, identity: shortDigest([programIdentity(this.#host, program), args]) };
  }
}
