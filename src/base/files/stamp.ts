import { type Stats, statSync } from "node:fs";
import { fsName } from "../byte-names.js";

/**
 * A file's inode, size, mode, mtime and ctime, as text. No program can set the ctime, so the stamp changes even with an
 * edit that keeps the size and the mtime.
 */
export type Stamp = string;

export const ABSENT: Stamp = "absent";

export function statOf(file: string, look = statSync): Stats | undefined {
  try {
    return look(fsName(file), { throwIfNoEntry: false });
  } catch {
    // The path leads through a file, a loop of links or a closed folder, so nothing can be read there.
    return undefined;
  }
}

export function stampOf(stats: Stats | undefined): Stamp {
  return stats ? `${stats.ino}:${stats.size}:${stats.mode}:${stats.mtimeMs}:${stats.ctimeMs}` : ABSENT;
}

/** Gives the time one tick of the file system's clock after the ctime. Until then, a second edit could keep the stamp. */
export function settledAt(stats: Stats): number {
  return stats.ctimeMs + (stats.ctimeMs % 1000 === 0 ? 2000 : 20);
}

/** Whether two stamps differ in nothing but the ctime, which a new hard link moves too. */
export function differOnlyByCtime(before: Stamp, now: Stamp): boolean {
  return before.replace(/:[^:]*$/, "") === now.replace(/:[^:]*$/, "");
}
