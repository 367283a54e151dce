// What a build has seen of the file system, and how to look again.

import type { Dirent, Stats } from "node:fs";
import { readdirSync } from "node:fs";
import path from "node:path";
import { isSymbolicLink } from "../links.js";
import { realPathOf } from "../real-paths.js";
import type { FolderWitnesses } from "./folder-witness.js";
import { differOnlyByTimes, type Stamp, stampOf, statOf } from "./stamp.js";

export type PathKind = "file" | "folder" | "absent";

/** How each aspect of a path is looked at. */
export const LOOKS = {
  stamps: (file: string): string => stampOf(statOf(file)),
  kinds: (file: string): string => kindOf(statOf(file)),
  listings: (folder: string): string => listingOf(entriesOf(folder)),
  realPaths: (file: string): string => realPathOf(file),
};
export type Aspect = keyof typeof LOOKS;
export const ASPECTS = Object.keys(LOOKS) as Aspect[];

/** For each aspect, the state of each path. While all of it still holds, the same command has nothing to do. */
export type Observations = Record<Aspect, Map<string, string>>;

/** In place of a stamp: the file changed under the build, which may have used any of its states. */
export const UNSTEADY = "unsteady";

/** One look at one path, shared by all views that saw the same. */
export interface Observation {
  readonly aspect: Aspect;
  readonly file: string;
  state: string;
  /** Whether the path is known to differ by now, or may. */
  isStale: boolean;
  /** A folder, and the stamp that it had just before this was last seen to hold. */
  witness: [folder: string, stamp: Stamp] | undefined;
  /** With a stamp, if it was taken for an input. */
  mode: number | undefined;
  /** How many views have it, and how many of those as an input. */
  holders: number;
  readers: number;
}

/** The latest observation of each path, among views that were forked from one. */
export class ObservationTable {
  /** False once something has changed under the build, or cannot be watched. */
  isRepeatable = true;
  /** For the paths that changed under this build, the state that it first went by. */
  readonly superseded = byAspect(() => new Map<string, string>());
  /** True once the build has run code whose writes look like anybody's. */
  hasUnseenWrites = false;
  readonly #latest = byAspect(() => new Map<string, Observation>());

  get(aspect: Aspect, file: string): Observation | undefined {
    return this.#latest[aspect].get(file);
  }

  /** The observation of this state. One of another state goes stale. */
  intern(aspect: Aspect, file: string, state: string): Observation {
    const known = this.get(aspect, file);
    if (known?.state === state) return known;
    if (known) {
      this.isRepeatable = false;
      known.isStale = true;
    }
    const made = { aspect, file, state, isStale: false, witness: undefined, mode: undefined, holders: 0, readers: 0 };
    this.#latest[aspect].set(file, made);
    return made;
  }

  forget(observation: Observation): void {
    const { aspect, file } = observation;
    if (this.get(aspect, file) === observation) this.#latest[aspect].delete(file);
  }

  /** In the order in which the paths were first seen. */
  all(): Observation[] {
    return ([] as Observation[]).concat(...ASPECTS.map((aspect) => [...this.#latest[aspect].values()]));
  }

  states(): Observations {
    return byAspect((aspect) => new Map([...this.#latest[aspect]].map(([file, { state }]) => [file, state])));
  }
}

/** Whether a file is known to hold what it did under an earlier stamp. */
export type ContentTest = (file: string, before: Stamp, now: Stats) => boolean;

/** Looks at the path again, or only at its folder where that tells as much. */
export function recheck(observation: Observation, folders: FolderWitnesses, hasSameContent?: ContentTest): void {
  const { aspect, file, state, witness } = observation;
  if (observation.isStale || (witness && folders.stampOf(witness[0]) === witness[1])) return;
  const folder = aspect === "listings" ? file : aspect === "kinds" ? path.dirname(file) : undefined;
  const stamp = folder && folders.stampOf(folder);
  observation.isStale = LOOKS[aspect](file) !== state;
  if (observation.isStale && hasSameContent) forgiveTouch(observation, hasSameContent);
  // What a link leads to can come and go with no change to the link's folder.
  observation.witness = folder && stamp && !(aspect === "kinds" && isSymbolicLink(file)) ? [folder, stamp] : undefined;
}

/** A file that was only touched, or saved as it was, is no change. */
function forgiveTouch(observation: Observation, hasSameContent: ContentTest): void {
  const { file, state, mode } = observation;
  const stats = mode === undefined ? undefined : statOf(file);
  if (!stats?.isFile() || stats.mode !== mode || !differOnlyByTimes(state, stampOf(stats))) return;
  if (hasSameContent(file, state, stats)) Object.assign(observation, { state: stampOf(stats), isStale: false });
}

function byAspect<Value>(make: (aspect: Aspect) => Value): Record<Aspect, Value> {
  return Object.fromEntries(ASPECTS.map((aspect) => [aspect, make(aspect)])) as Record<Aspect, Value>;
}

export function kindOf(stats: Stats | undefined): PathKind {
  if (!stats) return "absent";
  return stats.isDirectory() ? "folder" : "file";
}

/** A folder's entries in a fixed order; none for what is not a readable folder. */
export function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}

export function listingOf(entries: Dirent[]): string {
  return entries.map((entry) => (entry.isDirectory() ? `${entry.name}//` : entry.name)).join("/");
}
