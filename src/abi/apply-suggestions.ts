// Applies suggestions to Rust sources, and leaves every other byte as it is.

import { readFileSync } from "node:fs";
import { addTo, distinct } from "../base/collections.js";
import type { Suggestion } from "../base/diagnostic.js";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { displayPath } from "../base/paths.js";
import { counted } from "../base/text.js";
import { clashes, withEdits } from "../base/text-edits.js";
import { rewriteFile } from "../base/write-file.js";

/** Gives the number of edits made. A file that was written after the time `since` is left alone. */
export function applySuggestions(host: Host, suggestions: readonly Suggestion[], since: number): number {
  const byFile = new Map<string, Suggestion[]>();
  for (const suggestion of distinct(suggestions)) addTo(byFile, suggestion.position.file, suggestion);
  let count = 0;
  for (const [file, own] of byFile) {
    const { text, applied } = withSuggestions(readFileSync(file, "utf8"), own);
    // The positions are those of the text that the check read.
    if (applied === 0 || (statOf(file)?.mtimeMs ?? since) >= since) continue;
    rewriteFile(file, text);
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
    return { start, end, text: replacement };
  });
  // Of two that touch the same text and disagree, neither is certain.
  const alone = edits.filter((edit) => !clashes(edit, edits));
  return { text: withEdits(text, alone), applied: alone.length };
}
