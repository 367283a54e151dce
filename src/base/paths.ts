import path from "node:path";
import { reachable } from "./collections.js";

/** Whether `file` is `folder` or lies below it. Both are absolute and normalised. */
export function isInside(file: string, folder: string): boolean {
  if (!file.startsWith(folder)) return false;
  return file.length === folder.length || file[folder.length] === path.sep || folder.endsWith(path.sep);
}

/** Whether `file`, as it is spelt, starts in `folder` and leaves it by `..`. */
export function climbsOut(file: string, folder: string): boolean {
  return (!path.isAbsolute(file) || isInside(file, folder)) && !isInside(path.resolve(folder, file), folder);
}

/** Gives `file` relative to `folder` if it lies below that, and else unchanged. */
export function displayPath(file: string, folder: string): string {
  return isInside(file, folder) ? path.relative(folder, file) || "." : file;
}

/** Spells a path as a tool's argument, so that it is never mistaken for an option or a response file. */
export function argumentPath(file: string, cwd: string): string {
  const shown = displayPath(file, cwd);
  return /^[-@]/.test(shown) ? `.${path.sep}${shown}` : shown;
}

/** Gives `folder`, and then each folder above it. */
export function ancestors(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [folder] : [folder, ...ancestors(parent)];
}

/** Gives the paths and all folders above them, each once. */
export function withAncestors(paths: readonly string[]): Set<string> {
  return new Set(reachable(paths, (place) => [path.dirname(place)]));
}

/** Gives a relative path with `/` on every system, as globs, `.pc` files, CMake and run paths have it. */
export function relativePath(from: string, to: string): string {
  return path.relative(from, to).replaceAll(path.sep, "/");
}
