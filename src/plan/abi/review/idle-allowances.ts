// A pattern in `allow` that matches nothing is misspelt, or has outlived its symbol and would hide the next of that name.

import type { SymbolCheck } from "../../../abi/check.js";
import { allowedSymbols } from "../../../abi/findings.js";
import { unique } from "../../../base/collections.js";
import { diagnostic } from "../../../base/diagnostic.js";
import { isLocal } from "../../../compile/crate.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Plan } from "../../core/plan.js";
import { gather } from "../../core/rule.js";
import { prescanOf } from "../../source/crate-items.js";
import { unitsLinkedBy } from "../boundary-crates.js";
import { nativeFiles } from "../boundary-native.js";
import { warnOnce } from "../boundary-sources.js";

/** Names that Rust's text declares or exports, whatever their `cfg`, and those that C's text may define. */
const IN_RUST = /\b(?:fn|static(?:\s+mut)?|const)\s+(?:r#)?(\w+)|\b(?:link|export)_name\s*=\s*"([^"]*)"/g;
const IN_C = /\b(\w+)\s*[(=;[]/g;

/**
 * A pattern may be there for another target, for a test, or for `rabi abi --deps`, so a name in the text will do too.
 * `own` are the checks of one of the command's roots, and `checksOf` gives those of any.
 */
export async function warnOfIdleAllowances(
  plan: Plan,
  own: readonly SymbolCheck[],
  checksOf: (root: Unit) => Promise<SymbolCheck[]>,
): Promise<void> {
  const { abi, members } = plan.context.workspace;
  const symbolsOf = (checks: readonly SymbolCheck[]): string[] => checks.map((check) => check.declaration.entry.symbol);
  const unmatched = (patterns: readonly string[], names: readonly string[]): string[] =>
    patterns.filter((pattern) => !names.some(allowedSymbols({ ...abi, allow: [pattern] })));
  let idle = unmatched(abi.allow, symbolsOf(own));
  if (idle.length === 0) return;
  const { roots } = plan.graph;
  const units = await unitsLinkedBy(plan, roots);
  // A crate that the command leaves out may have the symbol.
  if (!members.every(({ id }) => units.some((unit) => unit.package.id === id))) return;

  const namesIn = (files: readonly string[], pattern: RegExp): string[] =>
    unique(files).flatMap((file) =>
      Array.from(plan.prescanner.text(file).matchAll(pattern), ([, a, b]) => a ?? b ?? ""),
    );
  const targetRoots = members.flatMap(({ targets }) => targets.flatMap(({ root }) => root ?? []));
  const downloaded = units.filter((unit) => !isLocal(unit.package));
  const cheapestFirst: (() => Promise<string[]>)[] = [
    async () =>
      namesIn(
        targetRoots.flatMap((root) => plan.prescanner.crate(root).files),
        IN_RUST,
      ),
    async () =>
      namesIn(
        (await nativeFiles(plan, units, "c", "c++")).map(({ source }) => source.file),
        IN_C,
      ),
    async () => symbolsOf(await gather(roots, checksOf)),
    async () => namesIn(await gather(downloaded, async (unit) => (await prescanOf(plan, unit)).files), IN_RUST),
  ];
  try {
    for (const names of cheapestFirst) if (idle.length > 0) idle = unmatched(idle, await names());
  } catch (error) {
    // Another root does not build, which is not this one's failure.
    if (plan.engine.errors.has(error)) return;
    throw error;
  }
  for (const pattern of idle) {
    warnOnce(
      plan,
      diagnostic("warning", `\`${pattern}\` in \`allow\` matches no symbol or constant`, {
        code: "abi-allow",
        position: abi.allowPositions?.[abi.allow.indexOf(pattern)],
        hint: "remove it, or spell it as `rabi abi` lists the symbol",
      }),
    );
  }
}
