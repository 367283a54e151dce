import path from "node:path";
import { FileView } from "../../base/files/file-view.js";
import type { Host } from "../../base/host.js";
import { acquireLock, DEPENDENCIES } from "../../engine/lock/lock.js";
import { lockFolderOf, stateFolderOf } from "../../engine/state-folder.js";
import { loadConfig } from "../../manifest/config/config.js";
import type { Config } from "../../manifest/config/model.js";
import type { Workspace } from "../../manifest/model.js";
import { loadWorkspace } from "../../manifest/workspace.js";
import { followRelease } from "../../resolve/cargo-release.js";
import type { CargoOptions } from "../../resolve/run-cargo.js";
import type { BuildOptions } from "../../session/options.js";
import { buildFolderOf, prepareTargetFolder } from "../../session/target-folder.js";
import { findRust } from "../../toolchain/find-rust.js";
import { Probes } from "../../toolchain/probes.js";

export interface DependencyOptions
  extends Pick<BuildOptions, "manifestPath" | "targetDir" | "locked" | "offline" | "ignoreRustVersion"> {}

/** A workspace with its toolchain, for a command that builds nothing. */
export interface OpenProject {
  config: Config;
  workspace: Workspace;
  cargo: CargoOptions;
}

export async function openProject(host: Host, options: DependencyOptions): Promise<OpenProject> {
  const config = loadConfig(host);
  const workspace = loadWorkspace(host, options);
  const probes = new Probes(host, path.join(stateFolderOf(buildFolderOf(host, workspace, config, options)), "probes"));
  const { locked, offline, ignoreRustVersion } = options;
  const toolchain = await findRust(host, config, probes);
  return {
    config: followRelease(host, workspace, config, toolchain),
    workspace,
    cargo: { toolchain, locked, offline, ignoreRustVersion },
  };
}

/** Keeps other edits, and a build's run of cargo, away while `work` reads and changes the manifests or the lock file. */
export async function withLockedProject<Result>(
  host: Host,
  options: DependencyOptions,
  work: (project: OpenProject) => Promise<Result>,
): Promise<Result> {
  const project = await openProject(host, options);
  const folder = buildFolderOf(host, project.workspace, project.config, options);
  prepareTargetFolder(folder);
  const lock = await acquireLock(host, lockFolderOf(folder), [DEPENDENCIES]);
  try {
    return await work({ ...project, workspace: reloadWorkspace(host, project, options) });
  } finally {
    lock.release();
  }
}

/** Loads the workspace as its files are now, without repeating its warnings. */
export function reloadWorkspace(caller: Host, { config, cargo }: OpenProject, options: DependencyOptions): Workspace {
  const host = { ...caller, files: new FileView(), emit: (): void => {} };
  const workspace = loadWorkspace(host, options);
  followRelease(host, workspace, config, cargo.toolchain);
  return workspace;
}
