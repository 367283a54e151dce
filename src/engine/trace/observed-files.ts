// Sorts the paths of a trace into an action's inputs and side outputs.

import { lstatSync } from "node:fs";
import path from "node:path";
import { addTo, lazy, memoize, memoizeWeakly, reachable } from "../../base/collections.js";
import { wholeEnvironment } from "../../base/environment.js";
import { settledAt, statOf } from "../../base/files/stamp.js";
import { isSymbolicLink } from "../../base/links.js";
import { displayPath, isInside } from "../../base/paths.js";
import type { Command } from "../../base/process.js";
import type { Action, ParsedResult } from "../action.js";
import type { BuildFolders, BuildView } from "../build-view.js";
import { isLocalPath } from "../build-view.js";
import type { InputNames } from "../record.js";
import type { PathEvent, PathUse, Trace } from "./events.js";
import { isBelowAny, materialPaths } from "./material-paths.js";

export interface ObservedFiles extends Required<Pick<InputNames, "files" | "lookups" | "listings" | "programs">> {
  /** The lookups that found nothing. */
  missing: Set<string>;
  /** Every path that the action made, changed or removed. */
  written: Set<string>;
  /** What it left behind, beside its declared outputs. */
  sideOutputs: string[];
  climbsOut: boolean;
  /** Why the result cannot be made again from its record. */
  gaps: string[];
}

export const WRITING: readonly PathUse[] = ["write", "update", "append", "make-folder", "remove"];
const LIBRARY = /\.so(\.[\d.]+)?$/;

export function observeFiles(
  trace: Trace,
  action: Action<unknown>,
  parsed: ParsedResult<unknown>,
  here: BuildView,
): ObservedFiles {
  const { events, climbsOut, gaps } = materialPaths(trace, action, parsed, here);
  const { workspaceRoot, targetFolder } = here.folders;
  const { written, replaced, appended } = writesIn(events);
  const reads = events.filter(
    ({ use, path: file }) => (use === "update" || !WRITING.includes(use)) && !isBelowAny(file, replaced),
  );
  const { files, lookups, listings, programs, missing } = inputsIn(reads, trace, action, here);

  const sideOutputs: string[] = [];
  for (const file of new Set([...written, ...appended])) {
    const [stats, shown, local] = [
      statOf(file, lstatSync),
      displayPath(file, workspaceRoot),
      isLocalPath(file, here.folders),
    ];
    if (files.has(file)) gaps.push(`it changed ${shown}, which it also read`);
    else if (!written.has(file)) {
      // Elsewhere, what is only appended to is taken for a log.
      if (local) gaps.push(`it appended to ${shown}`);
    } else if (stats?.isFile() || stats?.isSymbolicLink() || (stats?.isDirectory() && !isInside(file, targetFolder))) {
      if (local) sideOutputs.push(file);
      else gaps.push(`it wrote ${shown}, outside the workspace`);
    }
    // That is some tool's own state, which changes whenever the tool runs.
    if (!local) files.delete(file);
    lookups.delete(file);
    missing.delete(file);
  }
  const names = {
    files: [...files],
    lookups: [...lookups, ...missing],
    listings: [...listings],
    programs: [...programs],
  };
  return { ...names, missing, written: new Set([...written, ...appended]), sideOutputs, climbsOut, gaps };
}

function inputsIn(
  events: readonly PathEvent[],
  trace: Trace,
  action: Action<unknown>,
  here: BuildView,
): Record<"files" | "lookups" | "listings" | "programs" | "missing", Set<string>> {
  const { targetFolder, identifiedPaths = [], plannedFolders = [] } = here.folders;
  const isLocal = (file: string): boolean => isLocalPath(file, here.folders);
  const searched = lazy(() => new Set(action.commands.flatMap(librarySearchFolders)));
  const { onPath, firstMissingOnSystem, obviousFolders } = systemOf(here.folders, here);
  const mayBeSearch = ({ use, path: file, found }: Omit<PathEvent, "process">): boolean =>
    use !== "read" && found !== "folder" && onPath.has(path.dirname(file));
  const tried = new Map<string, string[]>();
  for (const { path: file } of events.filter(mayBeSearch)) addTo(tried, path.basename(file), file);
  const paths = (): Set<string> => new Set();
  const [files, lookups, listings, programs, missing, folders] = [paths(), paths(), paths(), paths(), paths(), paths()];
  for (const { use, path: file, found } of events) {
    if (isInside(file, targetFolder) && !countsInTarget(file.slice(targetFolder.length + 1), found, plannedFolders))
      continue;
    const local = isLocal(file);
    // A search of `PATH` counts by its outcome, which may be the same under another `PATH`.
    const isSearch =
      mayBeSearch({ use, path: file, found }) &&
      (found === "file" || (tried.get(path.basename(file))?.length ?? 0) > 1);
    if (isSearch) programs.add(path.basename(file));
    if (use === "list") {
      if (!searched().has(file)) listings.add(file);
    } else if (found === "absent") {
      if (!isSearch || local) missing.add(local ? firstMissing(file) : firstMissingOnSystem(file));
    } else if (found === "folder") folders.add(file);
    else (use === "lookup" || (!local && (use === "execute" || LIBRARY.test(file))) ? lookups : files).add(file);
  }
  for (const { file } of trace.programs) {
    // The kernel opens a script's interpreter by itself.
    if (!isLocal(here.roots.asNamed(file)) && !identifiedPaths.some((place) => isInside(file, place)))
      lookups.add(file);
  }
  // That a folder is there goes without saying if something in it is.
  const holding = withAncestors([...files, ...lookups].map(path.dirname));
  for (const folder of folders)
    if (!(holding.has(folder) || obviousFolders.has(folder)) || isSymbolicLink(folder)) lookups.add(folder);
  for (const file of files) if (lookups.has(file) && !isSymbolicLink(file)) lookups.delete(file);
  return { files, lookups, listings, programs, missing };
}

const systemOf = memoizeWeakly((folders: BuildFolders, { host, roots }: BuildView) => {
  // Shells look at the folders that the user is and was in.
  const { PWD = "/", OLDPWD = "/" } = wholeEnvironment(host.env);
  return {
    onPath: new Set((host.env.PATH ?? "").split(path.delimiter).map((folder) => path.resolve("/", folder))),
    firstMissingOnSystem: memoize(firstMissing),
    obviousFolders: withAncestors([...roots.texts, ...(folders.identifiedPaths ?? []), PWD, OLDPWD]),
  };
});

function withAncestors(folders: readonly string[]): Set<string> {
  return new Set(reachable(folders, (place) => [path.dirname(place)]));
}

/** `replaced` paths hold nothing from before the action. */
function writesIn(events: readonly PathEvent[]): Record<"written" | "replaced" | "appended", Set<string>> {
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

/**
 * Other actions fill the target folder meanwhile, so what is absent there says nothing. A build script's folder is the
 * exception: it is complete before anything reads it.
 */
export function countsInTarget(
  relative: string,
  found: PathEvent["found"],
  plannedFolders: readonly string[],
): boolean {
  const folder = relative.split("/").find((name) => name === "build" || plannedFolders.includes(name));
  return folder === "build" ? /(^|\/)build\/[^/]+\/out(\/|$)/.test(relative) : folder === undefined && found === "file";
}

/** rustc lists every `-L` folder, and then asks for the files that it wants by name. */
export function librarySearchFolders({ args, cwd }: Command): string[] {
  return args.flatMap((arg, at) =>
    arg.startsWith("-L") ? path.resolve(cwd, (arg.slice(2) || (args[at + 1] ?? "")).replace(/^\w+=/, "")) : [],
  );
}

/** One absent folder stands for all that could come to lie in it. */
export function firstMissing(file: string): string {
  let place = file;
  while (!statOf(path.dirname(place))) place = path.dirname(place);
  return place;
}

/** Shows the host's view of files all that a trace read or looked for, outside the target folder. */
export function noteLookups({ paths }: Trace, { host, folders }: BuildView, startedAt: number): void {
  const { written, appended } = writesIn(paths);
  for (const { use, path: spelled, found } of paths) {
    const file = path.resolve(spelled);
    if (
      written.has(spelled) ||
      WRITING.includes(use) ||
      /^\/(proc|sys|dev)(\/|$)/.test(file) ||
      isInside(file, folders.targetFolder)
    )
      continue;
    const stats = found === "file" ? host.files.stat(file) : undefined;
    const hasChanged =
      found === "file" ? !stats || settledAt(stats) > startedAt : host.files.kind(file) !== found && found !== "other";
    if (hasChanged && !appended.has(spelled) && !isBelowAny(file, written)) host.files.noteUnsteady(file);
  }
}
