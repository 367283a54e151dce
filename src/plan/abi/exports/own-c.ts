// What becomes of a library's own C once the library has Rust too.

import type { ElfSymbol } from "../../../binary/elf.js";
import { objectSymbols } from "../../../binary/elf-linking.js";
import { isPlainSymbol, withoutVersion } from "../../../binary/symbols.js";
import { rustDefinition } from "../../../link/errors/likely-fix.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Plan } from "../../core/plan.js";
import { cSymbolsIn } from "../../link/exports.js";
import { linkedFileOf } from "../../link/products.js";
import { suppliedByArguments } from "../../link-set/cargo-link.js";
import { linkSetOf } from "../../link-set/link-set.js";
import { isScanned, unitsIn } from "../../link-set/members.js";
import { nativeDefinitions } from "../../link-set/native-definitions.js";
import { cArchiveOf } from "../../native/c.js";
import { prescanOf } from "../../source/crate-items.js";
import { libraryHeadersOf } from "../own-headers.js";
import { type Finding, objectsIn, type Product } from "./product.js";

/**
 * Gives the global symbols of the crate's C, used or defined. Of a format that is not read, only the definitions are
 * known.
 */
async function ownSymbols(plan: Plan, unit: Unit): Promise<ElfSymbol[]> {
  const archive = unit.target.root === undefined ? undefined : await cArchiveOf(plan, unit);
  if (!archive) return [];
  const symbols = objectsIn(plan, archive).flatMap(objectSymbols);
  if (symbols.length > 0) return symbols;
  return cSymbolsIn(plan, [archive])
    .filter((name) => !/^(\?\?_|__)/.test(name))
    .map((name) => ({ name, weak: false, data: false, hidden: false, definition: "own" }));
}

/**
 * The C that the library would export if it had no Rust. A Rust library's private helpers in C look the same, so a symbol
 * counts only if the headers make part of that C public, or if nothing in the library has a use for it.
 */
export async function leftBehind(
  plan: Plan,
  unit: Unit,
  { exported }: Product,
  declared: ReadonlySet<string>,
): Promise<Finding[]> {
  const { statedKeys, header, headers } = unit.settings;
  if (header || statedKeys.some(({ value }) => value === "export" || value === "version-script")) return [];
  const all = await ownSymbols(plan, unit);
  const own = all
    .filter(({ name, definition, hidden }) => definition !== "none" && !hidden && isPlainSymbol(name))
    // Every user of an inline function or a template has a copy of its own.
    .filter(({ weak, definition }) => !(weak && definition === "shared"))
    .map(({ name }) => withoutVersion(name));
  const left = own.filter((symbol) => !exported.has(symbol) && !declared.has(symbol));
  if (left.length === 0) return [];
  const isCLibrary = headers.length > 0 && own.some((symbol) => declared.has(symbol));
  const wanted = new Set(all.flatMap(({ name, definition }) => (definition === "none" ? [name] : [])));
  const crates = (await linkSetOf(plan, unit)).filter(isScanned);
  const texts = await Promise.all(crates.map((crate) => prescanOf(plan, crate.unit)));
  // The C++ of such a library is reached through functions with C linkage, often from within one source.
  const isUsed = (symbol: string): boolean =>
    wanted.has(symbol) || /^(_Z|\?)/.test(symbol) || texts.some((text) => text.hasWord(symbol));
  return [
    {
      symbols: isCLibrary ? left : left.filter((symbol) => !isUsed(symbol)),
      describe: (list) => `\`${unit.package.name}\` has Rust, so it does not export its C's ${list}`,
      position: unit.package.position,
      hint: 'choose with `export`: "headers" for what its headers declare, ["*"] for all as in a C library, or [] to leave it so',
    },
  ];
}

/**
 * An ELF shared library may leave symbols to the program that loads it, as a plug-in does. In a library with public
 * headers, one that its C calls was more likely lost on the way to Rust, and no program could be linked with it.
 */
export async function lostInternals(plan: Plan, unit: Unit, { imports, followsHeaders }: Product): Promise<Finding[]> {
  const headers = await libraryHeadersOf(plan, unit);
  if (imports.length === 0 || !(headers?.isNamed || followsHeaders)) return [];
  const members = await linkSetOf(plan, unit);
  const libraries = unitsIn(members, "cdylib");
  await Promise.all(libraries.map((library) => linkedFileOf(plan, library)));
  // The boundary check has already named those of the public headers.
  const known = new Set([
    ...(headers?.promised.map(({ entry }) => entry.symbol) ?? []),
    ...libraries.flatMap((library) => plan.state.sharedExports.get(library)?.names ?? []),
  ]);
  const called = new Set((await ownSymbols(plan, unit)).map(({ name }) => name));
  // Names that start with `_` are the compiler's, and its runtimes come with the program.
  const open = imports.filter((symbol) => called.has(symbol) && !known.has(symbol) && !symbol.startsWith("_"));
  if (open.length === 0) return [];
  const native = (await nativeDefinitions(plan, unit, members, open)).map(({ symbol }) => symbol);
  const supplied = new Set([...native, ...(await suppliedByArguments(plan, members, open))]);
  const symbols = open.filter((symbol) => !supplied.has(symbol));
  const crate = { owner: unit.package, rustSources: (await prescanOf(plan, unit)).files };
  const [mangled] = symbols.flatMap((symbol) => rustDefinition(plan.context, crate, symbol) ?? []);
  return [
    {
      symbols,
      describe: (list) => `the C of \`${unit.package.name}\` uses ${list}, which nothing in its link defines`,
      position: mangled?.label.position ?? unit.package.position,
      hint: "a definition in Rust needs `#[unsafe(no_mangle)]`, and another library must be named in `link-args`",
    },
  ];
}
