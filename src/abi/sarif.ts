// Findings in SARIF 2.1.0, the format that code scanning takes.

import path from "node:path";
import { pathToFileURL } from "node:url";
import type { Diagnostic, Position } from "../base/diagnostic.js";
import type { FileView } from "../base/files/file-view.js";
import { isInside, relativePath } from "../base/paths.js";
import type { DifferenceCode } from "./compare/difference.js";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ROOT = "SRCROOT";

const RULES: Record<DifferenceCode | "export" | "headers" | "unchecked", string> = {
  size: "The two sides give a value different sizes",
  kind: "The two sides take a value for different kinds of thing",
  sign: "An integer is signed on one side only",
  arity: "The two sides take different numbers of arguments",
  variadic: "A function is variadic on one side only",
  convention: "The two sides use different calling conventions",
  layout: "The two sides lay a type out, or pass it, differently",
  field: "One side lacks a field",
  enum: "Variants of the same name have different values",
  repr: "A Rust type has no defined layout",
  type: "Two Rust types that must be the same are not",
  storage: "A static is thread-local on one side only",
  variant: "A Rust enum lacks a value that C can give",
  bool: "Rust takes a `bool` where C gives any byte",
  mutable: "Rust passes a shared reference where C may write",
  buffer: "A buffer is shorter than C's declaration asks",
  order: "The two sides name the arguments in different orders",
  renamed: "The header sends a name to another symbol",
  constant: "A constant differs from C's macro or enumerator",
  export: "A library's public headers and its exports name different symbols",
  headers: "A header cannot be read",
  unchecked: "The check could not do its work",
};

export interface SarifRun {
  version: string;
  /** Files below this folder are named from it. */
  root: string;
  files: FileView;
}

export function sarifText(diagnostics: readonly Diagnostic[], run: SarifRun): string {
  const rules = Object.entries(RULES).map(([code, text]) => ({ id: `abi-${code}`, shortDescription: { text } }));
  const log = {
    $schema: SCHEMA,
    version: "2.1.0",
    runs: [
      {
        tool: { driver: { name: "rabi", version: run.version, rules } },
        originalUriBaseIds: { [ROOT]: { uri: pathToFileURL(run.root + path.sep).href } },
        columnKind: "utf16CodeUnits",
        results: diagnostics.map((diagnostic) => resultOf(diagnostic, run)),
      },
    ],
  };
  return `${JSON.stringify(log, undefined, 2)}\n`;
}

function resultOf(
  { code, severity, message, labels = [], notes = [], hint, suggestions = [] }: Diagnostic,
  run: SarifRun,
): object {
  const locations = labels.map(({ position, text }) => ({
    physicalLocation: { artifactLocation: artifactOf(position.file, run), region: regionOf(position, run) },
    ...(text && { message: messageOf(text) }),
  }));
  const fixes = suggestions.map(({ position, replacement }) => ({
    description: messageOf(hint ?? message),
    artifactChanges: [
      {
        artifactLocation: artifactOf(position.file, run),
        replacements: [{ deletedRegion: regionOf(position, run), insertedContent: { text: replacement } }],
      },
    ],
  }));
  return {
    ruleId: code,
    level: severity,
    message: messageOf(
      [message, ...notes.map((note) => `note: ${note}`), ...(hint ? [`help: ${hint}`] : [])].join("\n"),
    ),
    locations: locations.slice(0, 1),
    relatedLocations: locations.slice(1).map((location, at) => ({ id: at + 1, ...location })),
    ...(fixes.length > 0 && { fixes }),
  };
}

/** Braces would be read as a placeholder. */
function messageOf(text: string): object {
  return { text: text.replace(/[{}]/g, "$&$&") };
}

function artifactOf(file: string, { root }: SarifRun): object {
  if (!isInside(file, root)) return { uri: pathToFileURL(file).href };
  return { uri: relativePath(root, file).split("/").map(encodeURIComponent).join("/"), uriBaseId: ROOT };
}

function regionOf({ file, line, column, length }: Position, { files }: SarifRun): object {
  const start = { startLine: line, startColumn: column };
  if (length === undefined) return start;
  const covered = files
    .text(file)
    .split("\n")
    .slice(line - 1)
    .join("\n")
    .slice(0, column - 1 + length)
    .split("\n");
  return {
    ...start,
    endLine: line + covered.length - 1,
    endColumn: Math.max((covered.at(-1) ?? "").length + 1, covered.length > 1 ? 1 : column),
  };
}
