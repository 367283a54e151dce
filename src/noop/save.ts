import path from "node:path";
import { memoize } from "../base/collections.js";
import type { Observations } from "../base/files/observations.js";
import { ABSENT } from "../base/files/stamp.js";
import type { CommandLine, FileStates, Replay } from "./entry.js";
import { environmentDigest, writeNoOpEntry } from "./entry.js";

export interface Ending extends Replay {
  observations: Observations;
  variables: string[];
}

/** Lets the next run of this command replay its output. */
export function saveNoOpEntry(commandLine: CommandLine, { observations, variables, ...replay }: Ending): void {
  const { stamps, kinds, listings, realPaths } = observations;

  const isUnlisted = absenceTest(listings);
  // A stamp tells the kind too, and so does the listing of the folder above, where that shows no such name.
  const isTold = (file: string, kind: string): boolean => stamps.has(file) || (kind === "absent" && isUnlisted(file));
  writeNoOpEntry(commandLine, {
    ...replay,
    variables,
    environment: environmentDigest(commandLine, variables),
    seen: {
      stamps: fileStates(stamps, (file, stamp) => stamp !== ABSENT || !isUnlisted(file)),
      kinds: fileStates(kinds, (file, kind) => !isTold(file, kind)),
      listings: fileStates(listings),
      realPaths: fileStates(realPaths),
    },
  });
}

function fileStates(
  seen: ReadonlyMap<string, string>,
  isWanted = (_file: string, _state: string): boolean => true,
): FileStates {
  const pairs: FileStates = [];
  for (const [file, state] of seen) if (isWanted(file, state)) pairs.push(file, state);
  return pairs;
}

/** Tells whether the listings show that there is no such file. */
function absenceTest(listings: Observations["listings"]): (file: string) => boolean {
  // Some file systems ignore case.
  const namesIn = memoize((listing: string) => new Set(listing.toLowerCase().split("/")));
  const isUnlisted = (file: string): boolean => {
    const folder = path.dirname(file);
    const listing = listings.get(folder);
    if (listing === undefined) return folder !== file && isUnlisted(folder);
    // An empty listing may be a folder that cannot be listed.
    return listing !== "" && !namesIn(listing).has(path.basename(file).toLowerCase());
  };
  return isUnlisted;
}
