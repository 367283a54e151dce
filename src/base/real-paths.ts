import { realpathSync } from "node:fs";
import path from "node:path";

export function realPathOf(file: string): string {
  try {
    return realpathSync.native(file);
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
