// Holds what a finished library really exports against what its headers and its manifest lead its users to expect.

import { readFileSync } from "node:fs";
import { type AbiSettings, allowedSymbols, exportDiagnostic } from "../../abi/findings.js";
import { unique } from "../../base/collections.js";
import { type Diagnostic, diagnostic, type Position } from "../../base/diagnostic.js";
import { compareText, shortList } from "../../base/text.js";
import { readArchive } from "../../binary/archive.js";
import { coffExports } from "../../binary/coff.js";
import { elfSymbols } from "../../binary/elf.js";
import { objectSymbols } from "../../binary/elf-linking.js";
import { isGlob, isPlainSymbol, symbolMatcher, withoutVersion } from "../../binary/symbols.js";
import { followsRabi, hasType } from "../../compile/crate.js";
import { globalPatterns } from "../../link/version-script.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import type { ChosenExports } from "../core/plan-state.js";
import { gather } from "../core/rule.js";
import { readEntries } from "../link/exports.js";
import { linkedFileOf } from "../link/products.js";
import { staticLibraryOf } from "../link/static-libraries.js";
import { writtenScriptOf } from "../link/version-scripts.js";
import { linkSetOf } from "../link-set/link-set.js";
import { isScanned } from "../link-set/members.js";
import { cArchiveOf } from "../native/c.js";
import { prescanOf } from "../source/crate-items.js";
import { declaredByHeadersRule, skippedByHeaders } from "./declared-exports.js";
import { libraryHeadersOf } from "./own-headers.js";

/** One of a crate's libraries. */
interface Product extends ChosenExports {
  /** What it does export, without versions. That is read from the file where the linker has a say in it. */
  exported: ReadonlySet<string>;
}

/** Waits for the unit's libraries to be linked. */
export async function exportFindings(plan: Plan, unit: Unit, settings: AbiSettings): Promise<Diagnostic[]> {
  if (!followsRabi(unit) || !generatesCode(unit) || unit.target.kind !== "lib") return [];
  const [shared, archive] = await Promise.all([sharedProduct(plan, unit), staticProduct(plan, unit)]);
  const main = shared ?? archive;
  if (!main) return [];
  const isAllowed = allowedSymbols(settings);
  const declared = await declaredBy(plan, unit, main);
  const findings = [
    ...(await unexportedDeclarations(plan, unit, main, declared)),
    ...hiddenByLinker(unit, main, declared),
    ...(await switchedOff(plan, unit, main)),
    ...(await leftBehind(plan, unit, main, declared)),
    ...(shared ? await exportedAnyway(plan, unit, shared) : []),
  ];
  return [
    ...findings.flatMap(({ symbols, describe, ...details }) => {
      const left = unique(symbols)
        .filter((symbol) => !isAllowed(symbol))
        .sort(compareText);
      return left.length > 0 ? [exportDiagnostic(describe(shortList(left)), details, settings)] : [];
    }),
    ...idleExclusions(unit, main),
    ...(archive ? unhiddenInArchive(unit, archive) : []),
  ];
}

interface Finding {
  symbols: string[];
  describe(list: string): string;
  position: Position | undefined;
  hint: string;
}

async function sharedProduct(plan: Plan, unit: Unit): Promise<Product | undefined> {
  if (!hasType(unit, "cdylib")) return undefined;
  const file = await linkedFileOf(plan, unit);
  const chosen = plan.state.sharedExports.get(unit);
  if (!chosen) return undefined;
  const mayDiffer = isElf(unit) && (unit.settings.export.length > 0 || (await libraryHeadersOf(plan, unit)));
  const names = mayDiffer
    ? elfSymbols(readFileSync(file)).flatMap(({ name, definition }) => (definition === "none" ? [] : [name]))
    : chosen.names;
  return { ...chosen, exported: new Set(names.map(withoutVersion)) };
}

async function staticProduct(plan: Plan, unit: Unit): Promise<Product | undefined> {
  const chosen = hasType(unit, "staticlib") ? (await staticLibraryOf(plan, unit)).chosen : undefined;
  if (!chosen) return undefined;
  return { ...chosen, exported: new Set((isElf(unit) ? chosen.names : chosen.defined).map(withoutVersion)) };
}

function isElf({ platform }: Unit): boolean {
  return rulesFor(platform.triple).flavor === "elf";
}

/** The functions and variables of the library that its headers declare. */
async function declaredBy(plan: Plan, unit: Unit, { defined }: Product): Promise<string[]> {
  const declared = (await libraryHeadersOf(plan, unit)) ? await declaredByHeadersRule(plan, unit, defined) : [];
  // Which symbols of C++ a header declares is only estimated.
  return declared.filter((symbol) => !/^(_Z|\?)/.test(symbol)).map(withoutVersion);
}

async function unexportedDeclarations(
  plan: Plan,
  unit: Unit,
  { exported, names }: Product,
  declared: readonly string[],
): Promise<Finding[]> {
  const headers = await libraryHeadersOf(plan, unit);
  const chosen = new Set(names.map(withoutVersion));
  const missing = declared.filter((symbol) => !exported.has(symbol));
  const finding = (symbols: string[], hint: string): Finding => {
    const first = headers?.promised.find(({ entry }) => symbols.includes(entry.symbol));
    return {
      symbols,
      describe: (list) => `the headers of \`${unit.package.name}\` declare ${list}, which it does not export`,
      position: first?.source.locate(first.entry),
      hint: headers?.isNamed ? hint : `${hint}; if the header is not public, name those that are in \`headers\``,
    };
  };
  return [
    finding(
      missing.filter((symbol) => !chosen.has(symbol)),
      'write `export = "headers"` to export what they declare',
    ),
    finding(
      missing.filter((symbol) => chosen.has(symbol)),
      visibilityHint(unit),
    ),
  ];
}

function visibilityHint({ settings }: Unit): string {
  const script = settings.versionScript ? "name it in the version script, and " : "";
  return `${script}give it default visibility: a linker exports nothing that \`-fvisibility=hidden\`, an attribute or a pragma hides`;
}

/** The symbols that `export` names outright, and that the linker has left out. */
function hiddenByLinker(unit: Unit, { exported, defined }: Product, declared: readonly string[]): Finding[] {
  const { patterns, hides } = readEntries(unit, defined);
  const lost = patterns.filter(
    ({ value }) => !isGlob(value) && !exported.has(withoutVersion(value)) && !hides(value) && !declared.includes(value),
  );
  return [
    {
      symbols: lost.map(({ value }) => value),
      describe: (list) => `\`export\` names ${list}, which the linker has not exported`,
      position: lost[0]?.position,
      hint: visibilityHint(unit),
    },
  ];
}

async function switchedOff(plan: Plan, unit: Unit, { followsHeaders, defined, exported }: Product): Promise<Finding[]> {
  if (!followsHeaders) return [];
  const { hides } = readEntries(unit, defined);
  const left = defined.filter((symbol) => !exported.has(symbol) && !hides(symbol));
  const declared = await declaredByHeadersRule(plan, unit, left);
  const symbols = (await skippedByHeaders(plan, unit, left)).filter((symbol) => !declared.includes(symbol));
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

/**
 * The C that a library would export if it had no Rust. A Rust library's private helpers in C are the same to look at, so
 * a symbol counts only if the headers make part of that C public, or if nothing in the library has a use for it.
 */
async function leftBehind(
  plan: Plan,
  unit: Unit,
  { exported }: Product,
  declared: readonly string[],
): Promise<Finding[]> {
  const { statedKeys, header } = unit.settings;
  const hasChosen = header || statedKeys.some(({ value }) => value === "export" || value === "version-script");
  const archive = hasChosen || unit.target.root === undefined ? undefined : await cArchiveOf(plan, unit);
  if (!archive) return [];
  const all = objectsIn(plan, archive).flatMap(objectSymbols);
  const own = all
    .filter(({ name, definition, hidden }) => definition !== "none" && !hidden && isPlainSymbol(name))
    .filter(({ weak, definition }) => !(weak && definition === "shared"))
    .map(({ name }) => withoutVersion(name));
  const left = own.filter((symbol) => !exported.has(symbol) && !declared.includes(symbol));
  const isCLibrary = unit.settings.headers.length > 0 && own.some((symbol) => declared.includes(symbol));
  const wanted = new Set(all.flatMap(({ name, definition }) => (definition === "none" ? [name] : [])));
  const crates = (await linkSetOf(plan, unit)).filter(isScanned);
  const texts = await Promise.all(crates.map((crate) => prescanOf(plan, crate.unit)));
  const isUsed = (symbol: string): boolean => wanted.has(symbol) || texts.some((text) => text.hasWord(symbol));
  return [
    {
      symbols: isCLibrary ? left : left.filter((symbol) => !isUsed(symbol)),
      describe: (list) => `\`${unit.package.name}\` has Rust, so it does not export its C's ${list}`,
      position: unit.package.position,
      hint: 'choose with `export`: "headers" for what its headers declare, ["*"] for all as in a C library, or [] to leave it so',
    },
  ];
}

function objectsIn({ context }: Plan, archive: string): Buffer[] {
  const bytes = readFileSync(archive);
  return readArchive(context.host.files, archive).map(({ start, size }) => bytes.subarray(start, start + size));
}

/** What `export` is to hide, and that a version script exports or an object marks `dllexport`. */
async function exportedAnyway(plan: Plan, unit: Unit, { refused, exported, defined }: Product): Promise<Finding[]> {
  if (refused.length === 0) return [];
  const archives = isElf(unit)
    ? []
    : await gather(await linkSetOf(plan, unit), async (member) => [(await cArchiveOf(plan, member.unit)) ?? []].flat());
  const marked = new Set(archives.flatMap((archive) => objectsIn(plan, archive)).flatMap(coffExports));
  const { hides } = readEntries(unit, defined);
  const inScript = globalPatterns((await writtenScriptOf(plan, unit))?.text ?? "");
  const isUnwanted = (symbol: string): boolean => hides(symbol) || !inScript.includes(symbol);
  return [
    {
      symbols: refused.filter((symbol) => marked.has(symbol) || (exported.has(symbol) && isUnwanted(symbol))),
      describe: (list) => `\`${unit.package.name}\` exports ${list}, which \`export\` is to hide`,
      position: unit.settings.export[0]?.position,
      hint: isElf(unit) ? "keep the version script from matching it" : "a linker cannot undo `dllexport`: remove that",
    },
  ];
}

/** A misspelt exclusion would leave an internal symbol exported. */
function idleExclusions(unit: Unit, { defined }: Product): Diagnostic[] {
  return unit.settings.export
    .filter(({ value }) => value.startsWith("!") && !defined.some(symbolMatcher([value.slice(1)])))
    .map(({ value, position }) =>
      diagnostic("warning", `\`${unit.package.name}\` has no symbol to hide as \`${value}\``, { position }),
    );
}

function unhiddenInArchive(unit: Unit, { refused }: Product): Diagnostic[] {
  if (isElf(unit) || refused.length === 0) return [];
  const message = `the static library \`${unit.package.name}\` cannot hide ${shortList(refused)} for ${unit.platform.triple}`;
  return [
    diagnostic("warning", message, {
      position: unit.settings.export[0]?.position,
      notes: ["only for ELF can a linker merge a library's objects and make symbols local to them"],
      hint: "give internal symbols a prefix, so that they clash with none of a program's",
    }),
  ];
}
