// What the checks come to under a workspace's settings: diagnostics for a build, and a row for each symbol.
import picomatch from "picomatch";
import type { Diagnostic } from "../base/diagnostic.js";
import { quotedList } from "../base/text.js";
import type { AbiLevel } from "../manifest/model.js";
import type { Party, Side, SymbolCheck } from "./check.js";
import type { Difference, Pair } from "./compare/difference.js";
import { explain } from "./diagnostics.js";
import type { Language } from "./source.js";
import { shortName, unaliased } from "./types.js";

export interface AbiSettings {
  level: AbiLevel;
  /** Globs for symbols. */
  allow: readonly string[];
}

export type SymbolStatus = "ok" | "mismatch" | "allowed" | "unchecked";

/** One declaration of a symbol. */
export interface SymbolReport {
  name: string;
  kind: "function" | "static" | undefined;
  status: SymbolStatus;
  /** Why it is unchecked. */
  reason: string | undefined;
  declaration: SideReport | undefined;
  /** What the declaration was compared with: the definition, or a header's prototype. */
  definition: SideReport | undefined;
  /** An `ok` symbol may have warnings. */
  problems: { code: string; severity: Diagnostic["severity"]; message: string }[];
}

export interface SideReport {
  /** The crate, source, headers or library. */
  source: string;
  language: Language | undefined;
  type: string | undefined;
  file: string | undefined;
  line: number | undefined;
}

function allowance({ allow }: AbiSettings): (check: SymbolCheck) => boolean {
  // A symbol is no path, but may hold a slash or start with a dot.
  const matchers = allow.filter(Boolean).map((pattern) => picomatch(pattern, { dot: true, bash: true }));
  return ({ declaration }) => matchers.some((matches) => matches(declaration.entry.symbol));
}

const LISTED_SYMBOLS = 5;

/** One wrong struct is reported once, however many functions take it. */
export function diagnosticsOf(checks: readonly SymbolCheck[], settings: AbiSettings): Diagnostic[] {
  const isAllowed = allowance(settings);
  const groups = new Map<unknown, { diagnostic: Diagnostic; symbols: Set<string> }>();
  for (const check of checks) {
    const { sides, differences, declaration } = check;
    if (!sides || differences.length === 0 || isAllowed(check)) continue;
    for (const difference of differences) {
      const key = causeOf(difference, sides) ?? difference;
      const group = groups.get(key) ?? { diagnostic: explain(difference, sides), symbols: new Set() };
      group.symbols.add(declaration.entry.symbol);
      groups.set(key, group);
    }
  }
  return [...groups.values()].map(({ diagnostic, symbols }) => {
    const others = [...symbols].slice(1);
    const more = others.length > LISTED_SYMBOLS ? [`and ${others.length - LISTED_SYMBOLS} more`] : [];
    const listed =
      more.length > 0 ? others.slice(0, LISTED_SYMBOLS).map((name) => `\`${name}\``) : [quotedList(others)];
    const reach = others.length > 0 ? [`the same difference also reaches ${[...listed, ...more].join(", ")}`] : [];
    const severity = settings.level === "error" ? diagnostic.severity : "warning";
    return { ...diagnostic, severity, notes: [...(diagnostic.notes ?? []), ...reach] };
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

export function symbolReports(checks: readonly SymbolCheck[], settings: AbiSettings): SymbolReport[] {
  const isAllowed = allowance(settings);
  return checks.map((check) => {
    const { declaration, sides, differences, gaps } = check;
    const problems = sides
      ? differences.map((difference) => {
          const { code = "", severity, message } = explain(difference, sides);
          return { code, severity, message };
        })
      : [];
    let status: SymbolStatus = gaps.length > 0 ? "unchecked" : "ok";
    if (problems.some(({ severity }) => severity === "error")) status = "mismatch";
    if (status !== "unchecked" && problems.length > 0 && isAllowed(check)) status = "allowed";
    return {
      name: declaration.entry.symbol,
      kind: kindOf(declaration, sides),
      status,
      reason: status === "unchecked" ? gaps[0] : undefined,
      declaration: sideReport(sides?.[0] ?? declaration),
      definition: sides && sideReport(sides[1]),
      problems,
    };
  });
}

/** A symbol that is there for callers outside the workspace. */
export function exportReport(definition: Party): SymbolReport {
  return {
    name: definition.entry.symbol,
    kind: definition.entry.kind,
    status: "unchecked",
    reason: "it is exported, and nothing in the build declares it",
    declaration: undefined,
    definition: sideReport(definition),
    problems: [],
  };
}

function kindOf({ entry }: Party, sides: Pair<Side> | undefined): SymbolReport["kind"] {
  const type = sides?.map((side) => unaliased(side.type)).find(({ kind }) => kind !== "unknown");
  return entry.kind ?? (type && (type.kind === "function" ? "function" : "static"));
}

function sideReport(side: Party | Side): SideReport {
  const { file, line } = side.source.locate(side.entry) ?? {};
  const known = "type" in side && side.type.kind !== "unknown" ? side : undefined;
  return { source: side.source.name, language: known?.language, type: known && shortName(known.type), file, line };
}
