// Connects the pure functions of `observe/` to a real action and the real file system.

import { lstatSync, readFileSync } from "node:fs";
import path from "node:path";
import { fsName } from "../base/byte-names.js";
import { memoize } from "../base/collections.js";
import { wholeEnvironment } from "../base/environment.js";
import { kindOf } from "../base/files/observations.js";
import { settledAt, statOf } from "../base/files/stamp.js";
import { isInside } from "../base/paths.js";
import { firstMissing, joinKeepingLinks } from "../base/real-paths.js";
import type { Action, ParsedResult } from "./action.js";
import { type BuildView, policyOf } from "./build-view.js";
import { variablesOf } from "./key.js";
import { checkGaps, isTemporaryPath } from "./observe/checks.js";
import { type ObservedEnvironment, observeEnvironment } from "./observe/environment.js";
import { type ObservedFiles, observeFiles, writesIn } from "./observe/files.js";
import { isBelowAny } from "./observe/path-lists.js";
import type { Site, Subject } from "./observe/policy.js";
import { WRITING } from "./observe/relevant-paths.js";
import { type RoleOf, rolesIn } from "./observe/roles.js";
import type { Trace } from "./observe/trace.js";
import { declaredOutputs } from "./outputs.js";
import { stateFolderOf } from "./state-folder.js";

/** No script or response file is larger. */
const LARGEST_TEXT = 16 << 20;

export interface Observed {
  files: ObservedFiles;
  environment: ObservedEnvironment;
  roleOf: RoleOf;
  /** The gaps of the trace itself that count under the action's policy. */
  gaps: string[];
}

export function observe(
  trace: Trace,
  action: Action<unknown>,
  { discovered = {}, moves = [] }: Pick<ParsedResult<unknown>, "discovered" | "moves">,
  here: BuildView,
): Observed {
  const env = variablesOf(action, here.host);
  const subject: Subject = {
    policy: policyOf(action, here),
    workingFolders: action.commands.map(({ cwd }) => cwd),
    variable: (name) => env[name],
    locationVariables: discovered.locationVariables ?? [],
    ownPaths: new Set([
      ...declaredOutputs(action),
      ...[action.scratchFolders, action.scratchFiles, action.toolCache, action.resumable?.folder].flatMap(
        (places) => places ?? [],
      ),
      ...moves.map(([from]) => from),
      stateFolderOf(here.folders.targetFolder),
    ]),
    stagedFiles: Object.keys(action.files ?? {}),
    aliases: { ...action.links, ...discovered.aliases },
    reportedFiles: new Set([...action.inputs, ...(discovered.files ?? [])]),
  };
  const { check } = subject.policy;
  const site = siteOf(here, check?.temporaryFolders, env.PATH);
  const roleOf = rolesIn(subject, site);
  const files = observeFiles(trace, subject, site, roleOf);
  const environment = observeEnvironment(trace, subject, site, roleOf);
  if (!check) return { files, environment, roleOf, gaps: trace.gaps };
  const read = [files.inputs.files, files.inputs.lookups, files.inputs.listings].flat();
  if (read.some((file) => isTemporaryPath(file, check, site)))
    environment.inputs.relocatableVariables.push(check.temporaryVariable);
  return { files, environment, roleOf, gaps: checkGaps(trace, subject, site, roleOf) };
}

function siteOf(
  { host, roots, folders }: BuildView,
  temporaryFolders: readonly string[] | undefined,
  givenPath = "",
): Site {
  // Shells look at the folders in `PWD` and `OLDPWD`. A check is not given the user's, and its temporary folders are
  // known instead.
  const { PWD = "/", OLDPWD = "/" } = wholeEnvironment(host.env);
  const { PATH = "" } = host.env;
  return {
    workspaceRoot: folders.workspaceRoot,
    targetFolder: folders.targetFolder,
    searchPath: givenPath.endsWith(PATH) ? PATH.split(path.delimiter).map((folder) => path.resolve("/", folder)) : [],
    knownFolders: [...roots.texts, ...(temporaryFolders ?? [PWD, OLDPWD])],
    asNamed: (file) => roots.asNamed(file),
    shorten: memoize((file: string) => roots.asNamed(joinKeepingLinks("/", file))),
    kind: (file) => kindOf(statOf(file, lstatSync)),
    firstMissing: memoize(firstMissing),
    text: (file) => {
      const stats = statOf(file);
      return stats?.isFile() && stats.size <= LARGEST_TEXT ? readFileSync(fsName(file), "latin1") : "";
    },
  };
}

/** Records in the host's view all that a trace read or looked for outside the target folder. */
export function noteLookups({ paths }: Trace, { host, folders }: BuildView, startedAt: number): void {
  const { written, appended } = writesIn(paths);
  for (const { use, path: spelled, found } of paths) {
    const file = path.resolve(spelled);
    const isOutOfSight = ["/proc", "/sys", "/dev", folders.targetFolder].some((place) => isInside(file, place));
    if (isOutOfSight || written.has(spelled) || WRITING.includes(use)) continue;
    const stats = found === "file" ? host.files.stat(file) : undefined;
    const hasChanged =
      found === "file" ? !stats || settledAt(stats) > startedAt : host.files.kind(file) !== found && found !== "other";
    if (hasChanged && !appended.has(spelled) && !isBelowAny(file, written)) host.files.noteChangedMidway(file);
  }
}
