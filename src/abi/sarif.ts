// Findings in SARIF 2.1.0, with what GitHub's code scanning requires beyond the schema.

import path from "node:path";
import { pathToFileURL } from "node:url";
import { unique } from "../base/collections.js";
import type { Diagnostic, Label, Position } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import type { FileView } from "../base/files/file-view.js";
import { ancestors, isInside, relativePath } from "../base/paths.js";
import { CODES } from "./codes.js";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ROOT = "SRCROOT";
/** GitHub rejects a file with more. */
const MOST_RESULTS = 25_000;
const HELP =
  "Make the declaration agree with the other side. `rabi abi` shows both, and `allow` under `[abi]` accepts a symbol as it is.";

export interface SarifRun {
  version: string;
  /** The workspace's. */
  root: string;
  files: FileView;
}

interface Checkout {
  /** Files below this folder are named from it, since GitHub takes every relative path from there. */
  top: string;
  /** Where a finding is shown that has no place of its own in the repository. */
  manifest: string;
  files: FileView;
}

export function sarifText(diagnostics: readonly Diagnostic[], { version, root, files }: SarifRun): string {
  const manifests = ["rabi.toml", "Cargo.toml"].map((name) => path.join(root, name));
  const checkout = {
    // In a submodule or a work tree, `.git` is a file.
    top: ancestors(root).find((folder) => files.stat(path.join(folder, ".git"))) ?? root,
    manifest: manifests.find((file) => files.isFile(file)) ?? root,
    files,
  };
  const kept =
    diagnostics.length > MOST_RESULTS
      ? diagnostics.toSorted((a, b) => Number(b.severity === "error") - Number(a.severity === "error"))
      : diagnostics;
  const occurrences = new Map<string, number>();
  const log = {
    $schema: SCHEMA,
    version: "2.1.0",
    runs: [
      {
        tool: { driver: { name: "rabi", version, rules: rulesFor(diagnostics) } },
        originalUriBaseIds: { [ROOT]: { uri: pathToFileURL(path.join(checkout.top, path.sep)).href } },
        columnKind: "utf16CodeUnits",
        results: kept.slice(0, MOST_RESULTS).map((diagnostic) => resultOf(diagnostic, checkout, occurrences)),
      },
    ],
  };
  return `${JSON.stringify(log, undefined, 2)}\n`;
}

function rulesFor(diagnostics: readonly Diagnostic[]): object[] {
  const meanings = new Map(Object.entries(CODES).map(([code, text]) => [`abi-${code}`, text]));
  return unique([...meanings.keys(), ...diagnostics.flatMap(({ code }) => code ?? [])]).map((id) => {
    const text = meanings.get(id) ?? "A finding of the boundary check";
    return { id, shortDescription: { text }, fullDescription: { text: `${text}.` }, help: { text: HELP } };
  });
}

/** `occurrences` counts the results so far that have each identity. */
function resultOf(
  { code, severity, message, labels = [], notes = [], hint, suggestions = [] }: Diagnostic,
  checkout: Checkout,
  occurrences: Map<string, number>,
): object {
  const main: Label = labels.find(({ position }) => isInside(position.file, checkout.top)) ?? {
    position: { file: checkout.manifest, line: 1, column: 1 },
  };
  const locationOf = ({ position, text }: Label): object => ({
    physicalLocation: { artifactLocation: artifactOf(position.file, checkout), region: regionOf(position, checkout) },
    ...(text && { message: messageOf(text) }),
  });
  const fixes = suggestions.map(({ position, replacement }) => ({
    description: messageOf(hint ?? message),
    artifactChanges: [
      {
        artifactLocation: artifactOf(position.file, checkout),
        replacements: [{ deletedRegion: regionOf(position, checkout), insertedContent: { text: replacement } }],
      },
    ],
  }));
  // The message names the symbol, so an alert stays the same when lines move or when several share one.
  const identity = shortDigest([code, relativePath(checkout.top, main.position.file), message]);
  occurrences.set(identity, (occurrences.get(identity) ?? 0) + 1);
  return {
    ruleId: code,
    level: severity,
    message: messageOf(
      [message, ...notes.map((note) => `note: ${note}`), ...(hint ? [`help: ${hint}`] : [])].join("\n"),
    ),
    locations: [locationOf(main)],
    relatedLocations: labels.filter((one) => one !== main).map((one, at) => ({ id: at + 1, ...locationOf(one) })),
    partialFingerprints: { primaryLocationLineHash: `${identity}:${occurrences.get(identity)}` },
    ...(fixes.length > 0 && { fixes }),
  };
}

/** Braces would be read as a placeholder. */
function messageOf(text: string): object {
  return { text: text.replace(/[{}]/g, "$&$&") };
}

function artifactOf(file: string, { top }: Checkout): object {
  if (!isInside(file, top)) return { uri: pathToFileURL(file).href };
  return { uri: relativePath(top, file).split("/").map(encodeURIComponent).join("/"), uriBaseId: ROOT };
}

/** A position with no length reaches to the end of its line. */
function regionOf({ file, line, column, length }: Position, { files }: Checkout): object {
  const lines = files
    .text(file)
    .split("\n")
    .slice(line - 1);
  const end = length === undefined ? (lines[0] ?? "").trimEnd().length : column - 1 + length;
  const covered = lines.join("\n").slice(0, end).split("\n");
  return {
    startLine: line,
    startColumn: column,
    endLine: line + covered.length - 1,
    endColumn: Math.max((covered.at(-1) ?? "").length + 1, covered.length > 1 ? 1 : column),
  };
}
