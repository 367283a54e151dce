// Compares an entry of the no-op cache with the file system.

import type { Observations } from "../base/file-view.js";
import { entriesOf, kindOf, listingOf } from "../base/file-view.js";
import { realPathOf } from "../base/real-paths.js";
import { stampOf, statOf } from "../base/stamp.js";
import type { FileStates, NoOpEntry } from "./entry.js";

export const LOOKS: Record<keyof Observations, (file: string) => string> = {
  stamps: (file) => stampOf(statOf(file)),
  kinds: (file) => kindOf(statOf(file)),
  listings: (folder) => listingOf(entriesOf(folder)),
  realPaths: realPathOf,
};

/** Whether all that shaped the plan is as it was. */
export function planStands({ seen }: NoOpEntry): boolean {
  return Object.entries(LOOKS).every(([name, look]) => differing(seen[name as keyof Observations], look).next().done);
}

/** Those of the cached plan's files that have changed. */
export function changedFiles({ rerun }: NoOpEntry): Generator<string> {
  return differing(rerun?.stamps ?? [], LOOKS.stamps);
}

function* differing(pairs: FileStates, look: (file: string) => string): Generator<string> {
  for (let at = 0; at < pairs.length; at += 2)
    if (look(pairs[at] as string) !== pairs[at + 1]) yield pairs[at] as string;
}
