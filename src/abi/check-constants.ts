// A crate's constants against the macros and enumerators of the same names, in the C that its functions were compared with.

import { addTo, unique } from "../base/collections.js";
import type { Party, Side, SymbolCheck } from "./check.js";
import { checkPairings } from "./check.js";
import type { Pair } from "./compare/difference.js";
import { SENTINEL } from "./compare/hazards.js";
import type { AbiTarget } from "./compare/target.js";
import { reasonOf } from "./inspection.js";
import type { Source } from "./source.js";

/** Bindings serve several releases of a library, whose numbers and counts differ by right. */
const VERSION = /VERSION|VERNUM|(^|_)(MAJOR|MINOR|MICRO|PATCH(LEVEL)?|REVISION|RELEASE|DATE|LAST)(_|$)/;

/** `behind` gives C text for symbols that only debug information describes. */
export async function checkConstants(
  checks: readonly SymbolCheck[],
  target: AbiTarget,
  behind: ((symbols: ReadonlySet<string>) => Promise<Source[]>) | undefined,
): Promise<SymbolCheck[]> {
  const byCrate = new Map<Source, Side[]>();
  for (const { declaration, sides } of checks) {
    if (sides && declaration.source.constants && /^C/.test(sides[1].language) && sides[1].type.kind !== "unknown") {
      addTo(byCrate, declaration.source, sides[1]);
    }
  }
  const all = [...byCrate].map(async ([crate, others]): Promise<SymbolCheck[]> => {
    try {
      const own = await crate.constants?.();
      if (!own?.entries.length) return [];
      const compiled = new Set(others.flatMap(({ source, entry }) => (source.constants ? [] : [entry.symbol])));
      const sources = unique([
        ...others.map(({ source }) => source),
        ...((compiled.size > 0 && (await behind?.(compiled))) || []),
      ]);
      const theirs = await Promise.all(sources.flatMap((source) => source.constants?.() ?? []));
      return (await checkPairings(pairingsOf(own, theirs), target)).filter(isWorthTelling);
    } catch (error) {
      const declaration = { source: crate, entry: { symbol: "", role: "declaration", kind: "constant" } } as const;
      return [{ declaration, sides: undefined, differences: [], gaps: [reasonOf(error)], failure: reasonOf(error) }];
    }
  });
  return (await Promise.all(all)).flat();
}

/** A header counts before a source file's own macro, which only a public constant can mean. */
function pairingsOf(own: Source, theirs: readonly Source[]): Pair<Party>[] {
  const byName = new Map<string, Party>();
  for (const source of theirs) {
    for (const entry of source.entries) {
      if (byName.get(entry.symbol)?.entry.private ?? true) byName.set(entry.symbol, { source, entry });
    }
  }
  return own.entries.flatMap((entry): Pair<Party>[] => {
    const other = byName.get(entry.symbol);
    const isMeant = other && !(entry.private && other.entry.private) && !VERSION.test(entry.symbol);
    return isMeant ? [[{ source: own, entry }, other]] : [];
  });
}

function isWorthTelling({ sides, gaps, differences, failure }: SymbolCheck): boolean {
  if (!sides || gaps.length > 0) return failure !== undefined;
  if (differences.length === 0) return true;
  const [rust, c] = sides;
  // A crate's own `const PATH_MAX: usize` is a choice of its own, and the last enumerator grows with each release.
  const isOwnChoice = rust.entry.private && c.entry.system && rust.type.name === "usize";
  return !isOwnChoice && !(c.type.kind === "enum" && SENTINEL.test(c.entry.symbol));
}
