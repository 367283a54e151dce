// Draws what `rabi abi` has found.

import type { AbiChange, AbiReport, CallsReport, SideReport, SymbolReport, SymbolStatus } from "../../api/abi.js";
import { unique } from "../../base/collections.js";
import { displayPath } from "../../base/paths.js";
import { counted, shortList, withoutControls } from "../../base/text.js";

export function drawChanges(changes: readonly AbiChange[], baseline: string): string {
  if (changes.length === 0) return `no change since ${baseline}\n`;
  const lines = changes
    .toSorted((a, b) => Number(a.breaking) - Number(b.breaking))
    .map(({ library, kind, breaking, symbols, message }) => {
      const isOwn = symbols.length < 2 && symbols.every((symbol) => message.startsWith(`\`${symbol}\``));
      const text = `${(breaking ? "BREAKING" : kind).padEnd(9)}  ${library}: ${message}${isOwn ? "" : `; used by ${shortList(symbols)}`}`;
      return withoutControls(text);
    });
  const breaking = changes.filter((change) => change.breaking).length;
  return `${lines.join("\n")}\n\n${counted(changes.length, "change")} since ${baseline}, ${breaking || "none"} breaking\n`;
}

const STATUSES: SymbolStatus[] = ["ok", "mismatch", "allowed", "unchecked"];
/** A few long paths must not push every row apart. */
const WIDEST_COLUMN = 48;

type Found = Omit<AbiReport, "changes" | "failed">;

export function drawFindings(found: Found, cwd: string): string {
  return table(found, cwd) + summary(found, cwd);
}

function table({ symbols, constants, structs }: Found, cwd: string): string {
  if (symbols.length === 0) return "";
  const place = (side: SideReport | undefined): string =>
    side?.file ? `${displayPath(side.file, cwd)}:${side.line}` : (side?.source ?? "-");
  const rows = [
    ["SYMBOL", "STATUS", "DECLARED", "COMPARED WITH", "NOTE"],
    ...[...symbols, ...[...constants, ...structs].filter(({ problems, notes }) => problems.length > 0 || notes)].map(
      ({ name, status, declaration, definition, reason, problems, notes = [], reached }) => [
        withoutControls(name),
        status,
        place(declaration),
        place(definition),
        reason ??
          [
            ...new Set(problems.map(({ code }) => code)),
            ...notes.map(withoutControls),
            ...(reached === undefined ? [] : [reached ? "REACHED" : "not reached"]),
          ].join(", "),
      ],
    ),
  ];
  const width = (column: number): number =>
    rows.reduce((most, row) => Math.min(WIDEST_COLUMN, Math.max(most, row[column]?.length ?? 0)), 0);
  const widths = [0, 1, 2, 3].map(width);
  const lines = rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
  return `${lines.join("\n")}\n\n`;
}

function callTally({ checked, findings, unchecked }: CallsReport): string {
  const allowed = findings.filter(({ status }) => status === "allowed").length;
  const crates = unique(unchecked.map(({ crate }) => crate));
  const tally = `${counted(checked, "call")} into C: ${counted(findings.length - allowed, "warning")}`;
  return `${tally}${allowed > 0 ? `, ${allowed} allowed` : ""}${crates.length > 0 ? `; unchecked calls in ${shortList(crates)}` : ""}`;
}

function summary({ symbols, constants, structs, headers, coverage, calls }: Found, cwd: string): string {
  const tally = (reports: readonly SymbolReport[], noun: string): string => {
    const counts = STATUSES.map(
      (wanted) => [reports.filter(({ status }) => status === wanted).length, wanted] as const,
    );
    return `${counted(reports.length, noun)}: ${counts.flatMap(([count, status]) => (count > 0 ? [`${count} ${status}`] : [])).join(", ")}`;
  };
  const { declarations, compared, loaded, notLinked, fortran, inDependencies } = coverage;
  const defined = declarations - notLinked;
  const percent = defined > 0 ? ` (${Math.floor((100 * compared) / defined)}%)` : "";
  const apart = notLinked > 0 ? `, and ${notLinked} more that no library defines` : "";
  const share = `coverage: ${compared} of ${counted(defined, "declaration")} compared${percent}${apart}`;
  const more = `\`--deps\` would add ${counted(inDependencies, "declaration")} in downloaded crates`;
  const lines = [
    ...headers.map(
      ({ library, files }) =>
        `headers chosen for \`${library}\`: ${files.map((file) => displayPath(file, cwd)).join(", ")}`,
    ),
    symbols.length > 0 ? tally(symbols, "symbol") : "no symbol crosses the link",
    constants.length > 0 ? tally(constants, "constant") : "",
    structs.length > 0 ? `by name alone, ${tally(structs, "struct")}` : "",
    loaded > 0 ? `loaded at run time: ${counted(loaded, "symbol")}` : "",
    fortran > 0 ? `unchecked, since Fortran is not read: ${counted(fortran, "symbol")}` : "",
    [declarations > 0 ? share : "", inDependencies > 0 ? more : ""].filter(Boolean).join("; "),
    calls ? callTally(calls) : "",
  ];
  return lines.flatMap((line) => (line ? [`${withoutControls(line)}\n`] : [])).join("");
}
