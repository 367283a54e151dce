// Applies the suggestions in rustc's messages to the text of their files.

import { readFileSync } from "node:fs";
import path from "node:path";
import { addTo, memoize } from "../../base/collections.js";
import type { RustcMessage, RustcSpan } from "../../base/events.js";
import { statOf } from "../../base/files/stamp.js";

interface Replacement {
  start: number;
  end: number;
  text: string;
}

export interface FixedFile {
  file: string;
  text: string;
  count: number;
}

/** The new text of each file. A suggestion is taken whole or not at all, and not where it overlaps an earlier one. */
export function fixedFiles(messages: readonly RustcMessage[], root: string): FixedFile[] {
  const textOf = memoize((file: string) => (statOf(file)?.isFile() ? readFileSync(file, "utf8") : ""));
  const taken = new Map<string, Replacement[][]>();
  for (const { children = [] } of messages) {
    const spans = children.map((child) => child.spans).find((all) => all.length > 0 && all.every(isCertain));
    if (!spans?.every((span) => span.file_name === spans[0]?.file_name)) continue;
    const file = path.resolve(root, spans[0]?.file_name ?? "");
    const parts = spans.flatMap((span) => replacementOf(span, textOf(file)) ?? []);
    const all = [...(taken.get(file) ?? []).flat(), ...parts];
    const clashes = parts.some((a) =>
      all.some((b) => a !== b && (a.start === b.start || (a.start < b.end && b.start < a.end))),
    );
    if (parts.length === spans.length && !clashes) addTo(taken, file, parts);
  }
  return [...taken].map(([file, fixes]) => ({
    file,
    count: fixes.length,
    text: fixes
      .flat()
      .sort((a, b) => b.start - a.start)
      .reduce((text, part) => text.slice(0, part.start) + part.text + text.slice(part.end), textOf(file)),
  }));
}

function isCertain(span: RustcSpan): boolean {
  return span.suggestion_applicability === "MachineApplicable" && typeof span.suggested_replacement === "string";
}

/** By line and column, and only if the lines are what rustc saw: it may have been shown a changed copy. */
function replacementOf(span: RustcSpan, source: string): Replacement | undefined {
  const mark = source.startsWith("\uFEFF") ? 1 : 0;
  const lines = source.slice(mark).split("\n");
  if (!source || span.text.some(({ text }, at) => lines[span.line_start - 1 + at]?.replace(/\r$/, "") !== text))
    return undefined;
  const offset = (line: number, column: number): number =>
    lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, mark) +
    [...(lines[line - 1] ?? "")].slice(0, column - 1).join("").length;
  const text = span.suggested_replacement ?? "";
  return {
    start: offset(span.line_start, span.column_start),
    end: offset(span.line_end, span.column_end),
    text: source.includes("\r\n") ? text.replace(/\r?\n/g, "\r\n") : text,
  };
}
