// Sorts the paths of a trace into an action's inputs and side outputs.

import path from "node:path";
import { addTo } from "../../base/collections.js";
import { displayPath, isInside, withAncestors } from "../../base/paths.js";
import { isLocalPath } from "../build-view.js";
import { footprintOf } from "./checks.js";
import { isBelowAny } from "./path-lists.js";
import type { Policy, Site, Subject } from "./policy.js";
import { type RelevantEvent, relevantPaths, WRITING } from "./relevant-paths.js";
import type { RoleOf } from "./roles.js";
import type { PathEvent, Trace } from "./trace.js";

const KINDS = ["files", "lookups", "listings", "programs", "toolFiles", "modes", "executables", "links"] as const;
type Inputs = Record<(typeof KINDS)[number] | "missing", Set<string>>;

export interface ObservedFiles {
  inputs: Record<(typeof KINDS)[number], string[]>;
  /** The lookups that found nothing. */
  missing: Set<string>;
  /** Every path that the action made, changed or removed. */
  written: Set<string>;
  /** What it left behind in addition to its declared outputs. */
  sideOutputs: string[];
  climbsOut: boolean;
  /** Why the result cannot be made again from its record. */
  gaps: string[];
}

const SHARED_LIBRARY = /\.so(\.[\d.]+)?$/;

export function observeFiles(trace: Trace, subject: Subject, site: Site, roleOf: RoleOf): ObservedFiles {
  const { events, climbsOut, gaps } = relevantPaths(trace, subject, site, roleOf);
  const { written, replaced, appended } = writesIn(events);
  const reads = events.filter(
    (event) =>
      (event.use === "update" || !WRITING.includes(event.use)) &&
      !isBelowAny(event.path, replaced) &&
      countsInTarget(event, subject.policy, site),
  );
  const found = inputsIn(reads, trace, subject.policy, site);

  const sideOutputs: string[] = [];
  const { check } = subject.policy;
  const changed = new Set([...written, ...appended]);
  for (const file of changed) {
    const [kind, shown, local] = [site.kind(file), displayPath(file, site.workspaceRoot), isLocalPath(file, site)];
    if (found.files.has(file)) gaps.push(`it changed ${shown}, which it also read`);
    else if (check) {
      // `footprintOf` judges what a check has changed.
    } else if (!written.has(file)) {
      // Outside the workspace, a file that is only appended to is taken for a log.
      if (local) gaps.push(`it appended to ${shown}`);
    } else if (kind === "file" || (kind === "folder" && !isInside(file, site.targetFolder))) {
      if (local) sideOutputs.push(file);
      else gaps.push(`it wrote ${shown}, outside the workspace`);
    }
    // Outside the workspace such a file is some tool's own state, which changes whenever the tool runs.
    for (const [name, paths] of Object.entries(found))
      if (name !== "listings" && (name !== "files" || !local)) paths.delete(file);
  }
  if (check) {
    const footprint = footprintOf(events, check, site);
    for (const file of footprint.lookups) found.lookups.add(file);
    for (const file of footprint.missing) found.missing.add(file);
    for (const file of footprint.folders) found.modes.add(file);
    gaps.push(...footprint.gaps);
  }
  for (const file of found.missing) found.lookups.add(file);
  const inputs = Object.fromEntries(KINDS.map((kind) => [kind, [...found[kind]]])) as ObservedFiles["inputs"];
  return { inputs, missing: found.missing, written: changed, sideOutputs, climbsOut, gaps };
}

function countsInTarget({ use, path: file, found, byTool }: RelevantEvent, policy: Policy, site: Site): boolean {
  if (!isInside(file, site.targetFolder)) return true;
  const region = policy.targetRegion(file.slice(site.targetFolder.length + 1));
  return region === "complete" || (found === "file" && (region === "other" || (!byTool && use !== "lookup")));
}

function inputsIn(events: readonly RelevantEvent[], trace: Trace, policy: Policy, site: Site): Inputs {
  const inputs = Object.fromEntries([...KINDS, "missing"].map((kind) => [kind, new Set()])) as Inputs;
  const { files, lookups } = inputs;
  const [toolFolders, unpacked] = [new Set(policy.toolFolders), new Set(policy.unpackedFolders)];
  const known = withAncestors([...site.knownFolders, ...policy.toolFolders, ...policy.keyedFiles.map(path.dirname)]);
  const isSearch = searchesIn(events, site);
  const [folders, followed] = [new Set<string>(), new Set<string>()];
  for (const event of events) {
    const { use, path: file, found, asks, byTool } = event;
    if (known.has(file) && found === "folder" && use !== "list") continue;
    if (byTool && isBelowAny(file, toolFolders)) {
      if (found === "file" && use !== "lookup") inputs.toolFiles.add(file);
      continue;
    }
    const local = isLocalPath(file, site);
    const isCode = !local && (use === "execute" || SHARED_LIBRARY.test(file));
    if (isSearch(event)) inputs.programs.add(path.basename(file));
    if (use === "list") inputs.listings.add(file);
    else if (found === "absent") {
      if (local || !isSearch(event)) inputs.missing.add(site.firstMissing(file));
    } else if (found === "folder" && asks !== "link") folders.add(file);
    else (found === "folder" || use === "lookup" || isCode ? lookups : files).add(file);
    // A tool may follow a link by itself, and then read the file under its other name.
    if (asks === "link" && found === "file") followed.add(file);

    if (byTool || isCode) continue;
    if (asks === "link" || (local && use === "lookup")) inputs.links.add(file);
    const isOfBuild = isInside(file, site.targetFolder) || isBelowAny(file, unpacked);
    const mayAsk = use === "lookup" || policy.check !== undefined;
    const asksMode = mayAsk && (found === "file" || (found === "folder" && (local || asks === "permission")));
    if (asksMode && !isOfBuild) inputs.modes.add(file);
    // A program can ask for the mode of a file that it has opened, unseen, and a copy keeps the executable bit.
    else if (found === "file" && (local || asksMode)) inputs.executables.add(file);
  }
  for (const program of trace.programs) {
    // The kernel opens a script's interpreter by itself.
    const file = site.asNamed(program.file);
    if (!isLocalPath(file, site) && !policy.keyedFiles.includes(file) && !isBelowAny(file, toolFolders))
      lookups.add(file);
  }
  // A folder must exist if something in it does.
  const holding = withAncestors([...files, ...lookups].map(path.dirname));
  for (const folder of folders) if (!holding.has(folder)) lookups.add(folder);
  for (const file of files) if (!followed.has(file)) lookups.delete(file);
  return inputs;
}

/** A search of `PATH` counts by the program that it finds, which may be the same under another `PATH`. */
function searchesIn(events: readonly PathEvent[], { searchPath }: Site): (event: PathEvent) => boolean {
  const onPath = new Set(searchPath);
  const mayBeSearch = ({ use, path: file, found }: PathEvent): boolean =>
    use !== "read" && found !== "folder" && onPath.has(path.dirname(file));
  const tried = new Map<string, string[]>();
  for (const file of new Set(events.filter(mayBeSearch).map((event) => event.path)))
    addTo(tried, path.basename(file), file);
  return (event) =>
    mayBeSearch(event) && (event.found === "file" || (tried.get(path.basename(event.path))?.length ?? 0) > 1);
}

/** A `replaced` path holds nothing from before the action. */
export function writesIn(events: readonly PathEvent[]): Record<"written" | "replaced" | "appended", Set<string>> {
  const paths = (): Set<string> => new Set();
  const [written, replaced, read, appended] = [paths(), paths(), paths(), paths()];
  for (const { use, path: file, found } of events) {
    if (found === "file" && (use === "read" || use === "update" || use === "execute")) read.add(file);
    if (use === "append") appended.add(file);
    else if (use === "remove") {
      if (read.has(file)) written.add(file);
    } else if (WRITING.includes(use) && found !== "folder" && (use !== "make-folder" || found === "absent")) {
      written.add(file);
      if (!read.has(file)) replaced.add(file);
    }
  }
  return { written, replaced, appended };
}
