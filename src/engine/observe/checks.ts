// A check is an action that is run only for its verdict, as a test is. Nothing that it does is stored or
// done again for it, so it must leave the machine as it found it, but for its temporary files.

import path from "node:path";
import { displayPath, isInside } from "../../base/paths.js";
import { isBelowAny, listedIn } from "./path-lists.js";
import type { CheckPolicy, Site, Subject } from "./policy.js";
import { isToolchain } from "./policy.js";
import { type RelevantEvent, WRITING } from "./relevant-paths.js";
import type { RoleOf } from "./roles.js";
import type { Trace, TracedProgram } from "./trace.js";

export interface Footprint {
  /** The paths that it has put back as it found them, and the folders that it wrote in. */
  lookups: string[];
  missing: string[];
  /** Those of the folders whose permissions count. */
  folders: string[];
  gaps: string[];
}

/** Judges the paths that a check has made, changed or removed. */
export function footprintOf(events: readonly RelevantEvent[], check: CheckPolicy, site: Site): Footprint {
  const footprint: Footprint = { lookups: [], missing: [], folders: [], gaps: [] };
  const [first, touched, made] = [new Map<string, RelevantEvent>(), new Set<string>(), new Set<string>()];
  const remade = new Set<string>();
  for (const event of events) {
    const { use, path: file, found } = event;
    // What lies in a folder of its own making says nothing of the machine.
    if (isBelowAny(path.dirname(file), made)) continue;
    if (!first.has(file)) first.set(file, event);
    if (!WRITING.includes(use)) continue;
    touched.add(file);
    if (found === "absent" && use !== "remove") (first.get(file)?.found === "absent" ? made : remade).add(file);
  }
  const read = new Set(events.flatMap(({ use, path: file }) => (use === "read" ? file : [])));
  for (const file of touched) {
    const { use, found: before } = first.get(file) as RelevantEvent;
    const [now, shown] = [site.kind(file), displayPath(file, site.workspaceRoot)];
    const isTemporary = isTemporaryPath(file, check, site);
    // A folder that was moved away and back may have been read under its other name.
    const isAsBefore = now === before && (isTemporary || (now !== "file" && !remade.has(file)));
    // To open a file for an update is to look for it, since its content would have been there to read.
    const wasLookedFor = !WRITING.includes(use) || use === "update";
    // Most temporary names are random, and no later run would ask for them.
    const wasAsked = wasLookedFor || use === "remove";
    // A call that would have replaced a file may have failed, and then the old content was read.
    const counts = !isTemporary || wasAsked || (before === "file" && read.has(file));
    if (isAsBefore && counts) (now === "absent" ? footprint.missing : footprint.lookups).push(file);
    if (!isAsBefore && !isTemporary)
      footprint.gaps.push(`it ${now === "absent" ? "removed" : "wrote"} ${shown}, outside the temporary folder`);
    // The next run would find the file, and may well act on that. A folder is exempt, since it is mostly looked for
    // only to clear it.
    if (isTemporary && before === "absent" && now === "file" && wasLookedFor)
      footprint.gaps.push(`it left ${shown}, which it had looked for`);
    const folder = path.dirname(file);
    if (touched.has(folder) || check.temporaryFolders.includes(folder)) continue;
    if (site.kind(folder) === "absent") footprint.missing.push(site.firstMissing(folder));
    else footprint.lookups.push(folder);
    if (isInside(folder, site.workspaceRoot) && !isInside(folder, site.targetFolder)) footprint.folders.push(folder);
  }
  return footprint;
}

/** The nearest of the known folders around a path decides, since a checkout may itself lie in the temporary folder. */
export function isTemporaryPath(file: string, { temporaryFolders, lastingFolders }: CheckPolicy, site: Site): boolean {
  const depth = (folders: readonly string[]): number =>
    Math.max(-1, ...folders.filter((folder) => isInside(file, folder)).map(({ length }) => length));
  return depth(temporaryFolders) > depth([...lastingFolders, site.workspaceRoot, site.targetFolder]);
}

/** Gives the words that could name an environment variable, in these programs' arguments and the sources that they read. */
export function variablesMentioned(trace: Trace, site: Site, by: (program?: TracedProgram) => boolean): Set<string> {
  const texts = new Set(trace.programs.filter(by).flatMap(({ args }) => args));
  const files = trace.paths.flatMap(({ use, found, path: file, program }) =>
    use === "read" && found === "file" && by(program) ? site.shorten(site.asNamed(file)) : [],
  );
  for (const file of new Set(files))
    if (isInside(file, site.workspaceRoot) && !isInside(file, site.targetFolder)) texts.add(site.text(file));
  // The command `pwd` reads the variable of its name.
  return new Set([...texts].flatMap((text) => text.replace(/\bpwd\b/g, "PWD").match(/\b[A-Z]\w+/g) ?? []));
}

/**
 * Gives the gaps of a check's trace. It may talk to a server that it has started itself, but learn nothing else of the
 * machine.
 */
export function checkGaps(trace: Trace, { policy }: Subject, site: Site, roleOf: RoleOf): string[] {
  const { gaps, network, paths, processes } = trace;
  const strangers = network.peers.flatMap(({ address, owner }) => {
    // The C library connects to port 0 only to learn its own address, and nothing can listen there.
    const isHarmless = owner === "own" || (owner === "nobody" && (address === "0" || network.bound.has(address)));
    const place = /^\d+$/.test(address) ? ` on port ${address}` : address && ` at ${address}`;
    return isHarmless ? [] : `it turned to a server${place} that it had not started`;
  });
  const isIgnored = listedIn(policy.ignoredPaths);
  const written = new Set(paths.flatMap(({ use, path: file }) => (WRITING.includes(use) ? site.shorten(file) : [])));
  const unrecorded = paths.flatMap(({ path: spelled, found, program }) => {
    if (found !== "other" && !/^\/(proc|sys)\//.test(spelled)) return [];
    if (isToolchain(roleOf(program))) return [];
    const file = site.shorten(spelled);
    const process = file.match(/^\/proc\/(\d+)(\/|$)/)?.[1];
    if (process && !processes.has(Number(process))) return "it looked at a process that it had not started";
    const isOfMachine = /^\/proc\/[^/]+\/net(\/|$)/.test(file);
    const isOwn = found === "other" && written.has(file) && !isInside(file, "/dev") && site.kind(file) === "absent";
    // A program that resolves a path asks for each folder on the way.
    const isOnTheWay = found === "folder" && policy.ignoredPaths.some((ignored) => isInside(ignored, file));
    return (isIgnored(file) && !isOfMachine) || isOwn || isOnTheWay ? [] : `it used ${file}, which is no ordinary file`;
  });
  return [...gaps.filter((gap) => gap !== network.gap), ...strangers, ...unrecorded];
}
