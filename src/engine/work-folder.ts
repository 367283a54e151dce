// A tool such as make keeps its work in a folder, and after an edit redoes only what it finds out of date. It judges by
// mtimes and by the dependencies that it knows, so it may go on from that folder only if both are sure to lead it right:
// - The key and every input of the earlier runs are unchanged, but for the files and listings that the tool follows.
// - Each file whose content has changed has an mtime after the end of the last run.
// Otherwise the folder is emptied, and all commands run. A run that goes on keeps the inputs of the earlier ones, and its
// result is never shared.

import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import { unique } from "../base/collections.js";
import { shortDigest } from "../base/digest.js";
import { ABSENT, statOf } from "../base/files/stamp.js";
import { joinKeepingLinks } from "../base/real-paths.js";
import { makeFolder, remove } from "../base/write-file.js";
import type { Action, Resumable } from "./action.js";
import { joinedNames, namesOf } from "./input-inspector.js";
import type { Keyed } from "./key.js";
import type { ActionRecord, InputStates } from "./record.js";

interface Notes {
  /** The tool has the checkout's own paths in its files, so this digest covers those too. */
  identity: string;
  found: InputStates;
  unfollowed: string[];
  endedAt: number;
}

const FORMAT = "rabi work folder 1";

export interface WorkFolderRun<Value> {
  /** The action as it is to run. */
  action: Action<Value>;
  /** Takes the record of a run during which no input changed. Without this call, the next run starts afresh. */
  keep(record: ActionRecord): void;
}

/** Empties the folder unless the tool can go on from it. */
export async function openWorkFolder<Value>(job: Keyed<Value>, resumable: Resumable): Promise<WorkFolderRun<Value>> {
  const { action, key } = job;
  const { roots } = job.here;
  const { folder, from } = resumable;
  const notesFile = `${folder}.notes`;
  const identity = shortDigest([key, folder, action.commands.map(({ program, args }) => [program, args])]);
  const stored = readChecksummed<Notes>(notesFile, FORMAT);
  const earlier = stored?.identity === identity && statOf(folder) ? await caughtUp(stored, job) : undefined;
  // A run that is killed leaves no notes.
  remove(notesFile);
  if (!earlier) remove(folder);
  makeFolder(folder);

  const asRecorded = (file: string): string => roots.asNamed(joinKeepingLinks("/", roots.asNamed(file)));
  const startedAt = Date.now();
  let unfollowed = earlier?.unfollowed ?? [];
  const save = (found: InputStates): void =>
    tryWriteChecksummed(notesFile, FORMAT, { identity, found, unfollowed, endedAt: Date.now() } satisfies Notes);
  const parseResult: Action<Value>["parseResult"] = async (result, programs, paths = []) => {
    unfollowed = unique([...unfollowed, ...resumable.unfollowed(paths).map(asRecorded)]);
    if (!earlier) return action.parseResult(result, programs, paths);
    // A mistake in a source should not cost the work on all the others.
    const isUntouched = (file: string): boolean => (statOf(file)?.ctimeMs ?? startedAt) < startedAt;
    if (result.ending.startsWith("exit") && !result.succeeded && followedFiles(earlier).every(isUntouched))
      save(earlier.found);
    const parsed = await action.parseResult(result, programs, paths);
    const { discovered = {} } = parsed;
    const names = joinedNames(discovered, namesOf(earlier.found));
    return { ...parsed, discovered: { ...discovered, ...names }, uncacheable: true };
  };
  return {
    action: { ...action, commands: action.commands.slice(earlier ? from : 0), parseResult },
    keep: ({ found }) => save(found),
  };
}

function followedFiles({ found, unfollowed }: Notes): string[] {
  const others = new Set(unfollowed);
  return Object.keys(found.files ?? {}).filter((file) => !others.has(file));
}

/** Gives the notes with the present content of the edited files, or undefined if the tool could miss a change. */
async function caughtUp(notes: Notes, job: Keyed<unknown>): Promise<Notes | undefined> {
  const { digests, inspector } = job.here;
  const { found, endedAt } = notes;
  const [followed, unfollowed] = [new Set(followedFiles(notes)), new Set(notes.unfollowed)];
  const only = (states: Record<string, string> = {}, counts: (name: string) => boolean): Record<string, string> =>
    Object.fromEntries(Object.entries(states).filter(([name]) => counts(name)));
  const rest = {
    ...found,
    files: only(found.files, (file) => !followed.has(file)),
    lookups: only(found.lookups, (file) => !followed.has(file)),
    listings: only(found.listings, (folder) => unfollowed.has(folder)),
  };
  if (await inspector.difference(rest, job, "freshness")) return undefined;
  const files = { ...found.files };
  for (const file of followed) {
    const { digest } = await digests.input(file);
    if (digest === files[file]) continue;
    if (digest === ABSENT || (statOf(file)?.mtimeMs ?? 0) <= endedAt) return undefined;
    files[file] = digest;
  }
  return { ...notes, found: { ...found, files } };
}
