import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { CACHE_TAG, TAG_FILE } from "../base/cache-root.js";
import { RabiError } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import { entriesOf } from "../base/files/observations.js";
import type { Host } from "../base/host.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList } from "../base/text.js";
import { stateFolderOf } from "../engine/state-folder.js";
import type { Config } from "../manifest/config/model.js";
import type { Workspace } from "../manifest/model.js";
import type { ProjectOptions } from "./options.js";

export function targetFolderOf(host: Host, workspace: Workspace, config: Config, options: ProjectOptions): string {
  return path.resolve(host.cwd, options.targetDir ?? config.targetDir ?? path.join(workspace.root, "target"));
}

/** Where all but the finished files go: the target folder, unless `build.build-dir` names another. */
export function buildFolderOf(host: Host, workspace: Workspace, config: Config, options: ProjectOptions): string {
  if (!config.buildDir) return targetFolderOf(host, workspace, config, options);
  const digest = shortDigest(host.files.realPath(workspace.manifestPath));
  const values = new Map([
    ["{workspace-root}", workspace.root],
    ["{cargo-cache-home}", config.cargoHome],
    ["{workspace-path-hash}", path.join(digest.slice(0, 2), digest.slice(2))],
  ]);
  const filled = config.buildDir.template.replace(/\{[^{}]*\}|[{}]/g, (variable) => {
    const value = values.get(variable);
    if (value !== undefined) return value;
    throw new RabiError(`\`build.build-dir\` cannot hold \`${variable}\``, {
      hint: didYouMean(variable, values.keys()) ?? `it takes ${quotedList(values.keys())}`,
    });
  });
  return path.resolve(config.buildDir.folder, filled);
}

/** A check works here when it would otherwise have to wait for a build. No profile has a dot in its name. */
export function spareFolderOf(buildFolder: string): string {
  return path.join(buildFolder, "rabi.check");
}

/** Tags the folder as a build's own, unless it already holds something else: `rabi clean` goes by the tag. */
export function prepareTargetFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  const isOwn = entriesOf(folder).every(({ name }) => path.join(folder, name) === stateFolderOf(folder));
  if (isOwn) writeFileSync(path.join(folder, TAG_FILE), CACHE_TAG);
}
