import type { AbiChange } from "../abi/baseline/compare.js";
import type { SymbolCheck } from "../abi/check.js";
import { diagnosticsOf, exportReport, type SymbolReport, symbolReports } from "../abi/report.js";
import type { Entry } from "../abi/source.js";
import { distinct, unique } from "../base/collections.js";
import type { Host } from "../base/host.js";
import { compareText } from "../base/text.js";
import { boundaryChecks, exportedEntries } from "../plan/abi/boundary.js";
import { gather } from "../plan/core/rule.js";
import { currentBaseline } from "../ship/interface.js";
import { baselineDestination, changesSince, readBaseline, saveBaseline } from "./baseline.js";
import type { BuildOptions } from "./options.js";
import { withPlan } from "./session.js";

export type { SideReport, SymbolReport, SymbolStatus } from "../abi/report.js";
export type { AbiChange };

export interface AbiOptions extends BuildOptions {
  /** Also checks the declarations in downloaded crates. */
  deps?: boolean | undefined;
  /** The file in which to record what the libraries export. Nothing is written if the result is `failed`. */
  save?: string | undefined;
  /** A file from `save`, to compare the libraries with. */
  against?: string | undefined;
}

export interface AbiReport {
  /** By name. A symbol comes once for each place that declares it. */
  symbols: SymbolReport[];
  /** Since the baseline; none without `against`. */
  changes: AbiChange[];
  /** Whether a mismatch was reported as an error, or a change is breaking. */
  failed: boolean;
}

/** Checks the boundary, building only what that takes. Mismatches are emitted as diagnostics, and not thrown. */
export async function inspectBoundary(host: Host, options: AbiOptions): Promise<AbiReport> {
  const old = options.against === undefined ? undefined : readBaseline(host, options.against);
  const destination = options.save === undefined ? undefined : baselineDestination(host, options.save);
  return withPlan(host, "build", options, async (plan) => {
    const { roots } = plan.graph;
    const depth = options.deps ? "dependencies" : "workspace";
    const [all, exported, current] = await Promise.all([
      gather(roots, (root) => boundaryChecks(plan, root, depth)),
      exportedEntries(plan, roots),
      old || destination ? currentBaseline(plan) : undefined,
    ]);
    const checks = withoutRepeats(all);
    const settings = { ...plan.context.workspace.abi, ...(options.abi && { level: options.abi }) };
    const diagnostics = settings.level === "off" ? [] : diagnosticsOf(checks, settings);
    for (const diagnostic of distinct(diagnostics)) host.emit({ type: "diagnostic", diagnostic });

    const used = new Set(checks.map(({ sides }) => sides?.[1].entry));
    const unused = exported.filter(({ entry }) => !used.has(entry));
    const symbols = distinct([...symbolReports(checks, settings), ...unused.map(exportReport)]);
    const changes = old && current ? changesSince(plan, old, current) : [];
    const failed = diagnostics.some(({ severity }) => severity === "error") || changes.some(({ breaking }) => breaking);
    if (destination && current && !failed) saveBaseline(host, destination, current);
    return {
      symbols: symbols.sort((a, b) => compareText(a.name, b.name)),
      changes,
      failed,
    };
  });
}

/** A library is checked in each link that takes it in. That one of them lacks a symbol is no news if another has it. */
function withoutRepeats(checks: readonly SymbolCheck[]): SymbolCheck[] {
  const matched = new Set<Entry>(checks.filter(({ sides }) => sides).map(({ declaration }) => declaration.entry));
  return unique(checks).filter(({ sides, declaration }) => sides || !matched.has(declaration.entry));
}
