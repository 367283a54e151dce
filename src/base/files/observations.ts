// The record of what was read, and the check of whether it still holds. All that rabi keeps on one machine goes by it:
// the no-op cache, plans, `watch`, and each `Memory`. A value that is kept with such a record is right as long as
//
// 1. all that it was made from is in the record or in the key under which it is kept, and
// 2. a file's stamp changes whenever the file does. A `FileView` gives no record while a stamp is too new for that.

import { type Dirent, lstatSync, readdirSync, readlinkSync, type Stats } from "node:fs";
import { decodeName, fsName } from "../byte-names.js";
import { realPathOf } from "../real-paths.js";
import { stampOf, statOf } from "./stamp.js";

export type PathKind = "file" | "folder" | "absent";

/** How each aspect of a path is looked at. */
const LOOKS = {
  realPath: (file: string): string => realPathOf(file),
  linkTarget: (file: string): string => linkTargetOf(file) ?? "",
  permissions: (file: string): string => String(permissionsOf(statOf(file))),
  kind: (file: string): string => kindOf(statOf(file)),
  listing: (folder: string): string => listingOf(entriesOf(folder)),
  stamp: (file: string): string => stampOf(statOf(file)),
};
export type Aspect = keyof typeof LOOKS;
export const ASPECTS = Object.keys(LOOKS) as Aspect[];

/** One look at one path. */
export interface Observation {
  aspect: Aspect;
  file: string;
  state: string;
}

/** The record of what was read. It is plain JSON. */
export type Observations = readonly Observation[];

/** This state matches no file. It says that a file changed under the build, which may have read any version of it. */
export const CHANGED_MIDWAY = "changed midway";

export function observe(aspect: Aspect, file: string): Observation {
  return { aspect, file, state: LOOKS[aspect](file) };
}

/** Looks at each path again, and gives those that differ, each with its present state. */
export function* changesIn<Seen extends Observation>(record: readonly Seen[]): Generator<[seen: Seen, now: string]> {
  // What changed last was seen last, and is the most likely to have changed again.
  for (const seen of record.toReversed()) {
    const now = LOOKS[seen.aspect](seen.file);
    if (now !== seen.state) yield [seen, now];
  }
}

export function stillHolds(record: Observations): boolean {
  return changesIn(record).next().done === true;
}

export function kindOf(stats: Stats | undefined): PathKind {
  if (!stats) return "absent";
  return stats.isDirectory() ? "folder" : "file";
}

/** Gives -1 where there is no file. */
export function permissionsOf(stats: Stats | undefined): number {
  return stats ? stats.mode & 0o7777 : -1;
}

/** Gives the text of a symbolic link, and undefined for anything else. */
export function linkTargetOf(file: string): string | undefined {
  try {
    return statOf(file, lstatSync)?.isSymbolicLink() ? decodeName(readlinkSync(fsName(file), "buffer")) : undefined;
  } catch {
    return undefined;
  }
}

/** Gives a folder's entries in a fixed order, and none for what is not a readable folder. */
export function entriesOf(folder: string): Dirent[] {
  try {
    const entries = readdirSync(fsName(folder), { withFileTypes: true, encoding: "buffer" });
    return entries
      .map((entry) => Object.assign(entry, { name: decodeName(entry.name) }) as unknown as Dirent)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}

/**
 * Each name is followed by one slash for a file, two for a folder and three for a link. No name holds a slash itself.
 */
export function listingOf(entries: Dirent[]): string {
  return entries
    .map((entry) => entry.name + (entry.isDirectory() ? "//" : entry.isSymbolicLink() ? "///" : "/"))
    .join("");
}
