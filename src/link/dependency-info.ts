import type { Discovered } from "../engine/action.js";

const INPUT = 0x10;
const NOT_FOUND = 0x11;

/** Reads what Apple's linker writes for `-dependency_info`. Each record is one byte for its kind, and a path that ends in 0. */
export function parseDependencyInfo(bytes: Buffer): Required<Pick<Discovered, "files" | "lookups">> {
  const files: string[] = [];
  const lookups: string[] = [];
  for (let at = 0; at < bytes.length; ) {
    const end = bytes.indexOf(0, at + 1);
    if (end < 0) break;
    if (bytes[at] === INPUT) files.push(bytes.toString("utf8", at + 1, end));
    if (bytes[at] === NOT_FOUND) lookups.push(bytes.toString("utf8", at + 1, end));
    at = end + 1;
  }
  return { files, lookups };
}
