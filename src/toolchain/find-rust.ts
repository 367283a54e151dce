import path from "node:path";
import { allEnded } from "../base/collections.js";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import { digestOf, shortDigest } from "../base/digest.js";
import type { FileView } from "../base/files/file-view.js";
import { stampOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { isInside } from "../base/paths.js";
import { nearNames } from "../base/suggest.js";
import { quotedList } from "../base/text.js";
import type { Config } from "../manifest/config/model.js";
import { findMsvcInstallations } from "./msvc/installations.js";
import { targetNameOf } from "./platform-rules.js";
import type { Probes } from "./probes.js";
import type { RustToolchain } from "./rust-toolchain.js";
import { isRustupProxy, rustupHomeOf, toolchainSelection } from "./rustup.js";

export const INSTALL_RUST = "install Rust with rustup, or with your system's package manager";

/** This is the first release that takes `-` for the standard output, and whose rustdoc has `--test-run-directory`. */
const OLDEST_RUST = 72;
const PRINT_CFG = ["--print", "cfg"];

/** Finds the real rustc behind rustup's proxy, which would cost time at every start. */
export async function findRust(host: Host, config: Config, probes: Probes): Promise<RustToolchain> {
  const named = findProgram(host, config.rustc ?? "rustc");
  if (!named) {
    const hint = config.rustc ? "`RUSTC` or `build.rustc` names it: correct or remove that setting" : INSTALL_RUST;
    throw new RabiError(`cannot find the Rust compiler \`${config.rustc ?? "rustc"}\``, { hint });
  }
  const [rustupHome, isProxy] = [rustupHomeOf(host), isRustupProxy(host, named)];
  const ask = async (program: string, args: string[], more: object): Promise<string> => {
    const result = await probes.ask({ program, args, ...more });
    if (result.succeeded) return result.stdout.trim();
    throw new RabiError(`\`${[path.basename(program), ...args].join(" ")}\` failed with ${result.ending}`, {
      notes: [result.stderr.trim()].filter(Boolean),
      hint: "check the toolchain (`+NAME`, rust-toolchain.toml), `--target` and `RUSTFLAGS`",
    });
  };

  const sysroot = await ask(named, ["--print", "sysroot"], toolchainSelection(host, isProxy));
  const sibling = (name: string): string | undefined => findProgram(host, path.join(sysroot, "bin", name));
  const rustc = (isProxy && sibling("rustc")) || named;
  const core = compilerFiles(host, sysroot);
  const env: Record<string, string> = isInside(sysroot, rustupHome)
    ? { RUSTUP_HOME: rustupHome, RUSTUP_TOOLCHAIN: path.basename(sysroot) }
    : {};
  const isWrapped = !isInside(host.files.realPath(rustc), host.files.realPath(sysroot));
  // Variables such as `RUSTC_BOOTSTRAP`, `RUSTC_OVERRIDE_VERSION_STRING` and `RUST_TARGET_PATH` change the answers.
  const variables = Object.keys(host.env).filter((name) => /^RUSTC?_/.test(name));
  const given = [sysroot, variables.sort().map((name) => [name, host.env[name]])];
  // An answer for `more` flags is not shared, since they may name a file or this very processor.
  const askCompiler = (args: string[], more: string[] = []): Promise<string> =>
    ask(rustc, [...args, ...more], {
      env,
      watch: [...core, ...more.filter((arg) => arg.endsWith(".json"))],
      given,
      isShared: !isWrapped && more.length === 0,
    });
  // Nearly every build asks for the cfgs next.
  const [version] = await allEnded([askCompiler(["-vV"]), askCompiler(PRINT_CFG).catch(() => {})]);
  const field = (name: string): string | undefined => version.match(new RegExp(`^${name}: (.*)$`, "m"))?.[1];
  const [hostTriple, release] = [field("host"), field("release")];
  if (!hostTriple || !release) {
    throw new RabiError(`\`${rustc}\` does not answer \`-vV\` as rustc does`, { hint: "check the `RUSTC` variable" });
  }

  if (!isAtLeast({ release }, OLDEST_RUST)) {
    throw new RabiError(`rabi needs Rust 1.${OLDEST_RUST} or later, and ${rustc} is Rust ${release}`, {
      hint: "run `rustup update`, or name a newer compiler in `RUSTC`",
    });
  }
  // A compiler built at home keeps its version while it changes; a script in front of one may add anything.
  const homeMade = release.endsWith("-dev") ? core.map((file) => stampOf(host.files.stat(file))) : [];
  const front = isWrapped ? host.files.read(rustc) : undefined;
  return {
    rustc,
    rustdoc: config.rustdoc ?? sibling("rustdoc") ?? "rustdoc",
    cargo: sibling("cargo") ?? findProgram(host, "cargo"),
    sysroot,
    hostTriple,
    release,
    llvmVersion: field("LLVM version"),
    version,
    identity: shortDigest([
      version,
      core.map((file) => host.files.stat(file)?.size),
      homeMade,
      front && digestOf(front),
    ]),
    env,
    msvc: hostTriple.includes("-windows-") ? await findMsvcInstallations(host, probes) : undefined,
    printCfg: async (triple, rustflags) => {
      const flags = [...(triple ? targetArguments({ release }, triple) : []), ...rustflags];
      const cfg = await askCompiler(PRINT_CFG, flags).catch(async (error: unknown) => {
        const said = error instanceof RabiError ? (error.diagnostics[0]?.notes?.join() ?? "") : "";
        if (!triple || triple.endsWith(".json") || !/could not find specification for target/i.test(said)) throw error;
        throw unknownTarget(triple, (await askCompiler(["--print", "target-list"])).split(/\r?\n/));
      });
      return cfg.split("\n");
    },
  };
}

/** People often write only some parts of a triple, as in `aarch64-linux-gnu`. */
function unknownTarget(triple: string, known: readonly string[]): RabiError {
  const fuller = known.filter((name) => triple.split("-").every((part) => name.split("-").includes(part)));
  const near = (fuller.length > 0 ? fuller : nearNames(triple, known)).slice(0, 3);
  const listing = "`rustc --print target-list` shows all";
  return new RabiError(`there is no target \`${triple}\``, {
    hint: near.length > 0 ? `did you mean ${quotedList(near, "or")}? ${listing}` : listing,
  });
}

/** Whether the compiler is of release 1.`minor` or later. */
export function isAtLeast(toolchain: Pick<RustToolchain, "release">, minor: number): boolean {
  return Number(toolchain.release.split(".")[1]) >= minor;
}

/** Gives the arguments that tell rustc a target. Since 1.95 it takes one from a JSON file only as an unstable option. */
export function targetArguments(toolchain: Pick<RustToolchain, "release">, triple: string): string[] {
  const isGated = triple.endsWith(".json") && isAtLeast(toolchain, 95);
  return ["--target", triple, ...(isGated ? ["-Zunstable-options"] : [])];
}

/** Gives the part of a sysroot that is Rust's alone. The sysroot of a distribution's Rust is all of `/usr`. */
export function rustlibOf(sysroot: string): string {
  return path.join(sysroot, "lib", "rustlib");
}

/** Where the `rust-src` component lies. */
export function rustSourceFolder({ sysroot }: RustToolchain): string {
  return path.join(rustlibOf(sysroot), "src", "rust");
}

/** The folder with the standard library for a target. */
export function standardLibraryFolder(sysroot: string, triple: string): string {
  return path.join(rustlibOf(sysroot), targetNameOf(triple), "lib");
}

/** Finds the library of the helpers that compilers call, which also holds some C. */
export function compilerBuiltins(files: FileView, sysroot: string, triple: string): string[] {
  const folder = standardLibraryFolder(sysroot, triple);
  const rlibs = files.list(folder).filter(({ name }) => /^libcompiler_builtins-.*\.rlib$/.test(name));
  return rlibs.map(({ name }) => path.join(folder, name));
}

/** Finds one of the tools that come with the compiler, such as `rust-lld`. */
export function rustTool(host: Host, { sysroot, hostTriple }: RustToolchain, name: string): string | undefined {
  return findProgram(host, path.join(rustlibOf(sysroot), hostTriple, "bin", name));
}

export function llvmMajor(toolchain: RustToolchain): string {
  return toolchain.llvmVersion?.split(".")[0] ?? "";
}

/** Lists the files of a sysroot that the compiler's identity stands for. */
export function compilerFiles(host: Host, sysroot: string): string[] {
  return ["bin", "lib"].flatMap((name) =>
    host.files
      .list(path.join(sysroot, name))
      .filter((entry) => /^(rustc(\.exe)?$|(lib)?(rustc_driver|LLVM[-.].*rust-))/.test(entry.name))
      .map((entry) => path.join(sysroot, name, entry.name)),
  );
}
