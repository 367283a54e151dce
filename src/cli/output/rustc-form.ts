// rabi's own diagnostics and those of C compilers, in the form of rustc's. Editors show no other form.

import { readFileSync } from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import type { Diagnostic, Label, Position } from "../../base/diagnostic.js";
import { diagnostic } from "../../base/diagnostic.js";
import type { CrateDescription, RustcMessage, RustcSpan } from "../../base/events.js";
import { decodeText } from "../../base/files/decode.js";
import { statOf } from "../../base/files/stamp.js";
import { ancestors, isInside } from "../../base/paths.js";

const C_MESSAGE = /^(.+?):(\d+):(?:(\d+):)? (?:fatal )?(error|warning|note): (.*?)(?: \[(-W[^\]]+)\])?$/i;

/** Gives the messages in what a C compiler or an assembler printed in `cwd`, each with its own lines. */
export function parseCompilerOutput(text: string, cwd: string): { diagnostic: Diagnostic; rendered: string }[] {
  const found: { diagnostic: Diagnostic; rendered: string }[] = [];
  for (const line of text.trimEnd().split(/\r?\n/)) {
    const [, file, row, column = "1", level, message = "", flags] =
      C_MESSAGE.exec(stripVTControlCharacters(line)) ?? [];
    const position =
      file === undefined ? undefined : { file: path.resolve(cwd, file), line: Number(row), column: Number(column) };
    const severity = level?.toLowerCase();
    if (position && (severity === "error" || severity === "warning")) {
      found.push({
        diagnostic: diagnostic(severity, message, { position, code: flags?.split(",").at(-1) }),
        rendered: "",
      });
    } else if (position) found.at(-1)?.diagnostic.labels?.push({ position, text: message });
    const last = found.at(-1);
    if (last) last.rendered += `${line}\n`;
  }
  return found;
}

/** An editor shows nothing that has no place, so such a diagnostic stands at `fallback`. */
export function inRustcForm(found: Diagnostic, rendered: string, fallback: Position): RustcMessage {
  const { severity, code, message, labels = [], notes = [], hint, suggestions = [] } = found;
  const child = (level: string, text: string, spans: RustcSpan[] = []): RustcMessage => ({
    message: text,
    level,
    code: null,
    spans,
    children: [],
    rendered: null,
  });
  const edits = suggestions.map(({ position, replacement }) => ({
    ...spanOf({ position }, true),
    suggested_replacement: replacement,
    suggestion_applicability: "MachineApplicable",
  }));
  return {
    message,
    level: severity,
    code: code ? { code, ...{ explanation: null } } : null,
    spans: (labels.length > 0 ? labels : [{ position: fallback }]).map((label, at) => spanOf(label, at === 0)),
    children: [
      ...notes.map((note) => child("note", note)),
      ...(hint || edits.length > 0 ? [child("help", hint ?? "change it", edits)] : []),
    ],
    rendered,
  };
}

function spanOf({ position, text: label }: Label, isPrimary: boolean): RustcSpan {
  const { file, line, column } = position;
  const bytes = statOf(file)?.isFile() ? readFileSync(file) : Buffer.alloc(0);
  const text = decodeText(bytes).split("\n", line)[line - 1] ?? "";
  const length = position.length ?? text.slice(column - 1).match(/^\w+/)?.[0].length ?? 1;
  const lineStart = bytes
    .toString("latin1")
    .split("\n", line - 1)
    .reduce((sum, before) => sum + before.length + 1, 0);
  const byteAt = (at: number): number => lineStart + Buffer.byteLength(text.slice(0, at - 1));
  const span = {
    file_name: file,
    byte_start: byteAt(column),
    byte_end: byteAt(column + length),
    line_start: line,
    line_end: line,
    column_start: column,
    column_end: column + length,
    is_primary: isPrimary,
    text: [{ text, highlight_start: column, highlight_end: column + length }],
    label: label ?? null,
    suggested_replacement: null,
    suggestion_applicability: null,
    expansion: null,
  };
  return span;
}

/** Gives the member that a file belongs to. Before the manifests are read, it makes one up for the file's folder. */
export function crateAround(
  crates: readonly CrateDescription[],
  file: string | undefined,
): CrateDescription | undefined {
  if (file === undefined) return crates[0];
  const nearness = ({ root, manifestPath }: CrateDescription): number =>
    ancestors(root ?? manifestPath).find((folder) => isInside(file, folder))?.length ?? 0;
  const nearest = crates.reduce<CrateDescription | undefined>(
    (best, crate) => (best && nearness(best) >= nearness(crate) ? best : crate),
    undefined,
  );
  const name = path.basename(path.dirname(file));
  return (
    nearest ?? {
      ...{ packageName: name, packageId: `path+${pathToFileURL(path.dirname(file)).href}#0.0.0`, manifestPath: file },
      ...{ targetName: name, targetKind: "lib", crateTypes: ["lib"], root: undefined, edition: "2021" },
      ...{ test: false, doctest: false },
    }
  );
}
