// A row for each symbol, as `rabi abi` lists it.

import type { Diagnostic } from "../base/diagnostic.js";
import type { Occurrence, Side, SymbolCheck } from "./check.js";
import type { Pair } from "./compare/difference.js";
import { explain } from "./diagnostics.js";
import type { AbiSettings } from "./findings.js";
import { allowance, severityOf } from "./findings.js";
import type { Entry, Language } from "./source.js";
import { shortName, unaliased } from "./types.js";

export type SymbolStatus = "ok" | "mismatch" | "allowed" | "unchecked";

/** One declaration of a symbol. */
export interface SymbolReport {
  name: string;
  kind: Entry["kind"];
  status: SymbolStatus;
  /** Set for a symbol that is looked up while the program runs. */
  loaded?: boolean | undefined;
  /** Why it is unchecked. */
  reason: string | undefined;
  /** Set for an `unchecked` symbol that nothing in the link defines, or that looks like Fortran's. */
  cause?: "not-linked" | "fortran" | undefined;
  /** For one that nothing defines, the nearest name that something does. */
  nearest?: string | undefined;
  declaration: SideReport | undefined;
  /** What the declaration was compared with: the definition, or a header's prototype. */
  definition: SideReport | undefined;
  /** An `ok` symbol may have warnings. */
  problems: { code: string; severity: Diagnostic["severity"]; message: string }[];
  /** The differences that pass on a guess, if there are any. */
  notes?: string[] | undefined;
  /** For a mismatch under `deps`: whether the linked program uses the declaration. Undefined where that cannot be told. */
  reached?: boolean | undefined;
}

export interface SideReport {
  /** The crate, source, headers or library. */
  source: string;
  language: Language | undefined;
  type: string | undefined;
  file: string | undefined;
  line: number | undefined;
}

export function symbolReports(checks: readonly SymbolCheck[], settings: AbiSettings): SymbolReport[] {
  const isAllowed = allowance(settings);
  return checks
    .filter(({ undeclared }) => !undeclared)
    .map((check) => {
      const { declaration, sides, differences, gaps } = check;
      const problems = sides
        ? differences.map((difference) => {
            const { code = "", message } = explain(difference, sides);
            return { code, severity: severityOf(check, difference, settings), message };
          })
        : [];
      let status: SymbolStatus = gaps.length > 0 ? "unchecked" : "ok";
      if (
        [...differences, ...problems].some(({ severity }) => severity === "error") ||
        differences[0]?.code === "constant" ||
        (differences.length > 0 && declaration.entry.kind === "struct")
      )
        status = "mismatch";
      if (status !== "unchecked" && problems.length > 0 && isAllowed(check)) status = "allowed";
      return {
        name: declaration.entry.symbol,
        kind: kindOf(declaration, sides),
        status,
        loaded: declaration.entry.loaded,
        ...(status === "unchecked" ? whyUnchecked(check) : { reason: undefined }),
        declaration: sideReport(sides?.[0] ?? declaration),
        definition: sides && sideReport(sides[1]),
        problems,
        notes: check.notes?.length ? check.notes : undefined,
      };
    });
}

function whyUnchecked({ gaps, notLinked, fortran }: SymbolCheck): Pick<SymbolReport, "reason" | "cause" | "nearest"> {
  const nearest = notLinked?.();
  return {
    reason: nearest ? `${gaps[0]}; the nearest name is \`${nearest}\`` : gaps[0],
    cause: notLinked ? "not-linked" : fortran ? "fortran" : undefined,
    nearest,
  };
}

/** Gives the row of a symbol that is there for callers outside the workspace. */
export function exportReport(definition: Occurrence): SymbolReport {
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

function kindOf({ entry }: Occurrence, sides: Pair<Side> | undefined): SymbolReport["kind"] {
  const type = sides?.map((side) => unaliased(side.type)).find(({ kind }) => kind !== "unknown");
  return entry.kind ?? (type && (type.kind === "function" ? "function" : "static"));
}

function sideReport(side: Occurrence | Side): SideReport {
  const { file, line } = side.source.locate(side.entry) ?? {};
  const known = "type" in side && side.type.kind !== "unknown" ? side : undefined;
  return { source: side.source.name, language: known?.language, type: known && shortName(known.type), file, line };
}
