// Which items get bindings: those that `allow` names, or else those of the crate's own and the named headers.

import path from "node:path";
import { isInside } from "../../base/paths.js";
import type { SourceFile } from "../c/preprocessed.js";

export function escapedRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

/** Gives a pattern of `allow` as a regular expression, which bindgen anchors at both ends. */
export function patternRegex(pattern: string): string {
  return escapedRegex(pattern.replace(/^!/, "")).replaceAll("\\*", ".*").replaceAll("\\?", ".");
}

export function matchesPattern(pattern: string): (name: string) => boolean {
  const regex = new RegExp(`^${patternRegex(pattern)}$`);
  return (name) => regex.test(name);
}

export interface HeaderScope {
  /** The files that `headers` names. */
  named: readonly string[];
  isOwn(file: string): boolean;
  /** The compiler's own folders, in which many libraries have their headers side by side. */
  sharedFolders: readonly string[];
}

/** A named header brings the library's other headers along: `curl/easy.h` with `curl/curl.h`, `lzma/base.h` with `lzma.h`. */
export function chosenHeaders(read: readonly SourceFile[], { named, isOwn, sharedFolders }: HeaderScope): string[] {
  const libraryFolders = named
    .filter((file) => !isOwn(file))
    .map((file) => (sharedFolders.includes(path.dirname(file)) ? file.replace(/\.\w+$/, "") : path.dirname(file)));
  const isChosen = ({ file, system }: SourceFile): boolean =>
    named.includes(file) || (!system && isOwn(file)) || libraryFolders.some((folder) => isInside(file, folder));
  return read.filter(isChosen).map(({ file }) => file);
}

/**
 * A regular expression for bindgen's `--allowlist-file`, which sees a path as libclang happened to spell it. The shortest
 * end of the path that none of `others` has fits each spelling, and is the same in every checkout.
 */
export function fileRegex(file: string, others: readonly string[], cwd: string): string {
  const separator = String.raw`[/\\]+(\.[/\\]+)*`;
  const spell = (names: string[]): string => names.map(escapedRegex).join(separator);
  const names = (isInside(file, cwd) ? path.relative(cwd, file) : file).split(path.sep);
  for (let count = 1; count <= names.length; count++) {
    const end = names.slice(-count);
    if (!others.some((other) => other.endsWith(path.sep + end.join(path.sep)))) return `(.*${separator})?${spell(end)}`;
  }
  return `(\\.${separator})?${spell(names)}|${spell(file.split(path.sep))}`;
}
