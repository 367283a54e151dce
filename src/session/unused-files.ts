// Removes rabi's own files from a target folder once no build uses them. Each has an id of 16 hexadecimal digits in its
// name, and only ids that rabi has used are looked for, so cargo's files stay.
//
// Time is counted in days on which the profile was built, so that nothing is lost over a holiday.

import path from "node:path";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import { entriesOf } from "../base/files/observations.js";
import { statOf } from "../base/files/stamp.js";
import { remove } from "../base/write-file.js";
import { WORK_FOLDER } from "../compile/layout.js";
import { removeRecords } from "../engine/state.js";
import { stateFolderOf } from "../engine/state-folder.js";

const FORMAT = "rabi use 1";
const KEPT_DAYS = 7;
const DAY_MS = 24 * 60 * 60 * 1000;
const ID = /(?<=-)[0-9a-f]{16}(?![0-9a-z])/g;
const FOLDERS = ["deps", "build", "examples", "incremental", ".fingerprint", WORK_FOLDER];

interface Use {
  /** The day of the last build, since 1970. */
  date: number;
  /** On how many days there has been a build. */
  days: number;
  /** For each id, the value that `days` had when it was last used. */
  lastUsed: Record<string, number>;
}

export interface FinishedBuild {
  targetFolder: string;
  /** Such as `debug`. */
  profileFolder: string;
  stateFolder: string;
  actionIds: Iterable<string>;
  /** Whether this command has the profile to itself, from now until it ends. */
  claimProfile(): boolean;
}

/** Notes what a build has used, and removes the files and the records of the actions that have long been unused. */
export function removeUnusedFiles(build: FinishedBuild, now = Date.now()): void {
  const file = path.join(build.stateFolder, "use");
  const use = readChecksummed<Use>(file, FORMAT) ?? { date: 0, days: 0, lastUsed: {} };
  const { lastUsed } = use;
  const date = Math.floor(now / DAY_MS);
  const days = use.days + Number(date > use.date);
  const news = [...build.actionIds].flatMap((id) => id.match(ID) ?? []).filter((id) => lastUsed[id] !== days);
  for (const id of news) lastUsed[id] = days;
  const unused = Object.keys(lastUsed).filter((id) => days - (lastUsed[id] ?? days) > KEPT_DAYS);
  const removed = unused.length > 0 && build.claimProfile() ? new Set(unused) : new Set<string>();
  if (removed.size > 0) removeAllOf(removed, build);
  for (const id of removed) delete lastUsed[id];
  if (news.length + removed.size > 0 || days > use.days)
    tryWriteChecksummed(file, FORMAT, { date: Math.max(date, use.date), days, lastUsed } satisfies Use);
}

function removeAllOf(ids: ReadonlySet<string>, build: FinishedBuild): void {
  const hasOne = (name: string): boolean => name.match(ID)?.some((id) => ids.has(id)) ?? false;
  removeRecords(build.stateFolder, hasOne);
  for (const folder of foldersOf(build))
    for (const { name } of entriesOf(folder)) if (hasOne(name)) remove(path.join(folder, name));
}

/**
 * Gives the folders of the host and of every target. Another tool's own target folder may lie within this one, and has
 * its own state.
 */
function foldersOf({ targetFolder, profileFolder }: FinishedBuild): string[] {
  const targets = entriesOf(targetFolder)
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => path.join(targetFolder, name))
    .filter((folder) => !statOf(stateFolderOf(folder)));
  return [targetFolder, ...targets].flatMap((top) => FOLDERS.map((name) => path.join(top, profileFolder, name)));
}
