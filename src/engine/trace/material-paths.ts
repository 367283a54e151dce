// Which of the paths in a trace can bear on a result, and under which name.

import path from "node:path";
import { memoize, memoizeWeakly } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import type { Action, ParsedResult } from "../action.js";
import type { BuildFolders, BuildView } from "../build-view.js";
import { isLocalPath } from "../build-view.js";
import { declaredOutputs } from "../outputs.js";
import { stateFolderOf } from "../state-folder.js";
import type { PathEvent, Trace } from "./events.js";

/** What tools read only to size their threads and memory, to find their libraries, or to talk to the user. */
export const IMMATERIAL = new RegExp(
  `^/(${[
    "dev($|/(?!shm/))",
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

const NOT_NORMAL = /^[^/]|\/\.{0,2}(\/|$)/;

export interface MaterialPaths {
  /** With each path as records have it. */
  events: PathEvent[];
  /** Whether a path led from the workspace to a place outside it. From another checkout it would lead elsewhere. */
  climbsOut: boolean;
  gaps: string[];
}

/** Leaves out what is immaterial, what key inputs stand for, and the action's own outputs and scratch files. */
export function materialPaths(
  trace: Trace,
  action: Action<unknown>,
  parsed: ParsedResult<unknown>,
  here: BuildView,
): MaterialPaths {
  const { folders } = here;
  const own = new Set([
    ...declaredOutputs(action),
    ...[action.scratchFolders, action.scratchFiles, action.toolCache].flatMap((places) => places ?? []),
    ...Object.keys(action.files ?? {}),
    ...(parsed.moves ?? []).map(([from]) => from),
    stateFolderOf(folders.targetFolder),
  ]);
  const aliases = Object.entries({ ...action.links, ...parsed.discovered?.aliases });
  const material: MaterialPaths = { events: [], climbsOut: false, gaps: [] };
  for (const event of trace.paths) {
    const spelled = here.roots.asNamed(event.path);
    const local = isLocalPath(spelled, folders);
    let file = local ? resolved(spelled, folders) : systemPaths(here.folders)(spelled);
    if (file === undefined) continue;
    if (event.found === "other" || /^\/(proc|sys)\//.test(file)) {
      if (event.use === "read" && event.found !== "absent")
        material.gaps.push(`it read ${file}, which is no ordinary file`);
      continue;
    }
    const unaliased = file;
    const [alias, real] = (!action.files?.[file] && aliases.find(([link]) => isInside(unaliased, link))) || [];
    if (alias && real) file = real + file.slice(alias.length);
    material.climbsOut ||= local && spelled.includes("/..") && !isLocalPath(file, folders);
    if (!isBelowAny(file, own)) material.events.push({ ...event, path: file });
  }
  material.climbsOut ||= searchesUpward(material.events, folders.workspaceRoot);
  return material;
}

/** Every run of a tool asks for the same few hundred. */
const systemPaths = memoizeWeakly((folders: BuildFolders) => memoize((spelled: string) => resolved(spelled, folders)));

function resolved(spelled: string, { identifiedPaths = [] }: BuildFolders): string | undefined {
  const isIdentified = (file: string): boolean => identifiedPaths.some((place) => isInside(file, place));
  const short = NOT_NORMAL.test(spelled) ? path.resolve(spelled) : spelled;
  if (isIdentified(short)) return undefined;
  const file = spelled.includes("/..") ? joinKeepingLinks("/", spelled) : short;
  // These lead to ordinary files, under names that only their process knows.
  if (/^\/proc\/[^/]+\/(cwd|root|fd\/\d+)\/./.test(file)) return file;
  return IMMATERIAL.test(file) || isIdentified(file) ? undefined : file;
}

export function isBelowAny(file: string, places: ReadonlySet<string>): boolean {
  for (let end = file.length; end > 0; end = file.lastIndexOf("/", end - 1))
    if (places.has(file.slice(0, end))) return true;
  return false;
}

/** Whether a name was tried in the workspace's root and then in the folder above, as `.git` and `.env` are. */
function searchesUpward(events: readonly PathEvent[], root: string): boolean {
  const tried = new Set(events.map((event) => event.path));
  return events.some(
    ({ path: file }) =>
      file !== root && isInside(file, root) && tried.has(path.dirname(root) + file.slice(root.length)),
  );
}
