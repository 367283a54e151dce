import { type Stats, statSync } from "node:fs";

/**
 * What the file system says about a path, as text that changes whenever the file does.
 * It includes the change time, which no program can set, so an edit that keeps size and date still shows.
 */
export type Stamp = string;

export const ABSENT: Stamp = "absent";

export function statOf(file: string, look = statSync): Stats | undefined {
  try {
    return look(file, { throwIfNoEntry: false });
  } catch {
    // A file in place of a folder, a loop of links or a closed folder: nothing can be read there either way.
    return undefined;
  }
}

export function stampOf(stats: Stats | undefined): Stamp {
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : ABSENT;
}

/** One tick of the file system's clock after the last change. Until then, a second edit could leave the same stamp. */
export function settledAt(stats: Stats): number {
  return stats.ctimeMs + (stats.ctimeMs % 1000 === 0 ? 2000 : 20);
}

/** Whether two stamps differ in nothing but the change time, which a new hard link moves too. */
export function differOnlyByLinks(before: Stamp, now: Stamp): boolean {
  return before.replace(/:[^:]*$/, "") === now.replace(/:[^:]*$/, "");
}

/** Whether two stamps are of the same file, at the same size. */
export function differOnlyByTimes(before: Stamp, now: Stamp): boolean {
  return before.split(":", 2).join() === now.split(":", 2).join();
}
