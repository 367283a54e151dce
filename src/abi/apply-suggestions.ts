// Applies suggestions to Rust sources, and leaves every other byte as it is.

import { readFileSync, statSync } from "node:fs";
import { addTo, distinct } from "../base/collections.js";
import type { Suggestion } from "../base/diagnostic.js";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { displayPath } from "../base/paths.js";
import { realPathOf } from "../base/real-paths.js";
import { counted } from "../base/text.js";
import { writeAtomically } from "../base/write-file.js";

/** Gives the number of edits made. A file that was written after the time `since` is left alone. */
export function applySuggestions(host: Host, suggestions: readonly Suggestion[], since: number): number {
  const byFile = new Map<string, Suggestion[]>();
  for (const suggestion of distinct(suggestions)) addTo(byFile, suggestion.position.file, suggestion);
  let count = 0;
  for (const [file, own] of byFile) {
    const { text, applied } = withSuggestions(readFileSync(file, "utf8"), own);
    // The positions are those of the text that the check read.
    if (applied === 0 || (statOf(file)?.mtimeMs ?? since) >= since) continue;
    writeAtomically(realPathOf(file), text, statSync(file).mode & 0o7777);
    host.emit({
      type: "status",
      verb: "Fixed",
      text: `${displayPath(file, host.cwd)} (${counted(applied, "correction")})`,
    });
    count += applied;
  }
  return count;
}

/** Positions count in the text without a byte-order mark, and with each line ending as one character. */
export function withSuggestions(text: string, suggestions: readonly Suggestion[]): { text: string; applied: number } {
  const starts = [
    Number(text.startsWith("\uFEFF")),
    ...Array.from(text.matchAll(/\r\n?|\n/g), ({ 0: end, index }) => index + end.length),
  ];
  const edits = suggestions.map(({ position: { line, column, length = 0 }, replacement }) => {
    const start = (starts[line - 1] ?? text.length) + column - 1;
    let end = start;
    for (let left = length; left > 0; left--) end += text.startsWith("\r\n", end) ? 2 : 1;
    return { start, end, replacement: text.includes("\r\n") ? replacement.replaceAll("\n", "\r\n") : replacement };
  });
  // Of two that touch the same text and disagree, neither is certain.
  const alone = edits.filter(
    (edit) =>
      !edits.some(
        (other) => other !== edit && (other.start === edit.start || (other.start < edit.end && edit.start < other.end)),
      ),
  );
  const changed = alone
    .sort((a, b) => b.start - a.start)
    .reduce((result, { start, end, replacement }) => result.slice(0, start) + replacement + result.slice(end), text);
  return { text: changed, applied: alone.length };
}
