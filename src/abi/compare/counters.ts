// Enumerators that only count the others or mark where they end, and so differ between releases by right.

import type { EnumType } from "../types.js";
import type { Pair } from "./difference.js";
import { wordsOf } from "./shapes.js";

const COUNTING_WORD = /^(max(imum)?|last(entry)?|count|cnt|num(ber)?|n[br]?|end|force|sentinel|limit|total)\d*$/;
/** A counter's name may have these words in addition, and still be about nothing else. */
const FILLER =
  /^(of|after|past|enums?|values?|val|entry|entries|items?|types?|kinds?|ids?|index|marker|plus|one|u?int\d*|dword|\d+(bit)?)$/;

/** An enum may close with a last value, a count, and a value that only widens the type. */
const MOST_CLOSING_MARKERS = 3;

export function hasCountingWord(name: string): boolean {
  return wordsOf(name).some((word) => COUNTING_WORD.test(word));
}

/** Whether the enumerator at `index` has both the value and the name of one that counts those before it. */
export function isCounter({ values }: EnumType, index: number): boolean {
  const names = values.map(({ name }) => name);
  if (!isNamedAsCounter(names, index)) return false;
  const steps = values.slice(0, index).map(({ value }) => BigInt(values[index]?.value ?? 0) - BigInt(value));
  return steps.every((step) => step >= 0n) && steps.some((step) => step <= 1n);
}

/** A name cannot tell every counter from a real last value, so `rabi abi` shows each one that it lets pass. */
export function counterNote(name: string, [own, other]: Pair<string>): string {
  return `\`${name}\` is ${own} here and ${other} there, and is taken for a count of the other enumerators`;
}

/**
 * A value that is added before the last one moves a real enumerator just as it moves a counter, so the name must tell
 * too. After `OPT_LOG`, that of `OPT_MAX`, `NUM_OPTS` or `NOPTS` does, and that of `OPT_MAX_SIZE` does not.
 */
export function isNamedAsCounter(names: readonly string[], index: number): boolean {
  if (index < 1 || names.length - index > MOST_CLOSING_MARKERS) return false;
  // Every name of `enum limit` may well have that word.
  const common = sharedWords(names).length;
  const counts = (name: string): boolean => wordsOf(name).slice(common).some(hasCountingWord);
  const name = names[index] ?? "";
  if (!names.slice(index + 1).every(counts)) return false;
  if (name.startsWith("_") && !names[index - 1]?.startsWith("_")) return true;
  const [words, prefix] = [wordsOf(name), sharedWords(names.slice(0, index).filter((other) => !counts(other)))];
  const isPlural = words.at(-1)?.endsWith("s") === true;
  if (prefix.length === 0) return counts(name);
  if (prefix.some((word, at) => words[at] !== word)) return counts(name) || isPlural;
  const rest = words.slice(prefix.length).filter((word) => !prefix.includes(word.replace(/s$/, "")));
  if (isPlural && /^(n|n[br]|num(ber)?|total)$/.test(rest[0] ?? "")) return true;
  return rest.some(hasCountingWord) && rest.every((word) => COUNTING_WORD.test(word) || FILLER.test(word));
}

/** Gives the words that all the names start with, and that are all of none. */
function sharedWords(names: readonly string[]): string[] {
  const all = names.map(wordsOf);
  const [first = []] = all;
  return first.slice(
    0,
    first.findIndex((word, at) => all.some((words) => words[at] !== word || at === words.length - 1)),
  );
}
