import { realpathSync } from "node:fs";
import path from "node:path";
import { decodeName, fsName } from "./byte-names.js";
import { statOf } from "./files/stamp.js";

export function realPathOf(file: string): string {
  try {
    return decodeName(realpathSync.native(fsName(file), "buffer"));
  } catch {
    return file;
  }
}

/** `link/..` is not the folder that holds the link, so a path that climbs is shortened only if that changes nothing. */
export function joinKeepingLinks(cwd: string, file: string): string {
  const short = path.resolve(cwd, file);
  if (!file.includes("..")) return short;
  const real = realPathOf(path.isAbsolute(file) ? file : cwd + path.sep + file);
  return real === realPathOf(short) ? short : real;
}

/** Gives the highest missing folder above a missing path, which stands for all that could come to lie in it. */
export function firstMissing(file: string): string {
  let place = file;
  while (!statOf(path.dirname(place))) place = path.dirname(place);
  return place;
}
