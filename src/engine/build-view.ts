import type { Host } from "../base/host.js";
import { isInside } from "../base/paths.js";
import type { Digests } from "./digests.js";
import type { InputInspector } from "./input-inspector.js";
import type { PathRoots } from "./path-roots.js";

/** The folders around a build. */
export interface BuildFolders {
  workspaceRoot: string;
  targetFolder: string;
  /** Files and folders that the key inputs of actions stand for, such as the Rust toolchain. */
  identifiedPaths?: readonly string[];
  /** The names of the folders in the target folder whose files actions declare as inputs by themselves. */
  plannedFolders?: readonly string[];
}

/** How this build sees its files. */
export interface BuildView {
  host: Host;
  folders: BuildFolders;
  roots: PathRoots;
  digests: Digests;
  inspector: InputInspector;
}

export function isLocalPath(file: string, { workspaceRoot, targetFolder }: BuildFolders): boolean {
  return isInside(file, workspaceRoot) || isInside(file, targetFolder);
}
