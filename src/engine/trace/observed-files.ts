// Sorts the paths of a trace into an action's inputs and side outputs.

import { lstatSync } from "node:fs";
import path from "node:path";
import { reachable } from "../../base/collections.js";
import { wholeEnvironment } from "../../base/environment.js";
import { climbsOut, displayPath, isInside } from "../../base/paths.js";
import type { Command } from "../../base/process.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import { statOf } from "../../base/stamp.js";
import type { Action, ParsedResult } from "../action.js";
import type { Checkout } from "../checkout.js";
import { declaredOutputs } from "../outputs.js";
import type { InputNames } from "../record.js";
import { stateFolderOf } from "../state-folder.js";
import type { PathEvent, PathUse, Trace } from "./events.js";

export interface ObservedFiles extends Required<Pick<InputNames, "files" | "lookups" | "listings" | "programs">> {
  /** The lookups that found nothing. */
  missing: Set<string>;
  /** Every path that the action made, changed or removed. */
  written: Set<string>;
  /** What it left behind, beside its declared outputs. */
  sideOutputs: string[];
  /** Whether a path led from the workspace to a place outside it. From another checkout it would lead elsewhere. */
  climbsOut: boolean;
  /** Why the result cannot be made again from its record. */
  gaps: string[];
}

/** What tools read only to size their threads and memory, to find their libraries, or to talk to the user. */
export const IMMATERIAL = new RegExp(
  `^/(${[
    "dev(/|$)",
    "proc(/?$|/(self|thread-self|\\d+|sys/(vm|crypto|kernel/(random|ngroups_max|cap_last_cap|osrelease)))(/|$))",
    "proc/(stat|meminfo|loadavg|filesystems|mounts|cgroups)$",
    "sys(/?$|/(fs|kernel/mm|devices/system/(cpu|node))(/|$))",
    "etc/(ld\\.so\\.(cache|preload)$|selinux/|terminfo)",
    "(usr/)?(lib|share)/(locale|terminfo)(/|$)",
    "(var/)?run/nscd",
    // clang looks there for GPU toolkits, whatever it compiles.
    "opt$",
  ].join("|")})`,
);

export const WRITING: readonly PathUse[] = ["write", "update", "append", "make-folder", "remove"];
const LIBRARY = /\.so(\.[\d.]+)?$/;

export function observeFiles(
  trace: Trace,
  action: Action<unknown>,
  parsed: ParsedResult<unknown>,
  here: Checkout,
): ObservedFiles {
  const { workspaceRoot, targetFolder, identifiedPaths = [], plannedFolders = [] } = here.territory;
  const own = new Set([
    ...declaredOutputs(action),
    ...[action.scratchFolders, action.scratchFiles, action.toolCache].flatMap((places) => places ?? []),
    ...Object.keys(action.files ?? {}),
    ...(parsed.moves ?? []).map(([from]) => from),
    stateFolderOf(targetFolder),
  ]);
  const aliases = Object.entries({ ...action.links, ...parsed.discovered?.aliases });
  const isLocal = (file: string): boolean => isInside(file, workspaceRoot) || isInside(file, targetFolder);
  const gaps: string[] = [];
  let climbs = false;

  const events = trace.paths.flatMap((event): PathEvent[] => {
    const spelled = here.roots.asNamed(event.path);
    if (identifiedPaths.some((place) => isInside(spelled, place) && !climbsOut(spelled, place))) return [];
    let file = spelled.includes("/..") ? joinKeepingLinks("/", spelled) : path.resolve(spelled);
    if (event.found === "other" || IMMATERIAL.test(file) || identifiedPaths.some((place) => isInside(file, place)))
      return [];
    if (/^\/(proc|sys)\//.test(file)) {
      if (event.use === "read" && event.found === "file") gaps.push(`it read ${file}, which describes this machine`);
      return [];
    }
    const [alias, real] = (!action.files?.[file] && aliases.find(([link]) => isInside(file, link))) || [];
    if (alias && real) file = real + file.slice(alias.length);
    if (isLocal(spelled) && !isLocal(file)) climbs ||= spelled.includes("/..");
    return isBelowAny(file, own) ? [] : [{ ...event, path: file }];
  });

  const { written, replaced, logs } = writesIn(events);
  const searched = new Set(action.commands.flatMap(librarySearchFolders));
  const onPath = new Set((here.host.env.PATH ?? "").split(path.delimiter).map((folder) => path.resolve("/", folder)));
  const paths = (): Set<string> => new Set();
  const [files, lookups, listings, programs, missing] = [paths(), paths(), paths(), paths(), paths()];
  for (const { use, path: file, found } of events) {
    if ((WRITING.includes(use) && use !== "update") || logs.has(file) || isBelowAny(file, replaced)) continue;
    if (isInside(file, targetFolder) && !countsInTarget(path.relative(targetFolder, file), found, plannedFolders))
      continue;
    // A search of `PATH` counts by its outcome, which may be the same under another `PATH`.
    const isSearch = use !== "read" && found !== "folder" && onPath.has(path.dirname(file)) && !isLocal(file);
    if (isSearch) programs.add(path.basename(file));
    if (use === "list") {
      if (!searched.has(file)) listings.add(file);
    } else if (found === "absent") {
      if (!isSearch) missing.add(written.size > 0 && statOf(file) ? file : firstMissing(file));
    } else {
      const isCode = use === "execute" || LIBRARY.test(file);
      (found === "file" && use !== "lookup" && (isLocal(file) || !isCode) ? files : lookups).add(file);
    }
  }
  for (const { file } of trace.programs) {
    // The kernel opens a script's interpreter by itself.
    if (!isLocal(here.roots.asNamed(file)) && !identifiedPaths.some((place) => isInside(file, place)))
      lookups.add(file);
  }
  for (const file of files) lookups.delete(file);
  // That a folder is there goes without saying if something in it is. Shells also look at the user's own folders.
  const { PWD, OLDPWD } = wholeEnvironment(here.host.env);
  const known = [
    ...[...files, ...lookups].map(path.dirname),
    ...here.roots.texts,
    ...identifiedPaths,
    PWD ?? "/",
    OLDPWD ?? "/",
  ];
  for (const folder of reachable(known, (place) => [path.dirname(place)])) {
    if (lookups.has(folder) && statOf(folder, lstatSync)?.isDirectory()) lookups.delete(folder);
  }

  const sideOutputs: string[] = [];
  for (const file of [...written].filter((one) => !logs.has(one))) {
    const stats = statOf(file, lstatSync);
    const shown = displayPath(file, workspaceRoot);
    if (files.has(file)) gaps.push(`it changed ${shown}, which it also read`);
    else if (!stats || stats.isFIFO() || stats.isSocket() || (stats.isDirectory() && isInside(file, targetFolder)))
      continue;
    else if (isLocal(file)) sideOutputs.push(file);
    else gaps.push(`it wrote ${shown}, outside the workspace`);
  }
  return {
    files: [...files],
    lookups: [...lookups, ...missing],
    listings: [...listings],
    programs: [...programs],
    missing,
    written,
    sideOutputs,
    climbsOut: climbs || searchesUpward(events, workspaceRoot),
    gaps,
  };
}

export function isBelowAny(file: string, places: ReadonlySet<string>): boolean {
  for (let end = file.length; end > 0; end = file.lastIndexOf("/", end - 1))
    if (places.has(file.slice(0, end))) return true;
  return false;
}

/** `replaced` paths hold nothing from before the action. A log is only appended to, and is neither input nor output. */
function writesIn(events: readonly PathEvent[]): Record<"written" | "replaced" | "logs", Set<string>> {
  const [written, replaced, read, appended] = [
    new Set<string>(),
    new Set<string>(),
    new Set<string>(),
    new Set<string>(),
  ];
  for (const { use, path: file, found } of events) {
    if (use === "append") appended.add(file);
    else if ((use === "read" || use === "update" || use === "execute") && found === "file") read.add(file);
    if (!WRITING.includes(use) || use === "append" || (use === "make-folder" && found !== "absent")) continue;
    written.add(file);
    if (!read.has(file)) replaced.add(file);
  }
  for (const file of appended) if (read.has(file)) written.add(file);
  return { written, replaced, logs: new Set([...appended].filter((file) => !written.has(file))) };
}

/**
 * Other actions fill the target folder meanwhile, so what is absent there says nothing. A build script's folder is the
 * exception: it is complete before anything reads it.
 */
function countsInTarget(relative: string, found: PathEvent["found"], plannedFolders: readonly string[]): boolean {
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

/** Whether a name was tried in the workspace's root and then in the folder above, as `.git` and `.env` are. */
function searchesUpward(events: readonly PathEvent[], root: string): boolean {
  const tried = new Set(events.map((event) => event.path));
  return events.some(
    ({ path: file }) =>
      file !== root && isInside(file, root) && tried.has(path.dirname(root) + file.slice(root.length)),
  );
}

/** Shows the host's view of files all that a trace read or looked for, outside the target folder. */
export function noteLookups({ paths }: Trace, { host, territory }: Checkout): void {
  const { written } = writesIn(paths);
  for (const { use, path: spelled, found } of paths) {
    const file = path.resolve(spelled);
    if (
      written.has(spelled) ||
      WRITING.includes(use) ||
      /^\/(proc|sys|dev)(\/|$)/.test(file) ||
      isInside(file, territory.targetFolder)
    )
      continue;
    if (found === "file") host.files.statInput(file);
    else host.files.kind(file);
  }
}
