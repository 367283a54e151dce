// Finds bindgen and the libclang that it is to load, and builds a pinned bindgen where the machine has none.

import path from "node:path";
import { startupFolder } from "../base/cache-root.js";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { lastLines } from "../base/last-lines.js";
import { runTool } from "../process/run.js";
import { type CDriver, clangMajor, identifyDriver, programIdentity } from "./c-compiler.js";
import { installAdvice } from "./install-advice.js";
import { llvmProgram } from "./msvc/toolset.js";
import type { Probes } from "./probes.js";
import type { RustToolchain } from "./rust-toolchain.js";
import { compareVersions } from "./versions.js";

export const PINNED_BINDGEN = "0.72.1";
/** This is the first release with `--allowlist-file`. */
const OLDEST_BINDGEN = "0.60.0";
/** From each of these releases of libclang on, an older bindgen panics or takes defined structs for opaque ones. */
const NEEDED_BY_LIBCLANG: [major: number, bindgen: string][] = [
  [16, "0.62.0"],
  [22, "0.72.1"],
];

export interface ToolSearch {
  host: Host;
  probes: Probes;
  rust: RustToolchain;
}

export interface Bindgen {
  program: string;
  version: string;
  /** It changes whenever the program does. */
  identity: string;
  /** If this is undefined, bindgen searches by itself. */
  libclang: Libclang | undefined;
}

export interface Libclang {
  folder: string;
  major: number;
  /** The folder with clang's own headers below it, such as `include/stddef.h`. */
  resourceFolder: string;
}

export function isRelease(version: string, oldest: string): boolean {
  return compareVersions(version, oldest) >= 0;
}

/** Finds the bindgen on the path if it can serve, or else the pinned one if that has been built. */
export async function findBindgen(search: ToolSearch, compiler?: CDriver): Promise<Bindgen | undefined> {
  const { host, probes } = search;
  const libraries = await libclangChoices(search, compiler);
  const pinned = pinnedProgram(host);
  for (const name of ["bindgen", pinned]) {
    const program = findProgram(host, name);
    if (!program) continue;
    const { stdout } = await probes.ask({ program, args: ["--version"], env: libclangVariable(libraries[0]) });
    const version = stdout.match(/^bindgen (\d+\.\d+\.\d+)/)?.[1];
    if (!version || !isRelease(version, OLDEST_BINDGEN)) continue;
    const libclang = libraries.find(({ major }) =>
      NEEDED_BY_LIBCLANG.every(([first, needed]) => major < first || isRelease(version, needed)),
    );
    if (!libclang && libraries.length > 0) continue;
    return { program, version, libclang, identity: name === pinned ? version : programIdentity(host, program) };
  }
  return undefined;
}

export function libclangVariable(libclang: Libclang | undefined): Record<string, string> {
  return libclang ? { LIBCLANG_PATH: libclang.folder } : {};
}

/** The libclang of the crate's own compiler reads its flags best. A user's `LIBCLANG_PATH` is left to bindgen. */
export async function libclangChoices({ host, probes, rust }: ToolSearch, compiler?: CDriver): Promise<Libclang[]> {
  if (host.env.LIBCLANG_PATH) return [];
  const usual = llvmProgram(host, rust, "clang");
  const drivers = [compiler, usual ? await identifyDriver(host, probes, [usual]) : undefined];
  const choices: Libclang[] = [];
  for (const driver of drivers) {
    if (driver?.family !== "clang") continue;
    const { program, args, identity } = driver;
    const { stdout } = await probes.ask({ program, args: [...args, "-print-resource-dir"], given: identity });
    const resourceFolder = stdout.trim();
    // The resource folder is `PREFIX/lib/clang/VERSION`, and Windows keeps its libraries in `PREFIX/bin`.
    const folder = ["../..", "../../../bin", "../../../lib64"]
      .map((relative) => path.resolve(resourceFolder, relative))
      .find((one) => host.files.list(one).some(({ name }) => /^libclang(-\d+)?\.(so|dylib|dll)\b/.test(name)));
    if (resourceFolder && folder) choices.push({ folder, major: Number(clangMajor(driver)), resourceFolder });
  }
  return choices;
}

/** The cache evicts no folder from here. */
function pinnedRoot(host: Host): string {
  return path.join(startupFolder(host), `bindgen-${PINNED_BINDGEN}`);
}

function pinnedProgram(host: Host): string {
  return path.join(pinnedRoot(host), "bin", "bindgen");
}

/** The user's settings for their own crates are not meant for a tool. */
const PLAIN_BUILD = {
  ...{ RUSTFLAGS: undefined, CARGO_ENCODED_RUSTFLAGS: "", CARGO_TARGET_DIR: undefined },
  ...{ CARGO_PROFILE_DEV_DEBUG: "false", CARGO_PROFILE_DEV_DEBUG_ASSERTIONS: "false" },
};

/** cargo locks the folder and moves the finished program into it, so two builds may do this at once. */
export async function buildPinnedBindgen({ host, rust }: ToolSearch, offline: boolean): Promise<void> {
  const hint = installAdvice("bindgen", rust.hostTriple);
  const problem = `there is no bindgen ${OLDEST_BINDGEN} or later on the path that suits this machine's libclang`;
  if (!rust.cargo) throw new RabiError(`${problem}, and no cargo to build one`, { hint });
  host.emit({ type: "status", verb: "Installing", text: `bindgen v${PINNED_BINDGEN} in rabi's cache, once` });
  const args = [
    ...["install", "bindgen-cli", `--version=${PINNED_BINDGEN}`, "--locked", "--force", "--color=never"],
    // An unoptimised build is ready several times sooner, and what it writes is cached.
    ...["--debug", "--no-default-features", "--features=runtime"],
    ...[`--target=${rust.hostTriple}`, `--root=${pinnedRoot(host)}`, ...(offline ? ["--offline"] : [])],
  ];
  const env = { ...rust.env, RUSTC: rust.rustc, ...PLAIN_BUILD };
  const result = await runTool(host, { program: rust.cargo, args, cwd: host.cwd, env });
  if (result.succeeded) return;
  throw new RabiError(`${problem}, and cargo could not build bindgen ${PINNED_BINDGEN}`, {
    notes: [lastLines(result.stderr, 10)],
    hint: offline ? `build once without \`--offline\`, or ${hint}` : hint,
  });
}
