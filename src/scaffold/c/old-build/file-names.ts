// How other builds name their files.

import path from "node:path";
import { isInside, relativePath } from "../../../base/paths.js";

/** Gives the name that follows `-l`, such as `z` for `libz.so.1.3`. */
export function libraryName(file: string): string {
  return path
    .basename(file)
    .replace(/(\.so(\.[\w.]+)?|(\.\d+)*\.dylib|\.l?a)$/, "")
    .replace(/^lib(?=.)/, "");
}

export function isObjectFile(file: string): boolean {
  return /\.(o|lo|obj)$/.test(file);
}

/** Gives the path by which makefiles know a built file. libtool keeps the real one in `.libs`, and a stand-in here. */
export function withoutLibtoolFolder(file: string): string {
  return file.replace(`${path.sep}.libs${path.sep}`, path.sep);
}

/** Makes an install path relative to the prefix. One that lies outside the prefix stays as it is. */
export function fromPrefix(prefix: string, place: string): string {
  return path.isAbsolute(place) && isInside(place, prefix) ? relativePath(prefix, place) : place;
}
