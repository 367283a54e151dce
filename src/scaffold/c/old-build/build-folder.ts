// Where the old build keeps what it makes, and what it says of its project.

import path from "node:path";
import { unique } from "../../../base/collections.js";
import { ancestors, isInside } from "../../../base/paths.js";
import type { BuildFacts, Survey } from "../model.js";
import { automakeFacts } from "./automake.js";
import { cmakeFacts } from "./cmake.js";
import type { Database } from "./database.js";
import { mesonFacts } from "./meson.js";

/** Maps a file at the top of a build folder to the reader for that build system. */
const READERS: Record<string, (survey: Survey, top: string) => BuildFacts> = {
  "CMakeCache.txt": cmakeFacts,
  "meson-info/meson-info.json": mesonFacts,
  "config.status": automakeFacts,
};
const MARKERS = [...Object.keys(READERS), "build.ninja"];
const USUAL_NAME = /^_?(build([-_.].*)?|builddir|objs?|out)$/;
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

export function findOldBuild(survey: Survey, { folders, compiles }: Database): OldBuild {
  const { root } = survey;
  const topOf = (folder: string): string | undefined =>
    ancestors(folder).find((one) => holds(survey, one, MARKERS) && (one === root || !isInside(root, one)));
  const working = unique(folders);
  const marked = unique(working.flatMap((folder) => topOf(folder) ?? []));
  // make leaves no marker. Its build folder lies outside the project or has one of the usual names, and holds fewer
  // than half of the sources.
  const outside = working.filter((folder) => !topOf(folder) && !isInside(folder, root) && !isInside(root, folder));
  const inside = [...working, ...compiles.map(({ object }) => path.dirname(object))]
    .map((folder) => path.relative(root, folder).split(path.sep)[0] ?? "")
    .filter((name) => USUAL_NAME.test(name))
    .map((name) => path.join(root, name));
  const unmarked = unique([...outside, ...inside])
    .filter((folder) => !marked.some((other) => isInside(other, folder)))
    .filter((folder) => compiles.filter(({ source }) => isInside(source, folder)).length * 2 < compiles.length);
  const top = marked[0] ?? unmarked[0] ?? root;
  const reader = Object.entries(READERS).find(([marker]) => holds(survey, top, [marker]))?.[1];
  const { version, installed, tests } = reader?.(survey, top) ?? {};
  return {
    top,
    folders: [...marked.filter((folder) => isBuildFolder(survey, folder)), ...unmarked],
    // A build with no install rules says nothing of what is public, and one with no tests may leave them to a script.
    facts: { version, installed: installed?.length ? installed : undefined, tests: tests?.length ? tests : undefined },
  };
}
