import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { CACHE_TAG, TAG_FILE } from "../base/cache-root.js";
import { entriesOf } from "../base/file-view.js";
import type { Host } from "../base/host.js";
import type { Config } from "../manifest/config/model.js";
import type { Workspace } from "../manifest/model.js";
import type { ProjectOptions } from "./options.js";

export function targetFolderOf(host: Host, workspace: Workspace, config: Config, options: ProjectOptions): string {
  return path.resolve(host.cwd, options.targetDir ?? config.targetDir ?? path.join(workspace.root, "target"));
}

/** Tags the folder as a build's own, unless it already holds something else: `rabi clean` goes by the tag. */
export function prepareTargetFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  if (entriesOf(folder).every((entry) => entry.name === ".rabi")) writeFileSync(path.join(folder, TAG_FILE), CACHE_TAG);
}
