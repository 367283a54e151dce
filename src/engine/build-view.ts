import type { Host } from "../base/host.js";
import { isInside } from "../base/paths.js";
import type { Action } from "./action.js";
import type { Digests } from "./digests.js";
import type { InputInspector } from "./input-inspector.js";
import type { Policy } from "./observe/policy.js";
import type { PathRoots } from "./path-roots.js";

export interface BuildFolders {
  workspaceRoot: string;
  targetFolder: string;
}

/** How one part of a build sees its files. */
export interface BuildView {
  host: Host;
  folders: BuildFolders;
  /** An action has this policy wherever its own says nothing. */
  policy: Policy;
  roots: PathRoots;
  digests: Digests;
  inspector: InputInspector;
}

export function policyOf(action: Action<unknown>, here: BuildView): Policy {
  return { ...here.policy, ...action.policy };
}

/** Whether a path belongs to the checkout, and not to the machine. */
export function isLocalPath(file: string, { workspaceRoot, targetFolder }: BuildFolders): boolean {
  return isInside(file, workspaceRoot) || isInside(file, targetFolder);
}
