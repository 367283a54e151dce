// Each call that the tracer stops costs far more than the call. It need not stop those that no record would keep.

import path from "node:path";
import { addTo, unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import type { Command } from "../../base/process.js";
import type { Action } from "../action.js";
import type { BuildFolders } from "../build-view.js";
import { countsInTarget, librarySearchFolders } from "./observed-files.js";

/** Folders in which these do not count. */
export interface Unwatched {
  reads: readonly string[];
  writes: readonly string[];
}

/** Every call is compared with each folder, so one with fewer inputs is not worth listing. */
const MANY_INPUTS = 8;

export function unwatchedFolders(action: Action<unknown>, command: Command, folders: BuildFolders): Unwatched {
  const { inputs, toolCache, scratchFolders = [], links = {}, files = {} } = action;
  const { targetFolder, identifiedPaths = [], plannedFolders = [] } = folders;
  const inputsByFolder = new Map<string, string[]>();
  for (const file of inputs) addTo(inputsByFolder, path.dirname(file), file);
  const isBusy = (folder: string): boolean =>
    plannedFolders.includes(path.basename(folder)) || (inputsByFolder.get(folder)?.length ?? 0) >= MANY_INPUTS;
  // What is read through a link or in a mirror counts as a read of the real file.
  const staged = [...Object.keys(links), ...Object.keys(files)];
  const isPlain = (folder: string): boolean => !staged.some((file) => isInside(file, folder));
  const planned = unique([...librarySearchFolders(command), ...inputsByFolder.keys()]).filter(
    (folder) =>
      isInside(folder, targetFolder) &&
      isBusy(folder) &&
      !countsInTarget(folder.slice(targetFolder.length + 1), "file", plannedFolders) &&
      isPlain(folder),
  );
  const writes = [...scratchFolders.filter(isPlain), ...(toolCache ? [toolCache] : [])];
  return { reads: [...identifiedPaths, ...planned, ...writes], writes };
}
