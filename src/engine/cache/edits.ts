// Each edit leaves another result of the same actions in the cache, and hardly any is asked for again. So a target folder
// keeps a list of what it has stored for each such action, and takes the older ones out. What any build has used since
// then has a newer mtime, and stays. A mistake here costs only a miss.

import { readChecksummed, tryWriteChecksummed } from "../../base/checksummed-json.js";
import { unique } from "../../base/collections.js";
import { statOf } from "../../base/files/stamp.js";

const FORMAT = "rabi edits 1";
/** This many of the latest results serve an undo. */
const LATEST = 3;
/** This many more serve other branches. They are those that stood longest before the next edit. */
const LONGEST_STANDING = 3;

interface History {
  results: { storedAt: number; stoodMs: number; files: string[] }[];
  /** The mtime of each file, as this target folder left it. */
  mtimes: Record<string, number>;
}

/** The files of one result in the cache. `created` are those that were not there before. */
export interface StoredFiles {
  all: string[];
  created: string[];
}

/** Adds a result to the list in `file`, and gives the files that are now to be removed. */
export function noteEdit(file: string, { all, created }: StoredFiles, now = Date.now()): string[] {
  const { results, mtimes } = readChecksummed<History>(file, FORMAT) ?? { results: [], mtimes: {} };
  const last = results.at(-1);
  if (last) last.stoodMs = now - last.storedAt;
  // A file that was there already belongs to some other result, unless an earlier edit made it.
  const files = all.filter((one) => created.includes(one) || one in mtimes);
  results.push({ storedAt: now, stoodMs: 0, files });
  for (const one of files) mtimes[one] = statOf(one)?.mtimeMs ?? 0;

  const older = results.slice(0, -LATEST).sort((one, other) => other.stoodMs - one.stoodMs);
  const dropped = older.slice(LONGEST_STANDING);
  const kept = results.filter((result) => !dropped.includes(result));
  const needed = new Set(kept.flatMap((result) => result.files));
  const unneeded = unique(dropped.flatMap((result) => result.files)).filter((one) => !needed.has(one));
  const unused = unneeded.filter((one) => statOf(one)?.mtimeMs === mtimes[one]);
  for (const one of unneeded) delete mtimes[one];
  tryWriteChecksummed(file, FORMAT, { results: kept, mtimes } satisfies History);
  return unused;
}
