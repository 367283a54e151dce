// A crate's constants against their macros and enumerators, in the C that its functions were compared with.

import { addTo, unique } from "../base/collections.js";
import type { Party, Side, SymbolCheck } from "./check.js";
import { checkPairings } from "./check.js";
import type { ConstantEntry } from "./compare/constants.js";
import type { Pair } from "./compare/difference.js";
import type { AbiTarget } from "./compare/target.js";
import { FEWEST_FOR_A_GUESS, libraryWordsOf, type Namesake, namesakesOf } from "./constant-names.js";
import { reasonOf } from "./inspection.js";
import type { Source } from "./source.js";

/** Bindings serve several releases of a library, whose numbers and counts differ by right. */
const VERSION =
  /VERSION|VERNUM|Version|M(aj|in)or(?![a-z])|(^|_)(MAJOR|MINOR|MICRO|PATCH(LEVEL)?|REVISION|RELEASE|DATE|LAST[A-Z]*)(_|$)/;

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
      const functions = others.map(({ entry }) => entry.symbol);
      return await compareByName(own, theirs, libraryWordsOf(/`(.*)`/.exec(crate.name)?.[1] ?? "", functions), target);
    } catch (error) {
      const declaration = { source: crate, entry: { symbol: "", role: "declaration", kind: "constant" } } as const;
      return [{ declaration, sides: undefined, differences: [], gaps: [reasonOf(error)], failure: reasonOf(error) }];
    }
  });
  return (await Promise.all(all)).flat();
}

async function compareByName(
  own: Source,
  theirs: readonly Source[],
  libraryWords: ReadonlySet<string>,
  target: AbiTarget,
): Promise<SymbolCheck[]> {
  // A header counts before a source file's own macro, which only a public constant of its very name can mean.
  const byName = new Map<string, Party & { entry: ConstantEntry }>();
  for (const source of theirs) {
    for (const entry of source.entries) {
      if (byName.get(entry.symbol)?.entry.private ?? true) byName.set(entry.symbol, { source, entry });
    }
  }
  const namesakes = namesakesOf(own.entries, new Set(byName.keys()), libraryWords).filter(({ own, name, guess }) => {
    const other = byName.get(name)?.entry;
    return other?.isText === own.isText && !(other?.private && (own.private || guess)) && !VERSION.test(name);
  });
  const pairings = namesakes.map(
    (pair): Pair<Party> => [{ source: own, entry: pair.own }, byName.get(pair.name) as Party],
  );
  const checks = await checkPairings(pairings, target);
  const judged = namesakes
    .map((namesake, at): Judged => ({ ...namesake, check: checks[at] as SymbolCheck }))
    .filter(({ check }) => isWorthTelling(check));
  // A constant that agrees with one of its namesakes is taken to mean that one.
  const chosen = new Map<ConstantEntry, Judged>();
  for (const one of withoutBadGuesses(judged)) {
    const earlier = chosen.get(one.own);
    if (!earlier || (!agrees(earlier) && agrees(one))) chosen.set(one.own, one);
  }
  return own.entries.flatMap((entry) => chosen.get(entry)?.check ?? []);
}

type Judged = Namesake & { check: SymbolCheck };

function agrees({ check }: Judged): boolean {
  return check.differences.length === 0;
}

/** A guess at the names holds if most of the values that it pairs agree. A likely one needs no values to bear it out. */
function withoutBadGuesses(judged: readonly Judged[]): Judged[] {
  const byGuess = new Map<string | undefined, Judged[]>();
  for (const one of judged) addTo(byGuess, one.guess, one);
  const agreeing = new Map([...byGuess].map(([guess, all]) => [guess, all.filter(agrees).length]));
  return judged.filter(({ guess, isLikely }) => {
    const [count = 0, right = 0] = [byGuess.get(guess)?.length, agreeing.get(guess)];
    if (guess === undefined) return true;
    if (isLikely) return count - right <= Math.max(1, right);
    return count >= FEWEST_FOR_A_GUESS && 4 * right >= 3 * count;
  });
}

function isWorthTelling({ sides, gaps, differences, failure }: SymbolCheck): boolean {
  if (!sides || gaps.length > 0) return failure !== undefined;
  if (differences.length === 0) return true;
  const [rust, c] = sides;
  // A crate's own `const PATH_MAX: usize` is a choice of its own.
  const isOwnChoice = rust.entry.private && c.entry.system && rust.type.name === "usize";
  return !isOwnChoice && !(c.entry as ConstantEntry).isMarker;
}
