// A link has one symbol of a name, and LLVM even takes a call to `log` for the C library's. So where a plain Rust item
// has such a name, the crates that declare it are compiled with a `link_name` of rabi's own.

import { unique } from "../../base/collections.js";
import { rustString } from "../../base/text.js";
import { PRIVATE_PREFIX } from "../../binary/symbols.js";
import { isLocal } from "../../compile/crate.js";
import { emitsOnlyMetadata } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { scanItems } from "../../scan/scan-items.js";
import { tokenize } from "../../scan/tokens.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, rule } from "../core/rule.js";
import { nativeDefinitions } from "../link-set/native-definitions.js";
import { declarationsIn } from "../source/crate-items.js";
import { type Edit, editableSources, type ItemEdits, sourceText } from "../source/source-edits.js";
import { isPlainWorkspace, offersOf, rustDeclarations, workspaceDeclarations } from "../source/workspace-names.js";

/** Gives the symbol under which a plain item called `name` is bound. */
export async function linkSymbolOf(plan: Plan, unit: Unit, name: string): Promise<string> {
  return (await takenNames(plan, unit)).includes(name) ? PRIVATE_PREFIX + name : name;
}

const takenNames = rule(async (plan: Plan, unit: Unit): Promise<string[]> => {
  if (emitsOnlyMetadata(unit)) return [];
  const declared = unique((await workspaceDeclarations(plan)).map(({ symbol }) => symbol));
  const plain = await filterAsync(declared, async (name) => {
    const offers = await offersOf(plan, name);
    return offers.length > 0 && offers.every(({ how }) => how !== "unmangled");
  });
  return plain.length > 0 ? (await nativeDefinitions(plan, unit, [], plain)).map(({ symbol }) => symbol) : [];
});

/** Gives the edits that put another symbol on a unit's declarations. A declaration that a macro writes cannot be edited. */
export const renamedItems = rule(async (plan: Plan, unit: Unit): Promise<ItemEdits> => {
  const renamed: ItemEdits = { symbols: [], edits: [] };
  // Under cargo such a name means the C library's item.
  const declarations = isLocal(unit.package) && !isPlainWorkspace(plan) ? await declarationsIn(plan, unit) : [];
  for (const name of unique(declarations.map(({ symbol }) => symbol))) {
    const symbol = await linkSymbolOf(plan, unit, name);
    if (symbol === name) continue;
    const sources = await editableSources(plan, unit);
    const edits = sources.flatMap((file) => renamesIn(file, sourceText(plan, file), name, symbol));
    const same = declarations.filter((item) => item.symbol === name);
    const isWritten = ({ outline }: { outline: string }): boolean =>
      edits.filter((edit) => edit.outline === outline).length >= same.filter((item) => item.outline === outline).length;
    if (!same.every(isWritten)) continue;
    renamed.symbols.push(symbol);
    renamed.edits.push(...edits);
  }
  return renamed;
});

function renamesIn(file: string, text: string, name: string, symbol: string): (Edit & { outline: string })[] {
  const declarations = text.includes(name) ? rustDeclarations(scanItems(text)) : [];
  return declarations
    .filter((item) => item.symbol === name)
    .flatMap(({ span: { start }, nameSpan, outline }) => {
      const head = tokenize(text.slice(start, nameSpan.start));
      const keys = head.flatMap((token, at) => (token.text === "link_name" ? [at] : []));
      if (keys.length === 0) return [{ file, outline, start, end: start, text: `#[link_name = "${symbol}"] ` }];
      // A `link_name` under a `cfg_attr` may or may not be in force.
      const [key = 0] = keys;
      const value = keys.length === 1 && head[key - 1]?.text === "[" ? head[key + 2] : undefined;
      return value
        ? [{ file, outline, start: start + value.start, end: start + value.end, text: rustString(symbol) }]
        : [];
    });
}
