import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { entriesOf } from "../base/file-view.js";
import type { Host } from "../base/host.js";
import type { Config, Workspace } from "../manifest/model.js";
import type { ProjectOptions } from "./options.js";

export const TAG_FILE = "CACHEDIR.TAG";
const TAG = `Signature: 8a477f597d28d172789f06886806bc55
# rabi made this folder and can make it again, so backups may leave it out.
`;

export function targetFolderOf(host: Host, workspace: Workspace, config: Config, options: ProjectOptions): string {
  return path.resolve(host.cwd, options.targetDir ?? config.targetDir ?? path.join(workspace.root, "target"));
}

export function stateFolderOf(targetFolder: string): string {
  return path.join(targetFolder, ".rabi");
}

export function lockFolderOf(targetFolder: string): string {
  return path.join(stateFolderOf(targetFolder), "lock");
}

/** Tags the folder as a build's own, unless it already holds something else: `rabi clean` goes by the tag. */
export function prepareTargetFolder(folder: string): void {
  mkdirSync(folder, { recursive: true });
  if (entriesOf(folder).every((entry) => entry.name === ".rabi")) writeFileSync(path.join(folder, TAG_FILE), TAG);
}
