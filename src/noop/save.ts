import path from "node:path";
import { memoize } from "../base/collections.js";
import type { Observations } from "../base/file-view.js";
import { ABSENT } from "../base/stamp.js";
import { lockFolderOf } from "../engine/state-folder.js";
import type { CachedPlan } from "../rerun/cached-plan.js";
import { writePlan } from "../rerun/plan-file.js";
import type { CommandLine, FileStates, Replay, Rerun } from "./entry.js";
import { commandDigest, environmentDigest, writeNoOpEntry } from "./entry.js";

export interface Ending extends Replay {
  observations: Observations;
  variables: string[];
  cached: ({ plan: CachedPlan } & Pick<Rerun, "style" | "overrides">) | undefined;
}

/** Lets the next run of this command replay its output, or rerun its cached plan. */
export function saveNoOpEntry(commandLine: CommandLine, { observations, variables, cached, ...replay }: Ending): void {
  const { stamps, kinds, listings, realPaths } = observations;
  const free = new Set(cached?.plan.actions.flatMap(({ sources, products }) => [...sources, ...products]));
  const rerun = cached && free.size > 0 && saved(commandLine, cached);
  const isFree = (file: string): boolean => Boolean(rerun) && free.has(file);
  const isUnlisted = absenceTest(listings);
  // A stamp tells the kind too, and so does the listing of the folder above, where that shows no such name.
  const isTold = (file: string, kind: string): boolean => stamps.has(file) || (kind === "absent" && isUnlisted(file));
  writeNoOpEntry(commandLine, {
    ...replay,
    variables,
    environment: environmentDigest(commandLine, variables),
    seen: {
      stamps: fileStates(stamps, (file, stamp) => !isFree(file) && (stamp !== ABSENT || !isUnlisted(file))),
      kinds: fileStates(kinds, (file, kind) => !isTold(file, kind)),
      listings: fileStates(listings),
      realPaths: fileStates(realPaths),
    },
    rerun: rerun ? { ...rerun, stamps: fileStates(stamps, isFree) } : undefined,
  });
}

function saved(
  commandLine: CommandLine,
  { plan, ...manner }: NonNullable<Ending["cached"]>,
): Omit<Rerun, "stamps"> | undefined {
  const file = path.join(plan.engine.stateFolder, `plan-${commandDigest(commandLine)}`);
  try {
    return { ...writePlan(file, plan), lockFolder: lockFolderOf(plan.engine.targetFolder), ...manner };
  } catch {
    return undefined;
  }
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
