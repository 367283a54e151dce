import { copyFileSync, linkSync, lstatSync, symlinkSync } from "node:fs";
import path from "node:path";
import { statOf } from "./files/stamp.js";

/** A symbolic link. Windows allows those only to some users, so there a folder gets a junction and a file a copy. */
export function makeLink(target: string, link: string): void {
  if (process.platform !== "win32") {
    symlinkSync(target, link);
    return;
  }
  const real = path.resolve(path.dirname(link), target);
  const stats = statOf(real);
  if (stats?.isDirectory()) symlinkSync(real, link, "junction");
  else if (stats) copyFileSync(real, link);
}

/** False on another file system, on one without hard links, or where the name is taken. */
export function tryHardLink(existing: string, name: string): boolean {
  try {
    linkSync(existing, name);
    return true;
  } catch {
    return false;
  }
}

export function isSymbolicLink(file: string): boolean {
  return statOf(file, lstatSync)?.isSymbolicLink() ?? false;
}
