// Which of C's macros and enumerators a Rust constant may stand for, by its name.

import { addTo } from "../../base/collections.js";
import type { ConstantEntry } from "../compare/constants.js";
import { plainName } from "../compare/shapes.js";

export interface Namesake {
  own: ConstantEntry;
  name: string;
  /** Set where the pairing is a guess that the values must bear out. Equal for the pairs that were guessed alike. */
  guess?: string | undefined;
  /** Whether more speaks for the guess than the names of some constants, such as the library's own prefix. */
  isLikely?: boolean;
}

/** A prefix other than the library's is tried only if this many constants have it. */
export const FEWEST_FOR_A_GUESS = 4;
const MOST_GUESSES = 3;

/**
 * Gives the likeliest first. `libraryWords` are the plain names that the library goes by. Bindings keep C's name, put their
 * type's name before it as bindgen does, or leave out or add a prefix throughout a module.
 */
export function namesakesOf(
  own: readonly ConstantEntry[],
  theirs: ReadonlySet<string>,
  libraryWords: ReadonlySet<string>,
): Namesake[] {
  const scopes = new Map<string | undefined, ConstantEntry[]>();
  for (const entry of own) addTo(scopes, entry.scope, entry);
  const prefixesByEnding = new Map<string, string[]>();
  const endings = new Set(own.map(({ symbol }) => symbol));
  for (const name of theirs) {
    for (const [prefix, rest] of splits(name)) if (endings.has(rest)) addTo(prefixesByEnding, rest, prefix);
  }
  return [...scopes].flatMap(([scope, entries]) => {
    const plain: Namesake[] = [];
    const guesses = new Map<string, Namesake[]>();
    for (const entry of entries) {
      const { symbol, typeName = "", isAssociated } = entry;
      const suggest = (name: string, prefix: string, how: string): void => {
        const isLikely = [...libraryWords].includes(plainName(prefix)) && !isAssociated;
        if (!entry.private)
          addTo(guesses, how + prefix, { own: entry, name, guess: `${scope} ${how}${prefix}`, isLikely });
      };
      // A type's `EOF` or `DEFAULT` is rarely C's, so such a name is only a guess.
      if (theirs.has(symbol))
        plain.push({
          own: entry,
          name: symbol,
          guess: isAssociated ? scope : undefined,
          isLikely: symbol.includes("_"),
        });
      for (const prefix of prefixesByEnding.get(symbol) ?? []) suggest(prefix + symbol, prefix, "without ");
      for (const [prefix, rest] of theirs.has(symbol) ? [] : splits(symbol)) {
        if (!theirs.has(rest)) continue;
        if (`${typeName}_` === prefix || typeName.startsWith(`${prefix}_bindgen_ty_`))
          plain.push({ own: entry, name: rest });
        else suggest(rest, prefix, "with ");
      }
    }
    const named = new Set(plain.map((pair) => pair.own));
    const isWorthTrying = (pairs: readonly Namesake[]): boolean => {
      const gained = pairs.filter((pair) => !named.has(pair.own)).length;
      if (pairs[0]?.isLikely) return gained > 0;
      return gained >= FEWEST_FOR_A_GUESS && 2 * gained >= entries.length - named.size;
    };
    const tried = [...guesses.values()].filter(isWorthTrying).sort((a, b) => b.length - a.length);
    // Where a module keeps C's names, a constant that has one means no other.
    const lists = tried
      .slice(0, MOST_GUESSES)
      .map((pairs) => (pairs.length > plain.length ? pairs : pairs.filter((pair) => !named.has(pair.own))));
    return [plain, ...lists].sort((a, b) => b.length - a.length).flat();
  });
}

/** Gives each way to cut a name after an underscore. */
function splits(name: string): [prefix: string, rest: string][] {
  return Array.from(name.matchAll(/(?<=[^_]_+)(?=.)/g), ({ index }) => [name.slice(0, index), name.slice(index)]);
}

/** Gives what the library calls itself: the name of the crate, and the first word of many of the functions. */
export function libraryWordsOf(crateName: string, functions: readonly string[]): Set<string> {
  const byWord = new Map<string, string[]>();
  for (const name of functions) addTo(byWord, /^_*([a-z\d]+(?=[A-Z_])|[A-Za-z\d]+(?=_))/.exec(name)?.[1] ?? "", name);
  const common = [...byWord].flatMap(([word, names]) => (word && 4 * names.length >= functions.length ? [word] : []));
  return new Set([crateName, crateName.replace(/^lib|_(sys|ffi|raw|rs)$/g, ""), ...common].map(plainName));
}
