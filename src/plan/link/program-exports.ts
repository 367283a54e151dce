// `export` on a program: the symbols that the plug-ins which it loads may use.

import { unique } from "../../base/collections.js";
import { warn } from "../../base/host.js";
import { didYouMean } from "../../base/suggest.js";
import { readArchive } from "../../binary/archive.js";
import { isPlainSymbol, symbolMatcher, unmangledRustSymbols } from "../../binary/symbols.js";
import { hasType } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { declaredByHeaders } from "../core/upper-rules.js";
import { itemsIfMayHave, symbolsOf } from "../source/crate-items.js";
import { cSymbolsIn, readEntries, withoutBound } from "./exports.js";
import type { Gathered } from "./link-inputs.js";

/** In a package with a C library, `export` is that library's. */
export function exportsToPlugins(unit: Unit): boolean {
  const hasLibrary = unit.package.targets.some(
    ({ kind, crateTypes }) => kind === "lib" && crateTypes.some((type) => type === "cdylib" || type === "staticlib"),
  );
  return hasType(unit, "bin") && unit.settings.export.length > 0 && !hasLibrary;
}

/** Gives the symbols that `export` names, among the C in `archives` and the link's unmangled Rust. */
export async function programExports(
  plan: Plan,
  { unit, members }: Gathered,
  archives: readonly string[],
): Promise<string[]> {
  const { host } = plan.context;
  const own = unit.target.root === undefined ? [] : symbolsOf(await itemsIfMayHave(plan, unit, "unmangled"));
  const below = archives.flatMap((file) => unmangledRustSymbols(readArchive(host.files, file)));
  const symbols = [
    ...cSymbolsIn(plan, archives).filter(isPlainSymbol),
    ...(await withoutBound(plan, members, [...own, ...below])),
  ];
  const { followsHeaders, patterns, hides } = readEntries(unit, symbols);
  const matched = patterns.flatMap(({ value, position }) => {
    const matches = symbols.filter(symbolMatcher([value]));
    // A test or an example may well lack what the program has.
    if (matches.length === 0 && unit.target.kind === "bin" && !unit.test) {
      const hint =
        didYouMean(value, symbols) ?? "a Rust item needs `#[unsafe(no_mangle)]`, and a C function must not be `static`";
      warn(host, `\`${unit.target.name}\` has no symbol to export as \`${value}\``, { position, hint });
    }
    return matches;
  });
  const declared = followsHeaders ? await declaredByHeaders(plan, unit, symbols) : [];
  return unique([...declared, ...matched]).filter((symbol) => !hides(symbol));
}
