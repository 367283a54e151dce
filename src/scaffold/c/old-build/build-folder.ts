// Where the old build keeps what it makes, and what it says of its project.

import path from "node:path";
import { unique } from "../../../base/collections.js";
import { ancestors, isInside } from "../../../base/paths.js";
import type { BuildFacts, Survey } from "../model.js";
import { automakeFacts } from "./automake.js";
import { cmakeFacts } from "./cmake.js";
import { mesonFacts } from "./meson.js";

/** Each build system by a file at the top of its build folder. */
const READERS: Record<string, (survey: Survey, top: string) => BuildFacts> = {
  "CMakeCache.txt": cmakeFacts,
  "meson-info/meson-info.json": mesonFacts,
  "config.status": automakeFacts,
};
const MARKERS = [...Object.keys(READERS), "build.ninja"];
const PROJECT_FILES = ["CMakeLists.txt", "meson.build", "configure", "configure.ac"];

export interface OldBuild {
  /** The top of the build, which for a build among the sources is their folder. */
  top: string;
  /** The folders that hold only what the build has made. */
  folders: string[];
  facts: BuildFacts;
}

function holds({ host }: Survey, folder: string, names: readonly string[]): boolean {
  return names.some((name) => host.files.isFile(path.join(folder, name)));
}

export function isBuildFolder(survey: Survey, folder: string): boolean {
  return holds(survey, folder, MARKERS) && !holds(survey, folder, PROJECT_FILES) && !isInside(survey.root, folder);
}

/** `workingFolders` are those of the database and of its commands. */
export function findOldBuild(survey: Survey, workingFolders: readonly string[], sources: readonly string[]): OldBuild {
  const { root } = survey;
  const topOf = (folder: string): string | undefined =>
    ancestors(folder).find((one) => holds(survey, one, MARKERS) && (one === root || !isInside(root, one)));
  const working = unique(workingFolders);
  const marked = unique(working.flatMap((folder) => topOf(folder) ?? []));
  // make leaves no mark, but a folder outside the project in which it works on the project's files is no source folder.
  const unmarked = working
    .filter((folder) => !topOf(folder) && !isInside(folder, root) && !isInside(root, folder))
    .filter((folder) => sources.filter((source) => isInside(source, folder)).length * 2 < sources.length);
  const top = marked[0] ?? unmarked[0] ?? root;
  const reader = Object.entries(READERS).find(([marker]) => holds(survey, top, [marker]))?.[1];
  return {
    top,
    folders: [...marked.filter((folder) => isBuildFolder(survey, folder)), ...unmarked],
    facts: reader?.(survey, top) ?? {},
  };
}
