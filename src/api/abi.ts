import path from "node:path";
import { applySuggestions } from "../abi/apply-suggestions.js";
import type { AbiChange } from "../abi/baseline/compare.js";
import { prototypesIn } from "../abi/calls/callee.js";
import { type CallFinding, type CallsReport, reportCalls } from "../abi/calls/report.js";
import type { SymbolCheck } from "../abi/check.js";
import type { AbiSettings } from "../abi/findings.js";
import { diagnosticsOf } from "../abi/findings.js";
import { exportReport, type SymbolReport, symbolReports } from "../abi/report.js";
import { sarifText } from "../abi/sarif.js";
import type { Entry } from "../abi/source.js";
import { distinct, unique } from "../base/collections.js";
import type { Diagnostic } from "../base/diagnostic.js";
import { RabiError } from "../base/diagnostic.js";
import { FileView } from "../base/files/file-view.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { packageVersion } from "../base/package-root.js";
import { compareText } from "../base/text.js";
import { writeIfChanged } from "../base/write-file.js";
import { boundaryChecks, downloadedDeclarations, exportedEntries } from "../plan/abi/boundary.js";
import { checkCalls } from "../plan/abi/calls.js";
import { reachOf } from "../plan/abi/reach.js";
import type { Plan } from "../plan/core/plan.js";
import { gather } from "../plan/core/rule.js";
import type { BuildOptions } from "../session/options.js";
import { withPlan } from "../session/with-plan.js";
import { baselineOf, currentLibraries } from "../ship/interface.js";
import { baselineDestination, changesSince, readBaseline, saveBaseline } from "./baseline.js";

export type { SideReport, SymbolReport, SymbolStatus } from "../abi/report.js";
export type { AbiChange, CallFinding, CallsReport };

export interface AbiOptions extends BuildOptions {
  /** Also checks the declarations in downloaded crates. */
  deps?: boolean | undefined;
  /** Also checks what is passed at each call from Rust into C. */
  calls?: boolean | undefined;
  /** The file in which to record what the libraries export. Nothing is written if the result is `failed`. */
  save?: string | undefined;
  /** A file from `save` or an ELF shared library, to compare the libraries with. */
  against?: string | undefined;
  /** Applies the corrections that are certain to local Rust sources, and reports on the result. */
  fix?: boolean | undefined;
  /** The file to which the findings are written as SARIF. */
  sarif?: string | undefined;
}

export interface AbiCoverage {
  declarations: number;
  compared: number;
  /** How many of the declarations are looked up while the program runs. */
  loaded: number;
  /** How many unchecked declarations no library defines. */
  notLinked: number;
  /** How many unchecked declarations have the names of Fortran's routines. */
  fortran: number;
  /** How many more declarations `deps` would add. */
  inDependencies: number;
}

export interface AbiReport {
  /** These are sorted by name. A symbol comes once for each place that declares it. */
  symbols: SymbolReport[];
  /** The Rust constants that C has a macro or an enumerator for. */
  constants: SymbolReport[];
  /** The Rust structs that no signature pairs, and that were compared with C's of the same name. */
  structs: SymbolReport[];
  /** The headers that rabi chose, for each library. */
  headers: { library: string; files: string[] }[];
  coverage: AbiCoverage;
  /** This is there only with the option `calls`. */
  calls?: CallsReport;
  /** These are the changes since the baseline. There are none without `against`. */
  changes: AbiChange[];
  /** Whether a mismatch was reported as an error, or a change is breaking. */
  failed: boolean;
}

/** One correction can bring another to light, as a field's does for those behind it. */
const MOST_FIX_ROUNDS = 8;

/** Checks the boundary, building only what that takes. Mismatches are emitted as diagnostics, and not thrown. */
export async function inspectBoundary(host: Host, options: AbiOptions): Promise<AbiReport> {
  const old = options.against === undefined ? undefined : readBaseline(host, options.against);
  const destination = options.save === undefined ? undefined : baselineDestination(host, options.save);
  const sarif = options.sarif === undefined ? undefined : sarifDestination(host, options.sarif);
  if (options.fix) await applyCorrections(host, options);
  // The plan itself warns of what it cannot read.
  const findings: Diagnostic[] = [];
  const emit: Host["emit"] = (event) => {
    if (event.type === "diagnostic" && event.diagnostic.code?.startsWith("abi-")) findings.push(event.diagnostic);
    host.emit(event);
  };
  const own = { ...host, emit, ...(options.fix && { files: new FileView() }) };
  const { checks, reports, settings, root, inDependencies, changes, current, calls } = await withPlan(
    own,
    "build",
    options,
    async (plan) => {
      const { roots } = plan.graph;
      const [checks, exported, inDependencies, current] = await Promise.all([
        checksOf(plan, options),
        exportedEntries(plan, roots),
        options.deps ? 0 : downloadedDeclarations(plan, roots),
        old || destination ? currentLibraries(plan) : undefined,
      ]);
      const settings = settingsOf(plan, options);
      const used = new Set(checks.map(({ sides }) => sides?.[1].entry));
      const unused = exported.filter(({ entry }) => !used.has(entry));
      const reports = distinct([...symbolReports(checks, settings), ...unused.map(exportReport)]);
      const changes = old && current ? changesSince(plan, old, current) : [];
      const calls = options.calls
        ? reportCalls(await checkCalls(plan, options.deps ?? false, prototypesIn(checks)), settings)
        : undefined;
      return { checks, reports, settings, root: plan.context.workspace.root, inDependencies, changes, current, calls };
    },
  );
  reports.sort((a, b) => compareText(a.name, b.name));
  const symbols = reports.filter(({ kind }) => kind !== "constant" && kind !== "struct");
  const reached = await markReached(
    own,
    options,
    // The linker does not see what is loaded.
    symbols.filter(({ status, loaded }) => options.deps && status === "mismatch" && !loaded),
  );
  const diagnostics =
    settings.level === "off"
      ? []
      : distinct([...diagnosticsOf(checks, settings, reached), ...(calls?.diagnostics ?? [])]);
  for (const diagnostic of diagnostics) emit({ type: "diagnostic", diagnostic });
  if (sarif) writeIfChanged(sarif, sarifText(findings, { version: packageVersion(), root, files: own.files }));
  const failed = diagnostics.some(({ severity }) => severity === "error") || changes.some(({ breaking }) => breaking);
  if (destination && current && !failed) saveBaseline(host, destination, baselineOf(current));
  const declared = symbols.filter(({ declaration }) => declaration);
  const count = (isCounted: (report: SymbolReport) => unknown): number => declared.filter(isCounted).length;
  return {
    symbols,
    constants: reports.filter(({ kind, status }) => kind === "constant" && status !== "unchecked"),
    structs: reports.filter(({ kind, status }) => kind === "struct" && status !== "unchecked"),
    headers: chosenHeaders(checks),
    coverage: {
      declarations: declared.length,
      compared: count(({ status }) => status !== "unchecked"),
      loaded: count(({ loaded }) => loaded),
      notLinked: count(({ cause }) => cause === "not-linked"),
      fortran: count(({ cause }) => cause === "fortran"),
      inDependencies,
    },
    ...(calls && { calls: calls.report }),
    changes,
    failed,
  };
}

/**
 * Notes which mismatches the program reaches. That takes a link, which gets its own plan so that a failure loses
 * no finding.
 */
async function markReached(
  host: Host,
  options: AbiOptions,
  wrong: readonly SymbolReport[],
): Promise<Map<string, boolean>> {
  if (wrong.length === 0) return new Map();
  const names = new Set(wrong.map(({ name }) => name));
  try {
    const reached = await withPlan(withoutWarnings(host), "build", options, (plan) =>
      reachOf(plan, plan.graph.roots, names),
    );
    for (const report of wrong) report.reached = reached.get(report.name);
    return reached;
  } catch (error) {
    if (!(error instanceof RabiError)) throw error;
    warn(host, "cannot tell which mismatches the program reaches, since it does not build", { notes: [error.message] });
    return new Map();
  }
}

/**
 * Gives the host for a further plan of the same command. It drops warnings, which would be repeats, and has seen
 * no file yet.
 */
function withoutWarnings(host: Host): Host {
  const emit: Host["emit"] = (event) => {
    if (event.type !== "diagnostic" || event.diagnostic.severity !== "warning") host.emit(event);
  };
  return { ...host, emit, files: new FileView() };
}

async function checksOf(plan: Plan, { deps }: AbiOptions): Promise<SymbolCheck[]> {
  return withoutRepeats(
    await gather(plan.graph.roots, (root) => boundaryChecks(plan, root, deps ? "dependencies" : "workspace")),
  );
}

function settingsOf(plan: Plan, { abi }: AbiOptions): AbiSettings {
  return { ...plan.context.workspace.abi, ...(abi && { level: abi }) };
}

async function applyCorrections(host: Host, options: AbiOptions): Promise<void> {
  for (let round = 0; round < MOST_FIX_ROUNDS; round++) {
    const since = Date.now() + 1;
    const diagnostics = await withPlan(withoutWarnings(host), "build", options, async (plan) =>
      diagnosticsOf(await checksOf(plan, options), settingsOf(plan, options)),
    );
    if (
      applySuggestions(
        host,
        diagnostics.flatMap(({ suggestions = [] }) => suggestions),
        since,
      ) === 0
    )
      break;
  }
}

/** Gives the path to write to, and refuses to overwrite a file of another kind. */
function sarifDestination({ cwd, files }: Host, name: string): string {
  const file = files.realPath(path.resolve(cwd, name));
  const text = files.isFolder(file) ? undefined : files.text(file);
  if (text !== undefined && (text.trim() === "" || /\.sarif(\.json)?$/.test(file) || /"runs"\s*:/.test(text)))
    return file;
  throw new RabiError(`${name || "."} is there already, and is not a SARIF file`, { hint: "choose another name" });
}

function chosenHeaders(checks: readonly SymbolCheck[]): AbiReport["headers"] {
  const byLibrary = new Map<string, string[]>();
  for (const chosen of unique(checks.flatMap(({ sides }) => sides?.[1].source.chosen ?? []))) {
    byLibrary.set(chosen.library, unique([...(byLibrary.get(chosen.library) ?? []), ...chosen.files]));
  }
  return [...byLibrary]
    .map(([library, files]) => ({ library, files }))
    .sort((a, b) => compareText(a.library, b.library));
}

/**
 * A library is checked in each link that takes it in. If one link defines a symbol, its absence from another is
 * not reported.
 */
function withoutRepeats(checks: readonly SymbolCheck[]): SymbolCheck[] {
  const matched = new Set<Entry>(checks.filter(({ sides }) => sides).map(({ declaration }) => declaration.entry));
  return unique(checks).filter(({ sides, declaration }) => sides || !matched.has(declaration.entry));
}
