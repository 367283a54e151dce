import type { Host } from "../base/host.js";
import { isInside } from "../base/paths.js";
import type { Digests } from "./digests.js";
import type { InputInspector } from "./input-inspector.js";
import type { PathRoots } from "./path-roots.js";

/** The folders around a build. */
export interface Territory {
  workspaceRoot: string;
  targetFolder: string;
  /** Files and folders that the key inputs of actions stand for, such as the Rust toolchain. */
  identifiedPaths?: readonly string[];
  /** The names of the folders in the target folder whose files actions declare as inputs by themselves. */
  plannedFolders?: readonly string[];
}

/** How this build sees its files. */
export interface Checkout {
  host: Host;
  territory: Territory;
  roots: PathRoots;
  digests: Digests;
  inspector: InputInspector;
}

export function isInTerritory(file: string, { workspaceRoot, targetFolder }: Territory): boolean {
  return isInside(file, workspaceRoot) || isInside(file, targetFolder);
}
