import path from "node:path";
import { lockFolderOf } from "../api/target-folder.js";
import { memoize } from "../base/collections.js";
import type { Observations } from "../base/file-view.js";
import { ABSENT } from "../base/stamp.js";
import type { Terminal } from "../cli/terminal.js";
import type { KeptPlan } from "../rerun/cached-plan.js";
import { writePlan } from "../rerun/plan-file.js";
import type { Replay, Rerun, Sightings } from "./entry.js";
import { commandDigest, environmentDigest, writeSummary } from "./entry.js";

export interface Ending extends Replay {
  observations: Observations;
  variables: string[];
  kept: ({ plan: KeptPlan } & Pick<Rerun, "style" | "overrides">) | undefined;
}

/** Lets the next run of this command take the short way, or rerun its kept plan. */
export function summarise(terminal: Terminal, { observations, variables, kept, ...replay }: Ending): void {
  const { stamps, kinds, listings, realPaths } = observations;
  const free = new Set(kept?.plan.steps.flatMap(({ sources, products }) => [...sources, ...products]));
  const rerun = kept && free.size > 0 && saved(terminal, kept);
  const isFree = (file: string): boolean => Boolean(rerun) && free.has(file);
  const isUnlisted = absenceTest(listings);
  // A stamp tells the kind too, and so does the listing of the folder above, where that shows no such name.
  const isTold = (file: string, kind: string): boolean => stamps.has(file) || (kind === "absent" && isUnlisted(file));
  writeSummary(terminal, {
    ...replay,
    variables,
    environment: environmentDigest(terminal.env, variables),
    seen: {
      stamps: sightings(stamps, (file, stamp) => !isFree(file) && (stamp !== ABSENT || !isUnlisted(file))),
      kinds: sightings(kinds, (file, kind) => !isTold(file, kind)),
      listings: sightings(listings),
      realPaths: sightings(realPaths),
    },
    rerun: rerun ? { ...rerun, stamps: sightings(stamps, isFree) } : undefined,
  });
}

function saved(
  terminal: Terminal,
  { plan, ...manner }: NonNullable<Ending["kept"]>,
): Omit<Rerun, "stamps"> | undefined {
  const file = path.join(plan.engine.stateFolder, `plan-${commandDigest(terminal)}`);
  try {
    return { ...writePlan(file, plan), lockFolder: lockFolderOf(plan.engine.targetFolder), ...manner };
  } catch {
    return undefined;
  }
}

function sightings(
  seen: ReadonlyMap<string, string>,
  isWanted = (_file: string, _sight: string): boolean => true,
): Sightings {
  const pairs: Sightings = [];
  for (const [file, sight] of seen) if (isWanted(file, sight)) pairs.push(file, sight);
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
