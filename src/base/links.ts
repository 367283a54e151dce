import { copyFileSync, lstatSync, symlinkSync } from "node:fs";
import path from "node:path";
import { fsName } from "./byte-names.js";
import { statOf } from "./files/stamp.js";

/**
 * Makes a symbolic link. Windows allows those only to some users, so there a folder gets a junction and a file a copy.
 */
export function makeLink(target: string, link: string): void {
  if (process.platform !== "win32") {
    symlinkSync(fsName(target), fsName(link));
    return;
  }
  const real = path.resolve(path.dirname(link), target);
  const stats = statOf(real);
  if (stats?.isDirectory()) symlinkSync(real, link, "junction");
  else if (stats) copyFileSync(real, link);
}

export function isSymbolicLink(file: string): boolean {
  return statOf(file, lstatSync)?.isSymbolicLink() ?? false;
}
