// What the check of calls comes to under a workspace's settings: its warnings, and its part of the report.

import { distinct } from "../../base/collections.js";
import { type Diagnostic, diagnostic, type Position } from "../../base/diagnostic.js";
import { compareText, counted } from "../../base/text.js";
import { type AbiSettings, allowedSymbols } from "../findings.js";
import type { CallProblem } from "./findings.js";

export interface CheckedCrate {
  name: string;
  /** How many calls into C were checked. */
  count: number;
  problems: CallProblem[];
  /** `item` is empty if the whole crate is unchecked. */
  unchecked: { item: string; reason: string; position: Position }[];
}

export interface CallFinding {
  code: string;
  message: string;
  /** The C function. It is empty for a call through a pointer that has no name. */
  symbol: string;
  /** Counted from 1. */
  argument: number;
  /** The crate that makes the call. */
  crate: string;
  file: string | undefined;
  line: number | undefined;
  status: "warning" | "allowed";
}

export interface CallsReport {
  /** How many calls into C were checked. */
  checked: number;
  /** By file and line. */
  findings: CallFinding[];
  /** The crates, and the functions in them, whose calls are not known. */
  unchecked: { crate: string; function: string | undefined; reason: string }[];
}

export function reportCalls(
  crates: readonly CheckedCrate[],
  settings: AbiSettings,
): { report: CallsReport; diagnostics: Diagnostic[] } {
  const isAllowed = allowedSymbols(settings);
  // A macro's call comes once for each use, and a crate's once more where its tests are built.
  const found = distinct(
    crates.flatMap(({ name, problems }) => problems.map((problem) => ({ crate: name, ...problem }))),
  )
    .map(({ crate, symbols, argument, diagnostic }) => {
      const { code = "", message, labels } = diagnostic;
      const { file, line } = labels?.[0]?.position ?? {};
      const status = symbols.some((symbol) => symbol && isAllowed(symbol)) ? "allowed" : "warning";
      const finding: CallFinding = { code, message, symbol: symbols[0] ?? "", argument, crate, file, line, status };
      return { finding, diagnostic };
    })
    .sort(({ finding: a }, { finding: b }) => compareText(a.file ?? "", b.file ?? "") || (a.line ?? 0) - (b.line ?? 0));
  const unchecked = crates.flatMap(({ name, unchecked }) =>
    unchecked.map(({ item, reason }) => ({ crate: name, function: item || undefined, reason })),
  );
  const warnings = found.filter(({ finding }) => finding.status === "warning").map(({ diagnostic }) => diagnostic);
  return {
    report: {
      checked: crates.reduce((sum, { count }) => sum + count, 0),
      findings: distinct(found.map(({ finding }) => finding)),
      unchecked: distinct(unchecked),
    },
    diagnostics: distinct([...warnings, ...crates.flatMap(uncheckedWarning)]),
  };
}

function uncheckedWarning({ name, unchecked }: CheckedCrate): Diagnostic[] {
  const [first] = unchecked;
  if (!first) return [];
  const functions = unchecked.length === 1 ? `\`${first.item}\`` : counted(unchecked.length, "function");
  const message = `the calls ${first.item ? `of ${functions} ` : ""}in crate \`${name}\` are unchecked`;
  const hint = "`rabi abi --calls --json` lists what is unchecked";
  return [
    diagnostic("warning", message, { code: "abi-unchecked", position: first.position, notes: [first.reason], hint }),
  ];
}
