// Applies the suggestions in rustc's messages to the text of their files.

import { readFileSync } from "node:fs";
import path from "node:path";
import { addTo, memoize } from "../../base/collections.js";
import type { RustcMessage, RustcSpan } from "../../base/events.js";
import { statOf } from "../../base/files/stamp.js";
import { clashes, type TextEdit, withEdits } from "../../base/text-edits.js";

export interface FixedFile {
  file: string;
  text: string;
  count: number;
}

/** Gives the new text of each file. A suggestion is taken whole or not at all, and not where it overlaps an earlier one. */
export function fixedFiles(messages: readonly RustcMessage[], root: string): FixedFile[] {
  const textOf = memoize((file: string) => (statOf(file)?.isFile() ? readFileSync(file, "utf8") : ""));
  const taken = new Map<string, TextEdit[][]>();
  for (const { children = [] } of messages) {
    const spans = children.map((child) => child.spans).find((all) => all.length > 0 && all.every(isCertain));
    if (!spans?.every((span) => span.file_name === spans[0]?.file_name)) continue;
    const file = path.resolve(root, spans[0]?.file_name ?? "");
    const parts = spans.flatMap((span) => replacementOf(span, textOf(file)) ?? []);
    const all = [...(taken.get(file) ?? []).flat(), ...parts];
    if (parts.length === spans.length && !parts.some((part) => clashes(part, all))) addTo(taken, file, parts);
  }
  return [...taken].map(([file, fixes]) => ({
    file,
    count: fixes.length,
    text: withEdits(textOf(file), fixes.flat()),
  }));
}

function isCertain(span: RustcSpan): boolean {
  return span.suggestion_applicability === "MachineApplicable" && typeof span.suggested_replacement === "string";
}

/**
 * Places an edit by line and column. Gives undefined unless the lines are what rustc saw, which may have been a
 * changed copy.
 */
function replacementOf(span: RustcSpan, source: string): TextEdit | undefined {
  const mark = source.startsWith("\uFEFF") ? 1 : 0;
  const lines = source.slice(mark).split("\n");
  if (!source || span.text.some(({ text }, at) => lines[span.line_start - 1 + at]?.replace(/\r$/, "") !== text))
    return undefined;
  const offset = (line: number, column: number): number =>
    lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, mark) +
    [...(lines[line - 1] ?? "")].slice(0, column - 1).join("").length;
  return {
    start: offset(span.line_start, span.column_start),
    end: offset(span.line_end, span.column_end),
    text: span.suggested_replacement ?? "",
  };
}
