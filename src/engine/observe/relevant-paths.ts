// Decides which of the paths in a trace can bear on a result, and under which name.

import path from "node:path";
import { memoize } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { isLocalPath } from "../build-view.js";
import { isBelowAny, listedIn } from "./path-lists.js";
import type { Site, Subject } from "./policy.js";
import { isToolchain } from "./policy.js";
import type { RoleOf } from "./roles.js";
import type { PathEvent, PathUse, Trace } from "./trace.js";

export const WRITING: readonly PathUse[] = ["write", "update", "append", "make-folder", "remove"];

export interface RelevantEvent extends PathEvent {
  /** Whether the toolchain made the call, and neither the project's code nor another program. */
  byTool: boolean;
}

export interface RelevantPaths {
  /** Each path is spelt as records have it. */
  events: RelevantEvent[];
  /** Whether a path led from the workspace to a place outside it. From another checkout it would lead elsewhere. */
  climbsOut: boolean;
  gaps: string[];
}

/** A folder that a program started in, opened, or left by `..`. */
interface Passage extends Pick<RelevantEvent, "program" | "byTool"> {
  folder: string;
}

const STEP_UP = /\/\.\.(?=\/|$)/g;

export function relevantPaths(trace: Trace, subject: Subject, site: Site, roleOf: RoleOf): RelevantPaths {
  const { policy, ownPaths, reportedFiles } = subject;
  const [isIgnored, isIgnoredInTools] = [listedIn(policy.ignoredPaths), listedIn(policy.pathsIgnoredInTools)];
  const [keyed, staged] = [new Set(policy.keyedFiles), new Set(subject.stagedFiles)];
  const tools = trace.programs.filter((program) => roleOf(program) === "tool");
  const searched = new Set(tools.flatMap((tool) => policy.searchedFolders(tool)).map(site.asNamed));
  const aliases = Object.entries(subject.aliases);
  const relevant: RelevantPaths = { events: [], climbsOut: false, gaps: [] };
  // What a program reads below such a folder may be seen only under its real name.
  const entered = subject.workingFolders.map((folder): Passage => ({ folder, program: undefined, byTool: true }));
  for (const event of trace.paths) {
    const { use, found, program } = event;
    const spelled = site.asNamed(event.path);
    const short = site.shorten(spelled);
    const byTool = isToolchain(roleOf(program));
    if (isIgnored(short) || keyed.has(short) || staged.has(short)) continue;
    if (byTool && (isIgnoredInTools(short) || (use === "list" && searched.has(short)))) continue;
    if (found === "other" || isInside(short, "/proc") || isInside(short, "/sys")) {
      if ((use === "read" || use === "list") && found !== "absent")
        relevant.gaps.push(`it read ${short}, which is no ordinary file`);
      continue;
    }
    const alias = aliases.find(([link]) => isInside(short, link));
    const file = alias ? alias[1] + short.slice(alias[0].length) : short;
    relevant.climbsOut ||= spelled.includes("/..") && isLocalPath(spelled, site) && !isLocalPath(file, site);
    if (isBelowAny(file, ownPaths)) continue;
    if (found === "folder") entered.push({ folder: file, program, byTool });
    for (const { index } of found === "absent" ? [] : spelled.matchAll(STEP_UP))
      entered.push({ folder: site.shorten(spelled.slice(0, index) || "/"), program, byTool });
    // A plugin's calls look like those of its host. So a file of the workspace that the host does not report is taken
    // to be read by the plugin.
    const mayBePlugin =
      policy.loadsOwnCode &&
      found === "file" &&
      isInside(file, site.workspaceRoot) &&
      !isInside(file, site.targetFolder) &&
      !reportedFiles.has(file);
    relevant.events.push({ use, found, program, asks: event.asks, path: file, byTool: byTool && !mayBePlugin });
  }
  relevant.climbsOut ||= searchesUpward(relevant.events, site.workspaceRoot);
  const links = linksTo(entered, site).filter((link) => !isBelowAny(link.path, ownPaths) && !isIgnored(link.path));
  return { ...relevant, events: [...relevant.events, ...links] };
}

/**
 * Gives a lookup of the last symbolic link on the way to each folder. Such a lookup counts by the link's real path, so it
 * covers the links before it too.
 */
function linksTo(passages: readonly Passage[], site: Site): RelevantEvent[] {
  const lastLink: (place: string) => string | undefined = memoize((place: string) => {
    if (place === path.dirname(place)) return undefined;
    return site.kind(place) === "file" ? place : lastLink(path.dirname(place));
  });
  return passages.flatMap(({ folder, program, byTool }) => {
    const link = lastLink(folder);
    return link ? { use: "lookup", asks: "link", found: "folder", path: link, program, byTool } : [];
  });
}

/** Whether a name was tried in the workspace's root and then in the folder above, as `.git` and `.env` are. */
function searchesUpward(events: readonly PathEvent[], root: string): boolean {
  const [tried, above] = [new Set(events.map((event) => event.path)), path.dirname(root)];
  return [...tried].some((file) => file !== root && isInside(file, root) && tried.has(above + file.slice(root.length)));
}
