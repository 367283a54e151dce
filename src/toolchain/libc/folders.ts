import path from "node:path";
import type { FileView } from "../../base/files/file-view.js";
import { gnuTriple } from "../target.js";
import type { Entries } from "./store.js";

/** Gives the name of a target's folders in Debian's `/usr/lib` and `/usr/include`. */
export function multiarchName(triple: string): string {
  return gnuTriple(triple).replace(/^i\d86-/, "i386-");
}

/** Gives those of `folders` that have one of these files. */
export function holding(files: FileView, folders: readonly string[], ...names: string[]): string[] {
  return folders.filter((folder) => names.some((name) => files.isFile(path.join(folder, name))));
}

/** Gives a link to each of a folder's files whose name matches. */
export function linksTo(files: FileView, folder: string | undefined, pattern: RegExp): Entries {
  if (folder === undefined) return {};
  const names = files.list(folder).filter(({ name }) => pattern.test(name));
  return Object.fromEntries(names.map(({ name }) => [name, { linkTo: path.join(folder, name) }]));
}
