// What the checks come to under a workspace's settings: the diagnostics of a build.

import picomatch from "picomatch";
import { addTo, unique } from "../base/collections.js";
import type { Diagnostic, ErrorDetails } from "../base/diagnostic.js";
import { diagnostic } from "../base/diagnostic.js";
import { quotedList } from "../base/text.js";
import type { AbiLevel } from "../manifest/model.js";
import { causeOf } from "./causes.js";
import type { Occurrence, Side, SymbolCheck } from "./check.js";
import type { Difference, Pair } from "./compare/difference.js";
import { arePermuted, swappedArguments } from "./compare/hazards.js";
import { explain } from "./diagnostics.js";

export interface AbiSettings {
  level: AbiLevel;
  /** Globs for symbols. */
  allow: readonly string[];
  /** Whether what rests on a header that rabi chose, or on a heuristic, is an error too. */
  strict?: boolean | undefined;
}

export function allowedSymbols({ allow }: AbiSettings): (symbol: string) => boolean {
  // A symbol is no path, but may hold a slash or start with a dot.
  const matchers = allow.filter(Boolean).map((pattern) => picomatch(pattern, { dot: true, bash: true }));
  return (symbol) => matchers.some((matches) => matches(symbol));
}

export function allowance(settings: AbiSettings): (check: SymbolCheck) => boolean {
  const isAllowed = allowedSymbols(settings);
  return ({ declaration }) => isAllowed(declaration.entry.symbol);
}

const LISTED_SYMBOLS = 5;

/** For a difference that is an error only under `strict`, says why it is a warning and how to make it an error. */
function caveatOf({ sides, withinC }: SymbolCheck, { severity, heuristic, unused }: Difference): string | undefined {
  const strict = "set `strict = true` under `[abi]`";
  const chosen = sides?.[1].source.chosen;
  if (heuristic) return `this is a warning because it rests on a heuristic; to make it an error, ${strict}`;
  if (severity !== "error") return undefined;
  if (unused)
    return `this is a warning because the declaration is generated and nothing uses it; to make it an error, ${strict}`;
  if (withinC) return `this is a warning because both sides are C; to make it an error, ${strict}`;
  if (!chosen) return undefined;
  const table = `[native.${/^[\w-]+$/.test(chosen.library) ? chosen.library : JSON.stringify(chosen.library)}]`;
  const headers = `headers = [${chosen.headers.map((name) => JSON.stringify(name)).join(", ")}]`;
  const defines =
    chosen.defines.length > 0 ? ` and \`defines = { ${chosen.defines.map((name) => `${name} = 1`).join(", ")} }\`` : "";
  return `this is a warning because rabi chose the header; to make it an error, write \`${headers}\`${defines} under \`${table}\`, or ${strict}`;
}

/** Gives the severity that the difference has at the level `error`. */
export function severityOf(
  check: SymbolCheck,
  difference: Difference,
  { strict }: AbiSettings,
): Diagnostic["severity"] {
  return caveatOf(check, difference) ? (strict ? "error" : "warning") : difference.severity;
}

/** The differences of one cause, and the symbols that they reach. */
interface Group {
  details: Map<string, { check: SymbolCheck; difference: Difference; weight: number }>;
  symbols: Set<string>;
}

/** One wrong type is reported once, however many functions take it. `reached` has what is known of the final program. */
export function diagnosticsOf(
  checks: readonly SymbolCheck[],
  settings: AbiSettings,
  reached: ReadonlyMap<string, boolean> = new Map(),
): Diagnostic[] {
  const isAllowed = allowance(settings);
  const judged = checks.filter(
    (check) =>
      (check.differences.length > 0 || check.failure || check.unexported || check.undeclared) && !isAllowed(check),
  );
  const groups = new Map<unknown, Group>();
  for (const check of judged) {
    for (const difference of check.sides ? check.differences : []) {
      const { subject = difference, detail = "" } = causeOf(difference) ?? {};
      const group: Group = groups.get(subject) ?? { details: new Map(), symbols: new Set() };
      const isError = severityOf(check, difference, settings) === "error";
      const earlier = group.details.get(detail);
      // The graver stands for both, even where each is only advice.
      const weight = 2 * Number(isError) + Number(difference.severity === "error");
      if (!earlier || weight > earlier.weight) group.details.set(detail, { check, difference, weight });
      group.symbols.add(check.declaration.entry.symbol);
      groups.set(subject, group);
    }
  }
  const findings = [...groups.values()].map(({ details, symbols }) => {
    const parts = [...details.values()].sort((a, b) => b.weight - a.weight);
    const diagnostic = asOne(parts.map(({ check, difference }) => findingOf(check, difference, settings)));
    const others = [...symbols].filter((symbol) => symbol !== parts[0]?.check.declaration.entry.symbol);
    const used = [...symbols].filter((symbol) => reached.get(symbol));
    const notes = [
      ...(others.length > 0 ? [`the same difference also reaches ${someOf(others)}`] : []),
      ...(used.length > 0 ? [`the linked program uses ${someOf(used)}`] : []),
      ...([...symbols].every((symbol) => reached.get(symbol) === false) ? ["the linked program does not use it"] : []),
    ];
    return { ...diagnostic, notes: [...notes, ...(diagnostic.notes ?? [])] };
  });
  return [
    ...findings,
    ...exportFindings(
      judged.filter(({ unexported }) => unexported),
      settings,
    ),
    ...exportFindings(
      judged.filter(({ undeclared }) => undeclared),
      settings,
    ),
    ...failuresIn(judged),
  ];
}

/** Gives the first finding, with the others about the same type as its notes. */
function asOne([first, ...rest]: readonly Diagnostic[]): Diagnostic {
  const main = first as Diagnostic;
  if (rest.length === 0) return main;
  const notes = rest.map(({ message, hint }) => `also, ${message}${hint ? `: ${hint}` : ""}`);
  const suggestions = [main, ...rest].flatMap((one) => one.suggestions ?? []);
  return { ...main, notes: [...notes, ...(main.notes ?? [])], ...(suggestions.length > 0 && { suggestions }) };
}

function someOf(symbols: readonly string[]): string {
  if (symbols.length <= LISTED_SYMBOLS) return quotedList(symbols);
  const listed = symbols.slice(0, LISTED_SYMBOLS).map((name) => `\`${name}\``);
  return `${listed.join(", ")}, and ${symbols.length - LISTED_SYMBOLS} more`;
}

function findingOf(check: SymbolCheck, difference: Difference, settings: AbiSettings): Diagnostic {
  const sides = check.sides as Pair<Side>;
  const diagnostic = explain(difference, sides);
  const caveat = settings.strict ? undefined : caveatOf(check, difference);
  const level = caveat && settings.level !== "error" ? ', with `level = "error"` there' : "";
  // Between two sides in Rust there is no telling which is wrong.
  const isCertain =
    (sides[1].source.chosen?.isPackaged ?? true) && !difference.heuristic && /^C/.test(sides[1].language);
  // Arguments in the wrong order are not mended by giving each its neighbour's type.
  const isMisplaced =
    difference.path[0]?.kind === "parameter" &&
    (arePermuted([sides[0].type, sides[1].type]) ||
      swappedArguments([sides[0].parameterNames, sides[1].parameterNames]));
  const suggestion =
    isCertain && !isMisplaced && !difference.alias ? sides[0].source.correct?.(sides[0].entry, difference) : undefined;
  return {
    ...diagnostic,
    severity: settings.level === "error" ? severityOf(check, difference, settings) : "warning",
    notes: [...(diagnostic.notes ?? []), ...(caveat ? [caveat + level] : [])],
    ...(suggestion && { suggestions: [suggestion] }),
  };
}

/** Each symbol has a finding of its own, at its place, unless there are too many to read. */
function exportFindings(checks: readonly SymbolCheck[], settings: AbiSettings): Diagnostic[] {
  const groups = checks.length > LISTED_SYMBOLS ? [checks] : checks.map((check) => [check]);
  return groups.map((group) => {
    const { declaration, undeclared, mayBeInternal } = group[0] as SymbolCheck;
    const { source, entry } = declaration;
    const symbols = someOf(unique(group.map((check) => check.declaration.entry.symbol)));
    const them = group.length > 1 ? "them" : "it";
    const message = undeclared
      ? `${source.name} exports ${symbols}, but its headers do not declare ${them}`
      : `${source.name} declares ${symbols}, but nothing in the library defines ${them}`;
    const hint = undeclared
      ? `declare ${them}, or keep internals in with \`export = "headers"\``
      : `define ${them}, with \`#[unsafe(no_mangle)]\` in Rust, or ${mayBeInternal ? "name just the public headers in `headers`" : `take ${them} out of the header`}`;
    return exportDiagnostic(message, { position: source.locate(entry), hint }, settings);
  });
}

/** Reports a difference between what a library exports and what its users expect of it. */
export function exportDiagnostic(message: string, details: ErrorDetails, { strict, level }: AbiSettings): Diagnostic {
  return diagnostic(strict && level === "error" ? "error" : "warning", message, {
    code: "abi-export",
    notes: strict ? [] : ["under `[abi]`, `strict = true` makes this an error, and `allow` accepts a symbol as it is"],
    ...details,
  });
}

/** Gives one warning for each way in which the check broke down. */
function failuresIn(checks: readonly SymbolCheck[]): Diagnostic[] {
  const byFailure = new Map<string, Occurrence[]>();
  for (const { failure, declaration } of checks) if (failure) addTo(byFailure, failure, declaration);
  return [...byFailure].map(([failure, occurrences]) => {
    const { source, entry } = occurrences[0] as Occurrence;
    // Constants and structs fail all together.
    const isWhole = entry.kind === "constant" || entry.kind === "struct";
    const symbols = unique(occurrences.map(({ entry }) => entry.symbol));
    const what = isWhole ? `the ${entry.kind}s of ${source.name}` : someOf(symbols);
    return diagnostic("warning", `the boundary check could not compare ${what}`, {
      code: "abi-unchecked",
      position: isWhole ? undefined : source.locate(entry),
      notes: [failure],
      hint: "`rabi abi` lists what is unchecked; `allow` under `[abi]` accepts a symbol as it is",
    });
  });
}
