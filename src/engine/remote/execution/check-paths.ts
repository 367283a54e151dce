// A worker's result is used only if every path that it looked at would have looked the same here.

import path from "node:path";
import { findProgram } from "../../../base/command.js";
import { entriesOf, kindOf } from "../../../base/files/observations.js";
import { statOf } from "../../../base/files/stamp.js";
import { displayPath, isInside } from "../../../base/paths.js";
import { joinKeepingLinks } from "../../../base/real-paths.js";
import { type BuildView, policyOf } from "../../build-view.js";
import { isBelowAny, listedIn } from "../../observe/path-lists.js";
import { WRITING } from "../../observe/relevant-paths.js";
import type { PathEvent, Trace } from "../../observe/trace.js";
import { TREE } from "./places.js";
import { NeedsThisMachine, WorkerDiffers } from "./rejection.js";
import type { Request } from "./request.js";
import { fingerprintThere, listingDigest, type Report, TEMPORARY_FOLDER, WORKER_PATH } from "./worker-script.js";

const LOADER_SEARCH = /\.so[.\d]*$|\/lib.*\/(glibc-hwcaps|tls|haswell|avx512_1|x86_64)(\/|$)/;
const SYSTEM_FOLDER = /^\/(usr|opt|etc|lib\w*|s?bin)\//;

export interface WorkerRun {
  request: Request;
  report: Report;
  /** This trace has the worker's paths. */
  trace: Trace;
  here: BuildView;
  /** Gives the fingerprint of a file on this machine, of the same form as `like`. */
  fingerprint(file: string, like: string): Promise<string | undefined>;
}

/**
 * Gives the events that bear on the result, with this machine's paths. Throws at the first that would have been
 * otherwise here.
 */
export async function checkedPaths(run: WorkerRun): Promise<PathEvent[]> {
  const { request, report, trace } = run;
  const top = `${report.root}/${TREE}`;
  const made = new Set<string>();
  const kept: PathEvent[] = [];
  const unforeseen: string[] = [];
  const own = ownPlaces(request);
  const searched = new Set(
    policyOf(request.action, run.here).searchedFolders({ ...request.command, file: request.command.program }),
  );
  const seen = new Set<string>();
  for (const event of trace.paths) {
    const there = path.resolve(event.path);
    if (isInside(there, `${report.root}/${TEMPORARY_FOLDER}`) || isInside(there, `${report.root}/rabi-run`)) continue;
    const local = { ...event, path: request.places.inward(event.path, report.root) };
    // The folders on the way to the input tree and to the tools are the worker's own affair.
    const leadsThere = [top, ...request.places.tools.map(([, folder]) => folder)].some((place) =>
      isInside(place, there),
    );
    if (event.use === "lookup" && event.found === "folder" && leadsThere) continue;
    // Other actions make and fill the searched folders meanwhile. The tool asks by name for what it wants of them.
    if (searched.has(path.resolve(local.path))) continue;
    const isWrite = WRITING.includes(event.use);
    const question = `${event.use} ${event.found} ${event.path}`;
    if (!isInside(event.path, top)) {
      const same = seen.has(question) ? undefined : await counterpartOf(event, local.path, run);
      if (same) kept.push({ ...event, path: same });
    } else {
      const place = there.slice(report.root.length + 1);
      const needsCheck = !made.has(there) && !isBelowAny(place, own) && !seen.has(question);
      if (needsCheck) unforeseen.push(...differenceInTree(event, place, local.path, run));
      if (isWrite && event.found === "absent") made.add(there);
      kept.push(local);
    }
    seen.add(question);
  }
  // What was not foreseen is reported last, since it matters more that a worker has other tools.
  const left = report.holds.find((place) => !request.tree.hasFile(place) && !isBelowAny(place, own));
  if (left)
    unforeseen.push(
      `it wrote ${shown(request.places.inward(`${report.root}/${left}`, report.root), run)}, which was not foreseen`,
    );
  if (unforeseen[0]) throw new NeedsThisMachine(unforeseen[0]);
  return kept;
}

function ownPlaces({ action, places, outputFiles, outputFolders }: Request): Set<string> {
  const cache = action.toolCache && places.inRoot(action.toolCache);
  return new Set([...outputFiles.keys(), ...outputFolders.keys(), TEMPORARY_FOLDER, ...(cache ? [cache] : [])]);
}

function differenceInTree({ use, found }: PathEvent, place: string, file: string, run: WorkerRun): string[] {
  const { tree, places } = run.request;
  if (file.includes(`/${TREE}`)) return [`it looked for ${path.basename(file)} above the folders that were sent`];
  if (WRITING.includes(use)) return tree.hasFile(place) ? [`it changes ${shown(file, run)}`] : [];
  const notSent = [`it needs ${shown(file, run)}, which was not foreseen`];
  // In the tree `link/..` is the folder that holds the link.
  if (found !== "absent" && file.includes("/..") && places.inRoot(joinKeepingLinks("/", file)) !== place)
    return notSent;
  if (kindOf(statOf(file)) !== found) return notSent;
  if (use !== "list") return [];
  const isWhole = listingDigest(tree.namesIn(place)) === listingDigest(entriesOf(file).map(({ name }) => name));
  return isWhole ? [] : [`it lists the folder ${shown(file, run)}, of which not all was sent`];
}

/**
 * Gives the path here that is the same as one of the worker's own, or undefined if that does not bear on the result.
 */
async function counterpartOf(
  { use, found, path: there }: PathEvent,
  file: string,
  run: WorkerRun,
): Promise<string | undefined> {
  const { report, here, request } = run;
  const plain = path.resolve(file);
  const { ignoredPaths, pathsIgnoredInTools, toolFolders, keyedFiles } = policyOf(request.action, here);
  if ([ignoredPaths, pathsIgnoredInTools].some((list) => listedIn(list)(plain))) return undefined;
  if (request.plan.mayDifferOnWorker(plain)) return undefined;
  if (found === "other" || /^\/(proc|sys)\//.test(plain)) {
    if (use === "read" && found !== "absent")
      throw new NeedsThisMachine(`it reads ${plain}, which is no ordinary file`);
    return undefined;
  }
  if (plain === "/etc/localtime") throw new NeedsThisMachine("it read the clock");
  if (WRITING.includes(use)) throw new NeedsThisMachine(`it writes ${plain}, outside the workspace`);
  const isContent = found === "file" && use !== "lookup";
  const isSearch = WORKER_PATH.includes(path.dirname(there)) && plain !== request.command.program;
  if (isSearch && request.plan.helperPrograms.includes(path.basename(there))) return undefined;
  // A toolchain may have more or fewer components on either side.
  const isToolchain = keyedFiles.includes(plain) || toolFolders.some((place) => isInside(plain, place));
  if (!isContent && (isSearch || isToolchain || LOADER_SEARCH.test(plain))) return undefined;

  const mine = (isSearch && findProgram(here.host, path.basename(there))) || file;
  const kind = kindOf(statOf(mine));
  if (kind !== found && found === "absent" && !isToolchain && !SYSTEM_FOLDER.test(plain))
    throw new NeedsThisMachine(`it needs ${plain}, which was not foreseen`);
  if (kind !== found)
    throw new WorkerDiffers(found === "absent" ? `it lacks ${there}` : `${mine} is not here as it is there`);
  const theirs = isContent ? fingerprintThere(report, there) : undefined;
  if (isContent && (theirs === undefined || theirs !== (await run.fingerprint(mine, theirs))))
    throw new WorkerDiffers(`its ${there} is not the ${mine} that is here`);
  if (use === "list" && report.lists.get(there) !== listingDigest(entriesOf(mine).map(({ name }) => name)))
    throw new WorkerDiffers(`it has other files in ${there}`);
  return mine;
}

function shown(file: string, { here }: WorkerRun): string {
  return displayPath(path.resolve(file), here.folders.workspaceRoot);
}
