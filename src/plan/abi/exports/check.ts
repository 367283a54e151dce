// Holds what a finished library exports against what its headers and its manifest lead its users to expect.

import { type AbiSettings, allowedSymbols, exportDiagnostic } from "../../../abi/findings.js";
import { unique } from "../../../base/collections.js";
import { type Diagnostic, diagnostic } from "../../../base/diagnostic.js";
import { compareText, shortList } from "../../../base/text.js";
import { isGlob, symbolMatcher, withoutVersion } from "../../../binary/symbols.js";
import { followsRabi } from "../../../compile/crate.js";
import { globalPatterns } from "../../../link/version-script.js";
import { generatesCode } from "../../../resolve/mode.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Plan } from "../../core/plan.js";
import { readEntries } from "../../link/exports.js";
import { writtenScriptOf } from "../../link/version-scripts.js";
import { libraryHeadersOf } from "../own-headers.js";
import { declaredByHeadersRule, skippedByHeaders } from "./declared.js";
import { leftBehind, lostInternals } from "./own-c.js";
import { type Finding, isElf, type Product, sharedProduct, staticProduct } from "./product.js";

/** `made` says which of the unit's libraries the build makes. This waits for them. */
export async function exportFindings(
  plan: Plan,
  unit: Unit,
  made: { shared: boolean; archive: boolean },
  settings: AbiSettings,
): Promise<Diagnostic[]> {
  if (!followsRabi(unit) || !generatesCode(unit) || unit.target.kind !== "lib") return [];
  const [shared, archive] = await Promise.all([
    made.shared ? sharedProduct(plan, unit) : undefined,
    made.archive ? staticProduct(plan, unit) : undefined,
  ]);
  // Both have the same symbols chosen, and the shared library can only lose more of them.
  const main = shared ?? archive;
  if (!main) return [];
  const declared = await declaredBy(plan, unit, main);
  const findings = [
    ...(await unexportedDeclarations(plan, unit, main, declared)),
    hiddenByLinker(unit, main, declared),
    ...(await switchedOff(plan, unit, main, declared)),
    ...(await leftBehind(plan, unit, main, declared)),
    ...(shared ? [await exportedAnyway(plan, unit, shared), ...(await lostInternals(plan, unit, shared))] : []),
  ];
  const isAllowed = allowedSymbols(settings);
  const judged = (symbols: readonly string[]): string[] =>
    unique(symbols)
      .filter((symbol) => !isAllowed(symbol))
      .sort(compareText);
  return [
    ...findings.flatMap(({ symbols, describe, ...details }) => {
      const left = judged(symbols);
      return left.length > 0 ? [exportDiagnostic(describe(shortList(left)), details, settings)] : [];
    }),
    ...idleExclusions(unit, main),
    ...(archive && !isElf(unit) ? unhiddenInArchive(unit, judged(archive.refused)) : []),
  ];
}

/** Gives the functions and variables of the library that its headers declare. */
async function declaredBy(plan: Plan, unit: Unit, { defined }: Product): Promise<Set<string>> {
  const declared = (await libraryHeadersOf(plan, unit)) ? await declaredByHeadersRule(plan, unit, defined) : [];
  // Which symbols of C++ a header declares is only estimated.
  return new Set(declared.filter((symbol) => !/^(_Z|\?)/.test(symbol)).map(withoutVersion));
}

async function unexportedDeclarations(
  plan: Plan,
  unit: Unit,
  { exported, names }: Product,
  declared: ReadonlySet<string>,
): Promise<Finding[]> {
  const headers = await libraryHeadersOf(plan, unit);
  const finding = (symbols: string[], hint: string): Finding => {
    const first = headers?.promised.find(({ entry }) => symbols.includes(entry.symbol));
    return {
      symbols,
      describe: (list) => `the headers of \`${unit.package.name}\` declare ${list}, which it does not export`,
      position: first?.source.locate(first.entry),
      hint: headers?.isNamed ? hint : `${hint}; if this header is not public, name those that are in \`headers\``,
    };
  };
  const chosen = new Set(names.map(withoutVersion));
  const missing = [...declared].filter((symbol) => !exported.has(symbol));
  const choose = plan.context.ownsLink
    ? 'write `export = "headers"` to export what they declare'
    : "here rustc runs the link, which exports only the C that is marked `dllexport`: mark it, or build on Linux or macOS";
  const [unchosen, hidden] = [false, true].map((isChosen) => missing.filter((name) => chosen.has(name) === isChosen));
  return [finding(unchosen ?? [], choose), finding(hidden ?? [], visibilityHint(unit))];
}

function visibilityHint({ settings }: Unit): string {
  const script = settings.versionScript ? "name it in the version script, and " : "";
  return `${script}give it default visibility: a linker exports nothing that \`-fvisibility=hidden\`, an attribute or a pragma hides`;
}

/** Gives the symbols that `export` names outright, and that the linker has left out. */
function hiddenByLinker(unit: Unit, { exported, defined }: Product, declared: ReadonlySet<string>): Finding {
  const { patterns, hides } = readEntries(unit, defined);
  const lost = patterns.filter(
    ({ value }) => !isGlob(value) && !exported.has(withoutVersion(value)) && !hides(value) && !declared.has(value),
  );
  return {
    symbols: lost.map(({ value }) => value),
    describe: (list) => `\`export\` names ${list}, which the linker has not exported`,
    position: lost[0]?.position,
    hint: visibilityHint(unit),
  };
}

async function switchedOff(
  plan: Plan,
  unit: Unit,
  { followsHeaders, defined, exported }: Product,
  declared: ReadonlySet<string>,
): Promise<Finding[]> {
  if (!followsHeaders) return [];
  const { hides } = readEntries(unit, defined);
  const left = defined.filter((symbol) => !exported.has(symbol) && !hides(symbol) && !declared.has(symbol));
  const symbols = await skippedByHeaders(plan, unit, left);
  return [
    {
      symbols,
      describe: (list) =>
        `\`${unit.package.name}\` does not export ${list}, which its headers have only under an \`#if\` that is off`,
      position: unit.settings.export[0]?.position,
      hint: `put the macro in \`public-defines\`, or decide with \`export = ["headers", "${symbols[0]}"]\` or \`"!${symbols[0]}"\``,
    },
  ];
}

/** Gives what `export` is to hide, and that a version script exports or an object marks `dllexport`. */
async function exportedAnyway(plan: Plan, unit: Unit, { refused, exported, defined }: Product): Promise<Finding> {
  const { hides } = readEntries(unit, defined);
  const inScript = globalPatterns((await writtenScriptOf(plan, unit))?.text ?? "");
  return {
    symbols: refused.filter((symbol) => exported.has(symbol) && (hides(symbol) || !inScript.includes(symbol))),
    describe: (list) => `\`${unit.package.name}\` exports ${list}, which \`export\` is to hide`,
    position: unit.settings.export[0]?.position,
    hint: isElf(unit) ? "keep the version script from matching it" : "a linker cannot undo `dllexport`: remove that",
  };
}

/** A misspelt exclusion would leave an internal symbol exported. */
function idleExclusions(unit: Unit, { defined }: Product): Diagnostic[] {
  return unit.settings.export
    .filter(({ value }) => value.startsWith("!") && !defined.some(symbolMatcher([value.slice(1)])))
    .map(({ value, position }) =>
      diagnostic("warning", `\`${unit.package.name}\` has no symbol to hide as \`${value}\``, { position }),
    );
}

function unhiddenInArchive(unit: Unit, symbols: string[]): Diagnostic[] {
  if (symbols.length === 0) return [];
  const message = `the static library \`${unit.package.name}\` cannot hide ${shortList(symbols)} for ${unit.platform.triple}`;
  return [
    diagnostic("warning", message, {
      position: unit.settings.export[0]?.position,
      notes: ["only for ELF can a linker merge a library's objects and make symbols local to them"],
      hint: "give internal symbols a prefix that clashes with none of a program's, and accept it with `allow` under `[abi]`",
    }),
  ];
}
