// Enumerators that only count the others or mark where they end, and so differ between releases by right.
import type { EnumType } from "../types.js";

const COUNTING_WORD = /^(max(imum)?|last(entry)?|count|cnt|num(ber)?|n[br]?|end|force|sentinel|limit|total)\d*$/;
/** What a counter's name may have beside such a word, without being about something else. */
const FILLER = /^(of|after|past|enums?|values?|val|entry|entries|items?|types?|kinds?|ids?|index|marker|plus|one|\d+)$/;

function wordsOf(name: string): string[] {
  return name
    .split(/_+|(?<=[a-z\d])(?=[A-Z][a-z])/)
    .filter(Boolean)
    .map((word) => word.toLowerCase());
}

export function hasCountingWord(name: string): boolean {
  return wordsOf(name).some((word) => COUNTING_WORD.test(word));
}

/**
 * A value that is added before the last one moves a real enumerator just as it moves a counter, so the name must tell
 * too. Beside `OPT_LOG`, that of `OPT_MAX`, `NUM_OPTS` or `NOPTS` does, and that of `OPT_MAX_SIZE` does not.
 */
export function isCounter({ values }: EnumType, index: number): boolean {
  const own = values[index];
  if (!own || !values.slice(index + 1).every(({ name }) => hasCountingWord(name))) return false;
  const earlier = values.slice(0, index);
  const steps = earlier.map(({ value }) => BigInt(own.value) - BigInt(value));
  if (!steps.every((step) => step >= 0n) || !steps.some((step) => step <= 1n)) return false;
  return isNamedAsCounter(
    own.name,
    earlier.map(({ name }) => name),
  );
}

export function isNamedAsCounter(name: string, earlier: readonly string[]): boolean {
  const [words, prefix] = [wordsOf(name), sharedWords(earlier.filter((other) => !hasCountingWord(other)))];
  if (name.startsWith("_") && earlier.at(-1)?.startsWith("_") === false) return true;
  const isPlural = words.at(-1)?.endsWith("s") === true;
  if (prefix.length === 0) return hasCountingWord(name);
  if (prefix.some((word, at) => words[at] !== word)) return hasCountingWord(name) || isPlural;
  const rest = words.slice(prefix.length).filter((word) => !prefix.includes(word.replace(/s$/, "")));
  if (isPlural && /^(n|n[br]|num(ber)?|total)$/.test(rest[0] ?? "")) return true;
  return rest.some(hasCountingWord) && rest.every((word) => COUNTING_WORD.test(word) || FILLER.test(word));
}

/** The words that all the names start with, and that are all of none. */
function sharedWords(names: readonly string[]): string[] {
  const all = names.map(wordsOf);
  const [first = []] = all;
  return first.slice(
    0,
    first.findIndex((word, at) => all.some((words) => words[at] !== word || at === words.length - 1)),
  );
}
