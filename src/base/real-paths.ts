import { realpathSync } from "node:fs";
import path from "node:path";
import { decodeName, fsName } from "./byte-names.js";
import { statOf } from "./files/stamp.js";

/** This matches a path that is relative, or has an empty name or `.` in it. */
const IRREGULAR = /^(?!\/)|\/\.?(?:\/|$)/;

export function realPathOf(file: string): string {
  try {
    return decodeName(realpathSync.native(fsName(file), "buffer"));
  } catch {
    return file;
  }
}

/** `link/..` is not the folder that holds the link, so a path that climbs is shortened only if that changes nothing. */
export function joinKeepingLinks(cwd: string, file: string): string {
  if (!file.includes("..")) return path.sep === "/" && !IRREGULAR.test(file) ? file : path.resolve(cwd, file);
  const spelled = path.isAbsolute(file) ? file : cwd + path.sep + file;
  // Most such paths are the loader's misses, and a `realpath` that fails costs an exception.
  if (!statOf(spelled)) return spelled;
  const [short, real] = [path.resolve(cwd, file), realPathOf(spelled)];
  return real === realPathOf(short) ? short : real;
}

/** Gives the highest missing folder above a missing path, which stands for all that could come to lie in it. */
export function firstMissing(file: string): string {
  let place = file;
  while (!statOf(path.dirname(place))) place = path.dirname(place);
  return place;
}
