import { distance } from "fastest-levenshtein";

/** Gives the candidates that `word` could be a misspelling of, nearest first. */
export function nearNames(word: string, candidates: Iterable<string>): string[] {
  const limit = word.length < 5 ? 1 : Math.max(2, Math.floor(word.length / 3));
  const folded = word.toLowerCase();
  return [...new Set(candidates)]
    .filter((name) => name !== word && Math.abs(name.length - word.length) <= limit)
    .map((name) => ({ name, edits: edits(folded, name.toLowerCase()) }))
    .filter((candidate) => candidate.edits <= limit)
    .sort((a, b) => a.edits - b.edits)
    .map((candidate) => candidate.name);
}

export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const [nearest] = nearNames(word, candidates);
  return nearest && `did you mean \`${nearest}\`?`;
}

/** Two swapped letters are one slip of the fingers, though Levenshtein counts two. */
function edits(a: string, b: string): number {
  const count = distance(a, b);
  return count === 2 && [...a].sort().join() === [...b].sort().join() ? 1 : count;
}
