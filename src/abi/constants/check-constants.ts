// A crate's constants against their macros and enumerators, in the C that its functions were compared with.

import { addTo } from "../../base/collections.js";
import { checkByName } from "../by-name.js";
import { checkPairings, type Occurrence, type SymbolCheck } from "../check.js";
import type { LinkSources } from "../check-link.js";
import type { ConstantEntry } from "../compare/constants.js";
import { counterNote } from "../compare/counters.js";
import type { Pair } from "../compare/difference.js";
import type { AbiTarget } from "../compare/target.js";
import type { Source } from "../source.js";
import { FEWEST_FOR_A_GUESS, libraryWordsOf, type Namesake, namesakesOf } from "./constant-names.js";

/** Bindings serve several releases of a library, whose numbers and counts differ by right. */
const VERSION =
  /VERSION|VERNUM|Version|M(aj|in)or(?![a-z])|(^|_)(MAJOR|MINOR|MICRO|PATCH(LEVEL)?|REVISION|RELEASE|DATE|LAST[A-Z]*)(_|$)/;

/** `checks` are those of the link's symbols. */
export function checkConstants(checks: readonly SymbolCheck[], link: LinkSources): Promise<SymbolCheck[]> {
  return checkByName("constant", checks, link, async ({ own, symbols, theirs }) => {
    const functions = symbols.map(([, { entry }]) => entry.symbol);
    const libraryWords = libraryWordsOf(/`(.*)`/.exec(own.name)?.[1] ?? "", functions);
    return compareByName(own, await theirs(), libraryWords, link.target);
  });
}

async function compareByName(
  own: Source,
  theirs: readonly Source[],
  libraryWords: ReadonlySet<string>,
  target: AbiTarget,
): Promise<SymbolCheck[]> {
  // A header counts before a source file's own macro, which only a public constant of its very name can mean.
  const byName = new Map<string, Occurrence & { entry: ConstantEntry }>();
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
    (pair): Pair<Occurrence> => [{ source: own, entry: pair.own }, byName.get(pair.name) as Occurrence],
  );
  const checks = await checkPairings(pairings, target);
  const judged = namesakes
    .map((namesake, at): Judged => ({ ...namesake, check: checks[at] as SymbolCheck }))
    .filter(({ check }) => isWorthTelling(check));
  // A constant that agrees with one of its namesakes is taken to mean that one.
  const chosen = new Map<ConstantEntry, Judged>();
  const kept = withoutBadGuesses(judged.filter((one) => !isMovedCounter(one)));
  for (const one of kept) {
    const earlier = chosen.get(one.own);
    if (!earlier || (!agrees(earlier) && agrees(one))) chosen.set(one.own, one);
  }
  const goodGuesses = new Set([undefined, ...kept.map(({ guess }) => guess)]);
  for (const one of judged.filter(isMovedCounter)) {
    if (!chosen.has(one.own) && goodGuesses.has(one.guess)) chosen.set(one.own, { ...one, check: asNote(one.check) });
  }
  return own.entries.flatMap((entry) => chosen.get(entry)?.check ?? []);
}

type Judged = Namesake & { check: SymbolCheck };

function agrees({ check }: Judged): boolean {
  return check.differences.length === 0;
}

function isMovedCounter(one: Judged): boolean {
  return !agrees(one) && Boolean((one.check.sides?.[1].entry as ConstantEntry | undefined)?.isMarker);
}

function asNote(check: SymbolCheck): SymbolCheck {
  const notes = check.differences.map(({ phrases }) => counterNote(check.declaration.entry.symbol, phrases));
  return { ...check, differences: [], notes };
}

/**
 * A guess at the names is kept if most of the values that it pairs agree. A likely guess is kept unless most of them
 * differ.
 */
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
  return !isOwnChoice;
}
