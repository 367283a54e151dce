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

/** The absolute paths that match, sorted. Patterns use `/`; one that starts with `!` takes matches away. */
export function glob(files: FileView, patterns: readonly string[], options: GlobOptions): string[] {
  const watched =
    (look: (file: string) => Stats) =>
    (file: string): Stats => {
      files.kind(path.resolve(file));
      return look(file);
    };
  const readdirSync = (folder: string): Dirent[] =>
    files.list(path.resolve(folder)).filter((entry) => !options.skip?.(path.resolve(folder, entry.name)));
  return fastGlob
    .sync([...patterns], {
      cwd: options.cwd,
      onlyFiles: options.only === "files",
      onlyDirectories: options.only === "folders",
      suppressErrors: true,
      fs: { readdirSync, statSync: watched(statSync), lstatSync: watched(lstatSync) } as never,
    })
    .map((match) => path.resolve(options.cwd, match))
    .sort();
}
