import path from "node:path";
import { TAG_FILE } from "../cache-root.js";
import type { FileView } from "./file-view.js";

const VERSION_CONTROL = new Set([".git", ".hg", ".jj", ".svn"]);
const MANIFESTS = new Set(["rabi.toml", "Cargo.toml"]);

export interface WalkOptions {
  /** Leaves out folders with a manifest of their own, and installed npm packages. */
  onePackage: boolean;
  /** The target folder, which may have no tag. */
  except?: string;
  /** It is called for each folder whose files count. */
  onFolder?(folder: string): void;
}

/**
 * Gives every file below `top` in a fixed order. It leaves out version control, and folders that are tagged as a
 * build's output.
 */
export function filesBelow(files: FileView, top: string, options: WalkOptions): string[] {
  const found: string[] = [];
  const followed = new Set<string>();
  const visit = (folder: string): void => {
    const entries = files.list(folder);
    const isForeign = (name: string): boolean => name === TAG_FILE || (options.onePackage && MANIFESTS.has(name));
    if (folder !== top && entries.some((entry) => isForeign(entry.name))) return;
    options.onFolder?.(folder);
    for (const entry of entries) {
      const file = path.join(folder, entry.name);
      if (VERSION_CONTROL.has(entry.name) || file === options.except) continue;
      if (options.onePackage && entry.name === "node_modules") continue;
      if (entry.isDirectory()) visit(file);
      else if (!entry.isSymbolicLink() || !files.isFolder(file)) found.push(file);
      else if (!followed.has(files.realPath(file))) {
        followed.add(files.realPath(file));
        visit(file);
      }
    }
  };
  visit(top);
  return found;
}
