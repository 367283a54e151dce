import fastGlob from "fast-glob";

/** The files and symbolic links below a folder, sorted. */
export function filesIn(folder) {
  return fastGlob
    .sync("**", { cwd: folder, dot: true, onlyFiles: false, markDirectories: true, followSymbolicLinks: false })
    .filter((name) => !name.endsWith("/"))
    .sort();
}
