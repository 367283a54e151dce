// Runs cargo on a workspace, to choose versions and download. Where it cannot read the manifests, it gets synthetic ones.

import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { realPathOf } from "../base/real-paths.js";
import { writeIfChanged } from "../base/write-file.js";
import { isDownloaded } from "../manifest/dependencies.js";
import { CARGO_MANIFEST } from "../manifest/manifest-files.js";
import type { Dependency, Package, Workspace } from "../manifest/model.js";
import { runTool } from "../process/run.js";
import { isAtLeast } from "../toolchain/find-rust.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";
import { syntheticFiles, syntheticManifest } from "./synthetic-workspace.js";

export interface CargoOptions {
  toolchain: RustToolchain;
  locked?: boolean | undefined;
  offline?: boolean | undefined;
  ignoreRustVersion?: boolean | undefined;
  /** The manifest to start from, if cargo can read it; by default the root's. */
  start?: string | undefined;
}

export interface CargoAnswer {
  stdout: string;
  /** The workspace's packages, by the path of the manifest that cargo was shown. */
  local: Map<string, Package>;
  isSynthetic: boolean;
}

export function usualLockFile(root: string): string {
  return path.join(root, "Cargo.lock");
}

export function lockFileOf({ root, lockFile }: Workspace): string {
  return lockFile ?? usualLockFile(root);
}

export function firstDownload({ packages }: Workspace): Dependency | undefined {
  return [...packages.values()].flatMap((pkg) => pkg.dependencies).find(({ request }) => isDownloaded(request));
}

/** The lock file changes only if the command succeeds. */
export async function askCargo(
  host: Host,
  workspace: Workspace,
  args: readonly string[],
  options: CargoOptions,
): Promise<CargoAnswer> {
  const lockFile = lockFileOf(workspace);
  const before = contentOf(lockFile);
  const isSynthetic = !workspace.suitsCargo || (await isCargoTooOld(host, workspace, options));
  const ask = async (folder: string, manifestOf: (pkg: Package) => string): Promise<CargoAnswer> => {
    const local = new Map([...workspace.packages.values()].map((pkg) => [manifestOf(pkg), pkg]));
    const cargoLock = isSynthetic ? usualLockFile(folder) : lockFile;
    // The setting must not lead cargo away from a synthetic workspace's lock file.
    const settings = workspace.lockFile ? [`resolver.lockfile-path=${JSON.stringify(cargoLock)}`] : [];
    const inUsersTerms = (text: string): string =>
      [...local].reduce(
        (told, [file, pkg]) => told.replaceAll(`(${path.dirname(file)})`, () => `(${pkg.folder})`),
        text.replaceAll(cargoLock, () => lockFile),
      );
    setContent(cargoLock, before);
    try {
      const own = [
        args[0] ?? "",
        "--manifest-path",
        (!isSynthetic && options.start) || path.join(folder, CARGO_MANIFEST),
        ...args.slice(1),
      ];
      const stdout = await runCargo(host, own, {
        ...options,
        settings,
        inUsersTerms,
        wanted: firstDownload(workspace),
      });
      if (before || firstDownload(workspace)) setContent(lockFile, contentOf(cargoLock));
      return { stdout, local, isSynthetic };
    } catch (error) {
      setContent(cargoLock, before);
      throw error;
    }
  };
  if (!isSynthetic) return ask(workspace.root, (pkg) => pkg.manifestPath);
  return inScratchFolder(syntheticFiles(workspace), (folder) =>
    ask(folder, (pkg) => path.join(folder, syntheticManifest(pkg))),
  );
}

/** A compiler that `RUSTC` names may be newer than the cargo that is at hand. */
async function isCargoTooOld(host: Host, { oldestCargo }: Workspace, { toolchain }: CargoOptions): Promise<boolean> {
  if (oldestCargo === undefined || !toolchain.cargo) return false;
  const version = await runCargo(host, ["--version"], { toolchain });
  return !isAtLeast({ release: version.split(" ")[1] ?? "" }, oldestCargo);
}

/** Gives `work` a folder with these files, and removes it afterwards. */
export async function inScratchFolder<Result>(
  files: Record<string, string>,
  work: (folder: string) => Promise<Result>,
): Promise<Result> {
  const folder = realPathOf(mkdtempSync(path.join(tmpdir(), "rabi-")));
  try {
    for (const [name, text] of Object.entries(files)) writeIfChanged(path.join(folder, name), text);
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

interface Manner extends CargoOptions {
  /** More values for `--config`. */
  settings?: readonly string[];
  /** Takes the paths of a synthetic workspace out of what cargo says. */
  inUsersTerms?(text: string): string;
  /** A dependency that makes cargo necessary. */
  wanted?: Dependency | undefined;
}

const STATUS = /^ +(Updating|Locking|Adding|Removing|Downgrading|Unchanged|Downloading|Downloaded|Blocking) (.*)/;

/** Gives cargo's standard output. Its progress and its warnings about versions become events. */
export async function runCargo(host: Host, given: readonly string[], manner: Manner): Promise<string> {
  const { toolchain, wanted, inUsersTerms = String } = manner;
  if (!toolchain.cargo) {
    const cause = wanted ? `\`${wanted.name}\` has to be downloaded, which` : "this command";
    throw new RabiError(`${cause} takes cargo, and cargo is not installed`, {
      position: wanted?.position,
      hint: "install it with `rustup component add cargo` or your system's package manager",
    });
  }
  const settings = [
    ...(host.config ?? []),
    ...(manner.settings ?? []),
    ...(manner.ignoreRustVersion ? ['resolver.incompatible-rust-versions="allow"'] : []),
  ];
  const args = [
    ...settings.map((setting) => `--config=${setting}`),
    ...["--color=never", ...(manner.locked ? ["--locked"] : []), ...(manner.offline ? ["--offline"] : [])],
    ...given,
  ];
  const env = {
    ...toolchain.env,
    RUSTC: toolchain.rustc,
    CARGO_CACHE_RUSTC_INFO: "0",
    CARGO_TERM_PROGRESS_WHEN: "never",
    CARGO_TERM_QUIET: "false",
    CARGO_TERM_VERBOSE: "false",
  };
  const remarks: string[] = [];
  const onStderrLine = (line: string): void => {
    const [, verb, text] = STATUS.exec(line) ?? [];
    if (verb && text) host.emit({ type: "status", verb, text: inUsersTerms(text) });
    else remarks.push(line);
  };
  // cargo finds its configuration from the folder that it starts in.
  const result = await runTool(
    host,
    { program: toolchain.cargo, args, cwd: host.cwd, env },
    { keepTerminal: true, onStderrLine },
  );
  const said = inUsersTerms(remarks.join("\n").trim());
  if (!result.succeeded) throw downloadError(said || result.ending, manner);
  for (const [, warning = ""] of said.matchAll(
    /^warning: ((?:patch |path override |package replacement |not updating ).*)/gim,
  ))
    warn(host, warning);
  return result.stdout;
}

function downloadError(said: string, { locked, offline }: CargoOptions): RabiError {
  const hint =
    locked && /--locked|--frozen/.test(said)
      ? "build once without `--locked` or `--frozen` to bring Cargo.lock up to date"
      : offline
        ? "run `rabi fetch` with the network, so that the packages are on this machine"
        : /feature/.test(said)
          ? "check the names of the features"
          : /did not match any packages/.test(said)
            ? "`rabi tree` shows the packages in use"
            : /invalid (character|package name)/.test(said)
              ? "give a package's name, or its folder with `--path`"
              : "check the dependency's name, version and address, and the network; `--offline` uses what is here already";
  return new RabiError("could not get the dependencies", {
    notes: [`cargo says: ${said.replace(/^error: /m, "")}`, "Cargo.lock is as it was"],
    hint,
  });
}

export function contentOf(file: string): Buffer | undefined {
  return statOf(file)?.isFile() ? readFileSync(file) : undefined;
}

function setContent(file: string, content: Buffer | undefined): void {
  if (content) writeIfChanged(file, content);
  else rmSync(file, { force: true });
}
