// Runs cargo on a workspace, to choose versions and download. Where it cannot read the manifests, it gets synthetic ones.

import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { realPathOf } from "../base/real-paths.js";
import { writeIfChanged } from "../base/write-file.js";
import { isDownloaded } from "../manifest/dependencies.js";
import { CARGO_MANIFEST } from "../manifest/manifest-files.js";
import type { Dependency, Package, Workspace } from "../manifest/model.js";
import { isAtLeast } from "../toolchain/find-rust.js";
import { type CargoOptions, runCargo } from "./run-cargo.js";
import { syntheticFiles, syntheticManifest } from "./synthetic-workspace.js";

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

/** Gives the packages that the text of a lock file lists. */
export function lockedPackages(text: string): { name: string; version: string }[] {
  const entries = text.matchAll(/^\[\[package\]\]\nname = "(.*)"\nversion = "(.*)"/gm);
  return Array.from(entries, ([, name = "", version = ""]) => ({ name, version }));
}

export function firstDownload({ packages }: Workspace): Dependency | undefined {
  return [...packages.values()].flatMap((pkg) => pkg.dependencies).find(({ request }) => isDownloaded(request));
}

/** Runs a command of cargo's on the workspace. The lock file changes only if the command succeeds. */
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

export function contentOf(file: string): Buffer | undefined {
  return statOf(file)?.isFile() ? readFileSync(file) : undefined;
}

function setContent(file: string, content: Buffer | undefined): void {
  if (content) writeIfChanged(file, content);
  else rmSync(file, { force: true });
}
