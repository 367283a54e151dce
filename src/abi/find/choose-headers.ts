// Chooses the headers to include for some symbols, as a user of the library would: the main header before its parts.

import path from "node:path";
import { memoizeWeakly, reachable, unique } from "../../base/collections.js";
import type { IndexedHeader } from "./header-index.js";

export interface HeaderChoice {
  /** The standard headers that must come first. */
  prelude: string[];
  files: string[];
  /** Macros to define before them. */
  defines?: string[];
}

/** A header that reaches this much of what the broadest one does is taken for the main header too. */
const NEARLY_ALL = 0.8;
const MOST_PASTING = 200;

interface Candidate {
  header: IndexedHeader;
  /** It, and all that it includes. */
  closure: IndexedHeader[];
  mentions: Set<string>;
}

const candidatesOf = memoizeWeakly((index: readonly IndexedHeader[]): Candidate[] =>
  index
    .filter(({ isCxx }) => !isCxx)
    .map((header) => {
      const closure = reachable([header], ({ includes }) => includes.map((at) => index[at] as IndexedHeader));
      return { header, closure, mentions: new Set(closure.flatMap(({ mentions }) => mentions)) };
    }),
);

/** `done` has the headers that were read, or tried, and did not declare `wanted`. */
export function chooseHeaders(
  index: readonly IndexedHeader[],
  wanted: ReadonlySet<string>,
  done: ReadonlySet<string>,
): HeaderChoice {
  const candidates = candidatesOf(index).filter(({ header }) => !done.has(header.file));
  const fresh = new Map(
    candidates.map((one) => [
      one,
      unique(
        one.closure.flatMap(({ file, mentions }) =>
          done.has(file) ? [] : mentions.filter((name) => wanted.has(name)),
        ),
      ),
    ]),
  );
  const open = new Set(wanted);
  const chosen: Candidate[] = [];
  for (;;) {
    const gain = (one: Candidate): number => fresh.get(one)?.filter((name) => open.has(name)).length ?? 0;
    const best =
      bestOf(candidates.filter(isPublic), gain) ?? (chosen.length === 0 ? bestOf(candidates, gain) : undefined);
    if (!best) break;
    chosen.push(best);
    for (const name of fresh.get(best) ?? []) open.delete(name);
  }
  return choiceOf(chosen);
}

/** Chooses the headers that declare the symbols only if some macro is defined, and gives those macros too. */
export function guardedHeaders(index: readonly IndexedHeader[], wanted: ReadonlySet<string>): HeaderChoice {
  const guarded = index.flatMap(({ guards }) => Object.entries(guards).filter(([symbol]) => wanted.has(symbol)));
  const choice = chooseHeaders(index, new Set(guarded.map(([symbol]) => symbol)), new Set());
  return { ...choice, defines: unique(guarded.flatMap(([, macros]) => macros)) };
}

/** Gives the headers not yet read whose macros may make up names, the broadest first. */
export function pastingHeaders(index: readonly IndexedHeader[], done: ReadonlySet<string>): HeaderChoice {
  const candidates = candidatesOf(index).filter((one) => !done.has(one.header.file) && isPublic(one) && mayPaste(one));
  const chosen: Candidate[] = [];
  for (const one of candidates.toSorted((a, b) => b.closure.length - a.closure.length)) {
    if (!chosen.some(({ closure }) => closure.includes(one.header))) chosen.push(one);
  }
  return choiceOf(chosen.length > MOST_PASTING ? [] : chosen);
}

/** A library's private headers rarely compile alone, so each is tried by itself, and last. */
function isPublic({ header }: Candidate): boolean {
  return !header.file
    .split(path.sep)
    .slice(-2)
    .some((name) => /(^|[-_])(internal|priv(ate)?)\b/.test(name));
}

function mayPaste({ closure }: Candidate): boolean {
  return closure.some(({ pastes }) => pastes);
}

function bestOf(candidates: readonly Candidate[], gain: (one: Candidate) => number): Candidate | undefined {
  const gains = candidates.map(gain);
  const most = Math.max(0, ...gains);
  const tied = most === 0 ? [] : candidates.filter((_, at) => gains[at] === most);
  const broadest = Math.max(...tied.map(({ mentions }) => mentions.size));
  return tied
    .filter(({ mentions }) => mentions.size >= NEARLY_ALL * broadest)
    .sort(
      (a, b) =>
        Number(a.header.isInner) - Number(b.header.isInner) ||
        a.closure.length - b.closure.length ||
        depthOf(a) - depthOf(b) ||
        b.header.mentions.length - a.header.mentions.length,
    )[0];
}

function depthOf({ header }: Candidate): number {
  return header.file.split(path.sep).length;
}

function choiceOf(chosen: readonly Candidate[]): HeaderChoice {
  const all = chosen.flatMap(({ closure }) => closure);
  const brought = new Set(all.flatMap(({ brings }) => brings));
  return {
    prelude: unique(all.flatMap(({ uses }) => uses)).filter((name) => !brought.has(name)),
    files: chosen.map(({ header }) => header.file),
  };
}
