// Changes to the text that rustc is shown. No line moves, and the user's files stay as they are.
import { unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { type TextEdit, withEdits } from "../../base/text-edits.js";
import type { Unit } from "../../resolve/unit.js";
import { parse } from "../../scan/syntax.js";
import type { Plan } from "../core/plan.js";
import { expansionOf } from "./crate-items.js";

export interface Edit extends TextEdit {
  file: string;
}

/** The edits that give some items of a crate these symbols. */
export interface ItemEdits {
  symbols: string[];
  edits: Edit[];
}

/**
 * Gives the unit's files that rustc can be shown in a changed form. Generated files are left out, since rustc finds
 * them by their absolute paths.
 */
export async function editableSources(plan: Plan, unit: Unit): Promise<string[]> {
  const sources = (await expansionOf(plan, unit))?.sources ?? [];
  return sources.filter((file) => file.endsWith(".rs") && !isInside(file, plan.context.layout.target));
}

/** The text to which an edit's offsets refer. */
export function sourceText(plan: Plan, file: string): string {
  return plan.prescanner.text(file).replace(/^\uFEFF/, "");
}

/** The new text of each file. */
export function applyEdits(plan: Plan, edits: readonly Edit[]): Map<string, string> {
  const editsOf = (file: string): Edit[] => edits.filter((edit) => edit.file === file);
  const files = unique(edits.map(({ file }) => file));
  return new Map(files.map((file) => [file, withEdits(sourceText(plan, file), editsOf(file))]));
}

/** Makes a file's `#![forbid(unsafe_code)]` a `deny`, which refuses the same code but lets one item be allowed. */
export function unforbidden(plan: Plan, file: string): Edit[] {
  const text = sourceText(plan, file);
  if (!text.includes("unsafe_code")) return [];
  const { tokens, attributes } = parse(text);
  return attributes.flatMap(({ from, to }) =>
    tokens.slice(from, to).flatMap(({ text: word, start, end }, at) => {
      const lints = tokens.slice(from + at + 1, tokens[from + at + 1]?.last);
      const forbids = word === "forbid" && lints.some((lint) => lint.text === "unsafe_code");
      return forbids ? [{ file, start, end, text: "deny" }] : [];
    }),
  );
}
