import path from "node:path";
import { unique } from "../base/collections.js";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import { appleSdk } from "./apple-sdk.js";
import { type CDriver, clangMajor, gccMajor, identifyDriver, namedCommand, programIdentity } from "./c-compiler.js";
import { llvmMajor, rustTool } from "./find-rust.js";
import { installAdvice, installLlvmAdvice } from "./install-advice.js";
import { usesGlibc } from "./libc/glibc.js";
import { llvmProgram, type MsvcToolset, msvcFolders, msvcTool, msvcVariables } from "./msvc/toolset.js";
import { gnuTriple, isCross, type LinkStyle, linkStyleOf, type TargetSearch } from "./target.js";

export interface Linker {
  style: LinkStyle;
  /** A C compiler with the arguments that select lld, or the linker itself. */
  program: string;
  args: string[];
  /** Those of `args` that are there for lld. */
  lldArgs: string[];
  /** Whether the user named `program`. */
  isNamed: boolean;
  /** The linker that does the work in the end. */
  core: { program: string; args: string[] } | undefined;
  /** The family of the C compiler that drives the link, if one does. */
  family: CDriver["family"] | undefined;
  isLld: boolean;
  identity: string;
  /** Where libraries are found without a `-L`. */
  libraryFolders: string[];
  /** The C library that `args` lead the compiler to, if they do. */
  library?: CDriver["library"];
  /** Variables that the linker needs, such as `LIB` outside a developer prompt. The identity stands for them. */
  env?: Record<string, string>;
}

export interface LinkerSearch extends TargetSearch {
  toolset: MsvcToolset | undefined;
  /** Gives the C compiler to link through, where the style has one. */
  driver(): Promise<CDriver>;
  /** Leads the compiler that the `linker` setting names to the target's C library, if it needs that. */
  adaptNamed(driver: CDriver): Promise<CDriver>;
  /** Gives the folders of the target's C library, for a linker that has no compiler in front of it. */
  cLibraryFolders(): Promise<string[]>;
  /** Whether some objects were compiled with `-flto`. */
  lto: boolean;
}

const LLD: Record<LinkStyle, { name: string; flavor: string }> = {
  elf: { name: "ld.lld", flavor: "gnu" },
  "elf-direct": { name: "ld.lld", flavor: "gnu" },
  mingw: { name: "ld.lld", flavor: "gnu" },
  darwin: { name: "ld64.lld", flavor: "darwin" },
  msvc: { name: "lld-link", flavor: "link" },
  wasm: { name: "wasm-ld", flavor: "wasm" },
};

export function isDirect(style: LinkStyle): boolean {
  return style === "elf-direct" || style === "msvc" || style === "wasm";
}

export function findLinker(search: LinkerSearch): Promise<Linker> {
  const style = linkStyleOf(search.target);
  return isDirect(style) ? directLinker(search, style) : drivenLinker(search, style);
}

async function directLinker(search: LinkerSearch, style: LinkStyle): Promise<Linker> {
  const { host, rust, target, toolset } = search;
  const { name, flavor } = LLD[style];
  // rustc takes Microsoft's linker where there is one, but that cannot read bitcode.
  const microsoft = target.crossLanguageLto ? undefined : msvcTool(host, toolset, target.linker ?? "link");
  const isLld = !microsoft && (target.linker === undefined || /lld|wasm-ld/.test(path.basename(target.linker)));
  const named = target.linker === "rust-lld" ? undefined : target.linker;
  const lld = (): string | undefined =>
    rustTool(host, rust, "rust-lld") ??
    findProgram(host, `${name}-${llvmMajor(rust)}`) ??
    llvmProgram(host, rust, name);
  const found = microsoft ?? (named ? namedCommand(host, "the `linker` setting", named)[0] : lld());
  if (!found)
    throw new RabiError(`cannot find \`${name}\`, the linker for ${target.triple}`, {
      hint: installAdvice("clang", rust.hostTriple),
    });
  const args = /^(rust-)?lld(\.exe)?$/.test(path.basename(found)) ? ["-flavor", flavor] : [];
  const libraryFolders = style === "msvc" ? msvcFolders(host, toolset, "LIB") : await search.cLibraryFolders();
  const identity = shortDigest([programIdentity(host, found), rust.identity, libraryFolders]);
  return {
    style,
    program: found,
    args,
    lldArgs: [],
    isNamed: named !== undefined,
    core: { program: found, args },
    family: undefined,
    isLld,
    identity,
    libraryFolders,
    env: msvcVariables(host, toolset),
  };
}

async function drivenLinker(search: LinkerSearch, style: LinkStyle): Promise<Linker> {
  const { host, rust, target } = search;
  const driver = await (target.linker ? namedDriver(search, target.linker).then(search.adaptNamed) : search.driver());
  const cross = isCross(target, rust);
  const keepsOwn =
    target.linker !== undefined ||
    // Another machine's gcc knows its own linker best, and lld cannot load gcc's plug-in for LTO.
    (driver.family === "gcc" && ((cross && !driver.library) || search.lto)) ||
    // `-fuse-ld=lld` came with gcc 9.
    Number(gccMajor(driver)) < 9 ||
    // Only Apple's linker is sure to read the SDK that came with it.
    (style === "darwin" && rust.hostTriple.includes("-apple-") && !target.crossLanguageLto);
  const lld = keepsOwn ? undefined : findLld(search, driver, style);
  const extra = style === "mingw" && driver.family === "clang" ? await mingwFolders(search) : [];
  const sdk = style === "darwin" ? await appleSdk(search, driver) : undefined;
  const inSdk = sdk ? [path.join(sdk, "usr", "lib"), path.join(sdk, "System", "Library", "Frameworks")] : [];
  const listed = style === "darwin" ? inSdk : await libraryFolders(search, driver);
  // A wrapper that cannot be asked most likely ends in this machine's compiler.
  const isKnown = listed.length > 0 || !target.linker || cross || style === "darwin";
  const folders = isKnown ? listed : await libraryFolders(search, await search.driver());
  // conda's clang finds a sysroot by itself, and leaves it to its own linker to know of that.
  const sysroot = lld && driver.family === "clang" && !cross && !driver.library ? sysrootAmong(folders) : undefined;
  const lldArgs = [
    ...(lld ? [`-B${path.dirname(lld)}`, "-fuse-ld=lld"] : []),
    // Newer releases of lld refuse by default a version script that names a symbol which this build lacks.
    ...(lld && style === "elf" ? ["-Wl,--undefined-version"] : []),
  ];
  const args = [
    ...(sysroot ? [`--sysroot=${sysroot}`] : []),
    ...driver.args,
    ...(driver.family === "clang" && !target.linker ? ["-Qunused-arguments"] : []),
    ...lldArgs,
    ...extra.flatMap((folder) => [`-B${folder}`, `-L${folder}`]),
  ];
  const core = lld ?? findProgram(host, `${gnuTriple(target.triple)}-ld`) ?? findProgram(host, "ld");
  return {
    style,
    program: driver.program,
    args,
    lldArgs,
    isNamed: target.linker !== undefined,
    core: core === undefined ? undefined : { program: core, args: [] },
    family: driver.family,
    isLld: lld !== undefined,
    // Apple's linker records each object's mtime, and a debugger refuses one that the cache has put back later.
    // rustc names the SDK in the same way.
    env: style === "darwin" ? { ZERO_AR_DATE: "1", ...(sdk && { SDKROOT: sdk }) } : {},
    identity: shortDigest([driver.identity, core && programIdentity(host, core), rust.identity, ...inSdk]),
    libraryFolders: unique([...extra, ...folders]),
    library: driver.library,
  };
}

/** rustc asks nothing of a linker but to link, so a wrapper need not answer `--version`. */
async function namedDriver({ host, probes }: LinkerSearch, setting: string): Promise<CDriver> {
  const [program, ...args] = namedCommand(host, "the `linker` setting", setting);
  try {
    return await identifyDriver(host, probes, [program, ...args]);
  } catch (error) {
    if (!(error instanceof RabiError)) throw error;
    return { program, args, family: "gcc", version: "", identity: shortDigest([programIdentity(host, program), args]) };
  }
}

function sysrootAmong(folders: readonly string[]): string | undefined {
  return folders.map((folder) => folder.match(/^(.*-conda[^/]*\/sysroot)\/(usr\/)?lib(64)?$/)?.[1]).find(Boolean);
}

/**
 * Finds clang's own lld or the one that comes with Rust. For ELF it takes the newer, which is quicker. Bitcode needs the
 * lld of rustc's LLVM.
 */
function findLld({ host, rust, target }: LinkerSearch, driver: CDriver, style: LinkStyle): string | undefined {
  const { name } = LLD[style];
  const beside = (): string | undefined =>
    findProgram(host, path.join(path.dirname(host.files.realPath(driver.program)), name));
  if (driver.library?.zig) return path.join(path.dirname(driver.library.zig.clang), name);
  const rusts = (): string | undefined => rustTool(host, rust, path.join("gcc-ld", name));
  if (driver.family !== "clang") return rusts() ?? findProgram(host, name);
  const isOlder = style === "elf" && Number(clangMajor(driver)) < Number(llvmMajor(rust));
  if (!target.crossLanguageLto) return (isOlder && rusts()) || (beside() ?? findProgram(host, name) ?? rusts());
  const matching = beside() ?? rusts();
  if (matching) return matching;
  throw new RabiError(`cross-language LTO needs the lld of LLVM ${llvmMajor(rust)}`, {
    hint: installLlvmAdvice(["lld"], llvmMajor(rust), rust.hostTriple),
  });
}

/** Clang does not find libgcc in the folders that distributions give MinGW. */
async function mingwFolders({ host, probes, target }: LinkerSearch): Promise<string[]> {
  const gcc = findProgram(host, `${gnuTriple(target.triple)}-gcc`);
  const libgcc = gcc && (await probes.ask({ program: gcc, args: ["-print-libgcc-file-name"] })).stdout.trim();
  return libgcc && path.isAbsolute(libgcc) ? [path.dirname(libgcc)] : [];
}

async function libraryFolders({ host, probes, rust, target }: LinkerSearch, driver: CDriver): Promise<string[]> {
  if (driver.library?.sysroot !== undefined) return driver.library.libraryFolders;
  const cross = isCross(target, rust);
  const libraryPath = cross ? undefined : host.env.LIBRARY_PATH;
  const probe = {
    program: driver.program,
    args: [...driver.args, "-print-search-dirs"],
    given: [driver.identity, libraryPath],
  };
  const listed = (await probes.ask(probe)).stdout.match(/^libraries: =?(.*)$/m)?.[1];
  const own = cross ? [`/usr/${gnuTriple(target.triple)}/lib`] : [];
  const folders = [...[listed, libraryPath].flatMap((list) => list?.split(path.delimiter) ?? []), ...own].filter(
    Boolean,
  );
  // The real path is needed, since `/lib/../lib64` means something else where `/lib` is a link.
  const real = unique(folders.map((folder) => path.resolve(host.cwd, host.files.realPath(folder))));
  // Clang lists this machine's own folders for every target, and `musl-gcc` those of the gcc behind it.
  const shunsGlibc = !usesGlibc(target.triple) && !target.triple.endsWith(".json");
  const isHosts = (folder: string): boolean =>
    /^(\/usr)?\/lib(32|64)?$/.test(folder) || (shunsGlibc && host.files.isFile(path.join(folder, "libc.so.6")));
  return real.filter((folder) => host.files.isFolder(folder) && !(cross && isHosts(folder)));
}
