// Which symbols a library for C exports.

import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { warn } from "../../base/host.js";
import { didYouMean } from "../../base/suggest.js";
import { readArchive } from "../../binary/archive.js";
import { isGlob, isPlainSymbol, isRustObject, symbolMatcher, withoutVersion } from "../../binary/symbols.js";
import { type ExportEntry, HEADERS } from "../../manifest/crate/exports.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import type { ChosenExports } from "../core/plan-state.js";
import { gather } from "../core/rule.js";
import { declaredByHeaders } from "../core/upper-rules.js";
import { bindingsOf } from "../extern-rust/bindings.js";
import { exposedItems } from "../extern-rust/exposed-items.js";
import { isScanned, type Member, rootOf } from "../link-set/members.js";
import { cArchiveOf } from "../native/c.js";
import { prescanOf } from "../source/crate-items.js";
import { writtenScriptOf } from "./version-scripts.js";

/** The symbols of a link that could be exported. */
export interface Candidates {
  /** The unmangled Rust. */
  rust: string[];
  /** The global symbols of all the C, C++ and assembly in it. */
  c: string[];
  /** Those of them that come from the crate's own sources. */
  ownC: string[];
}

/** Gives the global symbols that are not Rust's in these archives. */
export function cSymbolsIn({ context }: Plan, archives: readonly string[]): string[] {
  const members = archives
    .filter((file) => /\.(a|rlib|lib)$/.test(file))
    .flatMap((file) => readArchive(context.host.files, file));
  return unique(members.filter((member) => !isRustObject(member)).flatMap((member) => member.symbols));
}

/** Keeps the unmangled Rust symbols that the user wrote. The others only serve `extern "Rust"` inside the link. */
export async function withoutBound(plan: Plan, members: Member[], symbols: string[]): Promise<string[]> {
  const exposed = await gather(members.filter(isScanned), async ({ unit }) => (await exposedItems(plan, unit)).symbols);
  const bound = (await bindingsOf(plan, rootOf(members))).flatMap(({ linkSymbol, item }) => (item ? [linkSymbol] : []));
  return symbols.filter((symbol) => !exposed.includes(symbol) && !bound.includes(symbol));
}

/** Chooses a library's exports from its unmangled Rust and the C in `archives`. */
export async function exportsOf(
  plan: Plan,
  members: Member[],
  rust: string[],
  archives: readonly string[],
): Promise<ChosenExports> {
  const root = rootOf(members);
  const own = await cArchiveOf(plan, root);
  return chooseExports(plan, root, {
    rust: await withoutBound(plan, members, rust),
    c: cSymbolsIn(plan, archives).filter(isPlainSymbol),
    ownC: cSymbolsIn(plan, own ? [own] : []),
  });
}

export async function chooseExports(plan: Plan, root: Unit, candidates: Candidates): Promise<ChosenExports> {
  const defined = unique([...candidates.rust, ...candidates.c]);
  const { followsHeaders, patterns, hides } = readEntries(root, defined);
  const chosen = [
    ...(followsHeaders ? await declaredByHeaders(plan, root, defined) : candidates.rust),
    ...(await gather(patterns, (pattern) => matchesOf(plan, root, pattern, defined))),
    ...(followsHeaders || patterns.length > 0 ? [] : await exportedUnasked(plan, root, candidates)),
  ];
  const names = unique(chosen).filter((symbol) => !hides(symbol));
  const kept = new Set(names);
  const refused = defined.filter((symbol) => (followsHeaders ? !kept.has(symbol) : hides(symbol)));
  return { names, refused, defined, followsHeaders };
}

/** Gives what the entries of `export` ask for, in a link that has these symbols. */
export function readEntries(
  { settings }: Unit,
  defined: readonly string[],
): { followsHeaders: boolean; patterns: ExportEntry[]; hides(symbol: string): boolean } {
  const isHeaders = ({ value, isKeyword }: ExportEntry): boolean =>
    value === HEADERS && (isKeyword || !defined.includes(value));
  const hiding = settings.export.filter(({ value }) => value.startsWith("!"));
  return {
    followsHeaders: settings.export.some(isHeaders),
    patterns: settings.export.filter((entry) => !isHeaders(entry) && !hiding.includes(entry)),
    hides: symbolMatcher(hiding.map(({ value }) => value.slice(1))),
  };
}

/** Gives the C that is exported where `export` names nothing. */
async function exportedUnasked(plan: Plan, root: Unit, { c, ownC }: Candidates): Promise<string[]> {
  const script = await writtenScriptOf(plan, root);
  const inScript = script ? c.filter(script.exports) : [];
  // A library in C alone exports what any C toolchain would.
  if (root.target.root === undefined) return [...ownC, ...inScript];
  const hasHeaders = root.settings.headers.length > 0 && c.length > 0;
  return [...(hasHeaders ? await declaredByHeaders(plan, root, c) : []), ...inScript];
}

async function matchesOf(
  plan: Plan,
  root: Unit,
  { value, position }: ExportEntry,
  defined: string[],
): Promise<string[]> {
  const matches = defined.filter(symbolMatcher([value]));
  if (matches.length > 0) return matches;
  const hint =
    didYouMean(value, [...defined.map(withoutVersion), HEADERS]) ??
    'a Rust item needs `#[unsafe(no_mangle)]`, a C++ function `extern "C"`, and a C function must not be `static`';
  const message = `\`${root.package.name}\` has no symbol to export as \`${value}\``;
  if (isGlob(value)) {
    warn(plan.context.host, message, { position, hint });
    return [];
  }
  // `global_asm!` may define it, which no archive shows.
  if ((await prescanOf(plan, root)).hasWord("global_asm")) return [value];
  throw new RabiError(message, { position, hint });
}
