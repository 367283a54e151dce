import { type Dirent, lstatSync, type Stats, statSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import type { FileView } from "./file-view.js";

export interface GlobOptions {
  cwd: string;
  only: "files" | "folders";
  /** Folders that wildcards do not enter, such as the target folder. */
  skip?: (folder: string) => boolean;
}

/** No path holds this character. */
const BACKSLASH = "\0";

/** Gives the absolute paths that match, sorted. Patterns use `/`; one that starts with `!` takes matches away. */
export function glob(files: FileView, patterns: readonly string[], options: GlobOptions): string[] {
  // fast-glob takes a backslash in its folder's name for a separator, so it is given a placeholder for each.
  const real = (file: string): string => path.resolve(file).replaceAll(BACKSLASH, "\\");
  const watched =
    (look: (file: string) => Stats) =>
    (file: string): Stats => {
      files.kind(real(file));
      return look(real(file));
    };
  const readdirSync = (folder: string): Dirent[] =>
    files.list(real(folder)).filter((entry) => !options.skip?.(path.join(real(folder), entry.name)));
  return fastGlob
    .sync([...patterns], {
      cwd: path.sep === "/" ? options.cwd.replaceAll("\\", BACKSLASH) : options.cwd,
      onlyFiles: options.only === "files",
      onlyDirectories: options.only === "folders",
      suppressErrors: true,
      fs: { readdirSync, statSync: watched(statSync), lstatSync: watched(lstatSync) } as never,
    })
    .map((match) => path.resolve(options.cwd, match))
    .sort();
}
