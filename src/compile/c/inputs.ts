import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { statOf } from "../../base/files/stamp.js";
import { isInside } from "../../base/paths.js";
import { firstMissing, joinKeepingLinks } from "../../base/real-paths.js";
import type { Discovered } from "../../engine/action.js";
import { CL_VARIABLES } from "../../toolchain/msvc/cl-driver.js";
import { COMPILER_VARIABLES } from "../../toolchain/native-tools.js";
import { parseMakeRule } from "../dep-info.js";
import { INCLUDE_FOLDER_OPTION, valuesOf } from "./arguments.js";

export interface HeaderSearch {
  cwd: string;
  args: readonly string[];
  /** The compiler's own folders, in order. */
  systemFolders: readonly string[];
}

/** What a C compile reports having read. */
export function cInputs(source: string, depFile: string, search: HeaderSearch): Discovered & { files: string[] } {
  const reported = statOf(depFile) ? parseMakeRule(readFileSync(depFile, "utf8")) : [];
  return reportedInputs(source, reported, search);
}

/** Like `cInputs`, for a compiler that reports its headers without a depfile. */
export function reportedInputs(
  source: string,
  reported: readonly string[],
  search: HeaderSearch,
): Discovered & { files: string[] } {
  const files = unique([source, ...reported.map((file) => joinKeepingLinks(search.cwd, file))]);
  return {
    files,
    whenUnobserved: () => ({
      lookups: shadowingPlaces(files, search),
      variables: [...COMPILER_VARIABLES, ...CL_VARIABLES],
    }),
  };
}

/** Each place where a new header would be read in place of one of `files`. */
function shadowingPlaces(files: readonly string[], { args, cwd, systemFolders }: HeaderSearch): string[] {
  // Which file included which is not reported, so the folder of any could have been searched first.
  const nearby = files.filter((file) => !systemFolders.some((folder) => isInside(file, folder))).map(path.dirname);
  const named = valuesOf(INCLUDE_FOLDER_OPTION, args).map((folder) => path.resolve(cwd, folder));
  const early = unique([...nearby, cwd, ...named]);
  const folders = [...early, ...systemFolders];
  const places = files
    .slice(1)
    .flatMap((header) =>
      folders.flatMap((folder, at) =>
        isInside(header, folder)
          ? folders
              .slice(0, Math.max(at, early.length))
              .map((other) => path.resolve(other, path.relative(folder, header)))
          : [],
      ),
    );
  return unique(places).map(firstMissing);
}
