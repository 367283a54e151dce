import { readFileSync } from "node:fs";
import picocolors from "picocolors";
import type { Diagnostic, Label, Position } from "./diagnostic.js";
import { decodeText } from "./files/decode.js";
import { displayPath } from "./paths.js";
import { withoutControls } from "./text.js";

export interface RenderOptions {
  /** Paths below this folder are shown relative to it. */
  cwd: string;
  color: boolean;
}

const EXCERPT_WIDTH = 140;

/** Draws a diagnostic the way rustc does, so that editors and eyes find its places. Ends with a newline. */
export function renderDiagnostic(diagnostic: Diagnostic, options: RenderOptions): string {
  const { bold, red, yellow, blue } = picocolors.createColors(options.color);
  const accent = diagnostic.severity === "error" ? red : yellow;
  const labels = diagnostic.labels ?? [];
  const margin = " ".repeat(Math.max(1, ...labels.map((label) => String(label.position.line).length)));
  const frame = (text: string): string => bold(blue(text));

  const lines = [`${bold(accent(headingOf(diagnostic)))}${bold(`: ${diagnostic.message}`)}`];

  for (const label of labels) {
    const { line } = label.position;
    lines.push(`${margin}${frame("-->")} ${placeOf(label.position, options.cwd)}`);
    const excerpt = excerptOf(label);
    if (!excerpt) {
      if (label.text) lines.push(`${margin} ${frame("|")} ${label.text}`);
      continue;
    }
    const marks = `${"^".repeat(excerpt.length)} ${label.text ?? ""}`.trimEnd();
    lines.push(
      `${margin} ${frame("|")}`,
      `${frame(`${String(line).padStart(margin.length)} |`)} ${excerpt.text}`,
      `${margin} ${frame("|")} ${" ".repeat(excerpt.start)}${bold(accent(marks))}`,
    );
  }
  const remark = (kind: string, text: string): string =>
    `${margin} ${frame("=")} ${bold(kind)}: ${text.replaceAll("\n", `\n${margin}         `)}`;
  lines.push(...(diagnostic.notes ?? []).map((note) => remark("note", note)));
  if (diagnostic.hint) lines.push(remark("help", diagnostic.hint));
  return `${lines.join("\n")}\n`;
}

/** Gives a diagnostic on one line, or undefined if it has no place. */
export function renderShort(diagnostic: Diagnostic, cwd: string): string | undefined {
  const position = diagnostic.labels?.[0]?.position;
  return position && `${placeOf(position, cwd)}: ${headingOf(diagnostic)}: ${diagnostic.message}\n`;
}

function headingOf({ severity, code }: Diagnostic): string {
  return code ? `${severity}[${code}]` : severity;
}

function placeOf({ file, line, column }: Position, cwd: string): string {
  return `${displayPath(file, cwd)}:${line}:${column}`;
}

function excerptOf({ position }: Label): { text: string; start: number; length: number } | undefined {
  const source = sourceLine(position.file, position.line);
  if (source === undefined) return undefined;
  const column = Math.min(position.column - 1, source.length);
  const from = source.length > EXCERPT_WIDTH ? Math.max(0, column - EXCERPT_WIDTH / 2) : 0;
  const to = from + EXCERPT_WIDTH;
  const before = printable((from > 0 ? "..." : "") + source.slice(from, column));
  return {
    text: before + printable(source.slice(column, to)) + (to < source.length ? "..." : ""),
    start: before.length,
    length: Math.max(1, Math.min(position.length ?? 1, Math.min(to, source.length) - column)),
  };
}

function sourceLine(file: string, line: number): string | undefined {
  try {
    return decodeText(readFileSync(file)).split("\n", line)[line - 1];
  } catch {
    return undefined;
  }
}

function printable(text: string): string {
  return withoutControls(text.replaceAll("\t", "    "));
}
