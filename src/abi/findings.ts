// What the checks come to under a workspace's settings: the diagnostics of a build.

import picomatch from "picomatch";
import { addTo, unique } from "../base/collections.js";
import type { Diagnostic, ErrorDetails } from "../base/diagnostic.js";
import { diagnostic } from "../base/diagnostic.js";
import { quotedList } from "../base/text.js";
import type { AbiLevel } from "../manifest/model.js";
import type { Party, Side, SymbolCheck } from "./check.js";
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

/** For a difference that is an error only under `strict`: what it rests on, and how to make it one. */
function caveatOf({ sides, withinC }: SymbolCheck, { severity, heuristic }: Difference): string | undefined {
  const strict = "set `strict = true` under `[abi]`";
  const chosen = sides?.[1].source.chosen;
  if (heuristic) return `this is a warning because it rests on a heuristic; to make it an error, ${strict}`;
  if (severity !== "error") return undefined;
  if (withinC) return `this is a warning because both sides are C; to make it an error, ${strict}`;
  if (!chosen) return undefined;
  const table = `[native.${/^[\w-]+$/.test(chosen.library) ? chosen.library : JSON.stringify(chosen.library)}]`;
  const headers = `headers = [${chosen.headers.map((name) => JSON.stringify(name)).join(", ")}]`;
  const defines =
    chosen.defines.length > 0 ? ` and \`defines = { ${chosen.defines.map((name) => `${name} = 1`).join(", ")} }\`` : "";
  return `this is a warning because rabi chose the header; to make it an error, write \`${headers}\`${defines} under \`${table}\`, or ${strict}`;
}

/** At the level `error`. */
export function severityOf(
  check: SymbolCheck,
  difference: Difference,
  { strict }: AbiSettings,
): Diagnostic["severity"] {
  return caveatOf(check, difference) ? (strict ? "error" : "warning") : difference.severity;
}

/** One wrong struct is reported once, however many functions take it. `reached` has what is known of the final program. */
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
  const groups = new Map<unknown, { diagnostic: Diagnostic; symbols: Set<string> }>();
  for (const check of judged) {
    const { sides, differences, declaration } = check;
    for (const difference of sides ? differences : []) {
      const cause = sides && causeOf(difference, sides);
      const key = cause ? `${severityOf(check, difference, settings)} ${cause}` : difference;
      const group = groups.get(key) ?? { diagnostic: findingOf(check, difference, settings), symbols: new Set() };
      group.symbols.add(declaration.entry.symbol);
      groups.set(key, group);
    }
  }
  const findings = [...groups.values()].map(({ diagnostic, symbols }) => {
    const others = [...symbols].slice(1);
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
  const suggestion = isCertain && !isMisplaced ? sides[0].source.correct?.(sides[0].entry, difference) : undefined;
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

/** For a difference between what a library exports and what its users expect of it. */
export function exportDiagnostic(message: string, details: ErrorDetails, { strict, level }: AbiSettings): Diagnostic {
  return diagnostic(strict && level === "error" ? "error" : "warning", message, {
    code: "abi-export",
    notes: strict ? [] : ["under `[abi]`, `strict = true` makes this an error, and `allow` accepts a symbol as it is"],
    ...details,
  });
}

/** One warning for each way in which the check broke down. */
function failuresIn(checks: readonly SymbolCheck[]): Diagnostic[] {
  const byFailure = new Map<string, Party[]>();
  for (const { failure, declaration } of checks) if (failure) addTo(byFailure, failure, declaration);
  return [...byFailure].map(([failure, parties]) => {
    const { source, entry } = parties[0] as Party;
    const what =
      entry.kind === "constant"
        ? `the constants of ${source.name}`
        : someOf(unique(parties.map(({ entry }) => entry.symbol)));
    return diagnostic("warning", `the boundary check could not compare ${what}`, {
      code: "abi-unchecked",
      position: entry.kind === "constant" ? undefined : source.locate(entry),
      notes: [failure],
      hint: "`rabi abi` lists what is unchecked; `allow` under `[abi]` accepts a symbol as it is",
    });
  });
}

/** Equal for differences that one edit of a type would mend. */
function causeOf({ path, code, severity, phrases, types }: Difference, [declared]: Pair<Side>): string | undefined {
  const at = path.findLastIndex((step) => step.kind === "field");
  const step = path[at];
  const isAboutType =
    types && code !== "type" && ("repr" in types[0] || types[0].kind === "enum") && path.at(-1)?.kind === "pointee";
  if (step?.kind !== "field" && !isAboutType) return undefined;
  const members = step?.kind === "field" ? step.members.map((member) => [member?.owner.name, member?.field.name]) : [];
  const rest = path.slice(at + 1).map((later) => (later.kind === "parameter" && at >= 0 ? later.index : ""));
  return JSON.stringify([declared.source.name, code, severity, phrases, members, at >= 0 ? rest : types?.[0].name]);
}
