// Constants and structs have no symbols. They are paired by name, in the C that their crate's symbols were compared with.

import { addTo, unique } from "../base/collections.js";
import { type Side, type SymbolCheck, sidesAgainstC } from "./check.js";
import type { LinkSources } from "./check-link.js";
import type { Pair } from "./compare/difference.js";
import { reasonOf } from "./inspection.js";
import type { Source } from "./source.js";

export interface CrateItemsByName {
  /** The crate's constants, or its structs. */
  own: Source;
  /** The crate's declarations, each with the C that it was compared with. */
  symbols: Pair<Side>[];
  /** Reads the constants or the structs of that C, which may run a compiler. */
  theirs(): Promise<Source[]>;
}

/** Calls `compare` for each crate that has items of the kind. If that fails, the crate gets one check that says why. */
export async function checkByName(
  kind: "constant" | "struct",
  checks: readonly SymbolCheck[],
  link: LinkSources,
  compare: (items: CrateItemsByName) => Promise<SymbolCheck[]>,
): Promise<SymbolCheck[]> {
  const list = `${kind}s` as const;
  const byCrate = new Map<Source, Pair<Side>[]>();
  for (const sides of checks.map(sidesAgainstC)) if (sides) addTo(byCrate, sides[0].source, sides);
  const all = [...byCrate].map(async ([crate, symbols]): Promise<SymbolCheck[]> => {
    const theirs = async (): Promise<Source[]> => {
      // A library's debug information lists neither, so its source or its headers are read.
      const compiled = new Set(symbols.flatMap(([, { source, entry }]) => (source[list] ? [] : [entry.symbol])));
      const behind = (compiled.size > 0 && (await link.textBehind?.(compiled))) || [];
      const sources = unique([...symbols.map(([, { source }]) => source), ...behind]);
      return Promise.all(sources.flatMap((source) => source[list]?.() ?? []));
    };
    try {
      const own = await crate[list]?.();
      return own?.entries.length ? await compare({ own, symbols, theirs }) : [];
    } catch (error) {
      const declaration = { source: crate, entry: { symbol: list, role: "declaration", kind } } as const;
      return [{ declaration, sides: undefined, differences: [], gaps: [reasonOf(error)], failure: reasonOf(error) }];
    }
  });
  return (await Promise.all(all)).flat();
}
