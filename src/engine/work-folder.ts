// A tool such as make keeps its work in a folder, and after an edit redoes only what it finds out of date. It judges by
// mtimes and by the dependencies that it knows, so a run that goes on from that folder counts only if all of this holds:
// - The key and every input of the earlier runs are unchanged, but for the files and listings that the tool follows.
// - Each file whose content has changed has an mtime after the end of the last run.
// - Every command that had read such a file was seen to run again.
// Otherwise the folder is emptied, and all commands run. A run that goes on keeps the inputs of the earlier ones, and its
// result is never shared.

import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import { memoize, unique } from "../base/collections.js";
import { shortDigest } from "../base/digest.js";
import { ABSENT, statOf } from "../base/files/stamp.js";
import { joinKeepingLinks } from "../base/real-paths.js";
import { makeFolder, remove } from "../base/write-file.js";
import type { Action, Resumable, RunReads } from "./action.js";
import { joinedNames, namesOf } from "./input-inspector.js";
import type { Keyed } from "./key.js";
import type { ActionRecord, InputStates } from "./record.js";

interface Notes extends Reads {
  /** The tool has the checkout's own paths in its files, so this digest covers those too. */
  identity: string;
  found: InputStates;
  endedAt: number;
}

interface Reads {
  unfollowed: string[];
  /** The commands that have read each file. */
  readers: Record<string, string[]>;
  /** The commands that have not run since a file that they read was edited. */
  due: string[];
}

const FORMAT = "rabi work folder 2";

/** The tool went on from its folder and overlooked an edit. The next run starts from an empty folder. */
export class MissedEdit extends Error {}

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

  const asRecorded = memoize((file: string) => roots.asNamed(joinKeepingLinks("/", roots.asNamed(file))));
  const startedAt = Date.now();
  let reads: Reads = earlier ?? { unfollowed: [], readers: {}, due: [] };
  const save = (found: InputStates): void =>
    tryWriteChecksummed(notesFile, FORMAT, { ...reads, identity, found, endedAt: Date.now() } satisfies Notes);
  const parseResult: Action<Value>["parseResult"] = async (result, programs, paths = []) => {
    reads = withRun(reads, resumable.readsOf(paths), asRecorded);
    if (!earlier) return action.parseResult(result, programs, paths);
    if (result.succeeded && reads.due.length > 0) throw new MissedEdit();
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

function withRun(earlier: Reads, run: RunReads, asRecorded: (file: string) => string): Reads {
  const readers = new Map(Object.entries(earlier.readers).map(([file, commands]) => [file, new Set(commands)]));
  for (const [file, command] of run.readers)
    readers.set(asRecorded(file), (readers.get(asRecorded(file)) ?? new Set<string>()).add(command));
  const ran = new Set(run.readers.map(([, command]) => command));
  return {
    unfollowed: unique([...earlier.unfollowed, ...run.unfollowed.map(asRecorded)]),
    readers: Object.fromEntries([...readers].map(([file, commands]) => [file, [...commands]])),
    due: earlier.due.filter((command) => !ran.has(command)),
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
  const edited: string[] = [];
  for (const file of followed) {
    const { digest } = await digests.input(file);
    if (digest === files[file]) continue;
    if (digest === ABSENT || (statOf(file)?.mtimeMs ?? 0) <= endedAt) return undefined;
    files[file] = digest;
    edited.push(file);
  }
  // The last run failed before it had redone everything. An edit that the tool overlooked may be the very cause.
  if (edited.length === 0 && notes.due.length > 0) return undefined;
  const due = unique([...notes.due, ...edited.flatMap((file) => notes.readers[file] ?? [])]);
  return { ...notes, due, found: { ...found, files } };
}
