import { compareSymbol } from "./compare/compare.js";
import type { Comparison, Pair } from "./compare/difference.js";
import type { AbiTarget } from "./compare/target.js";
import { reasonOf } from "./inspection.js";
import type { Description, Entry, Source } from "./source.js";
import { unknownType } from "./types.js";

export interface Party {
  source: Source;
  entry: Entry;
}

export interface Side extends Party, Description {}

export interface SymbolCheck extends Comparison {
  declaration: Party;
  /** Undefined when there was nothing to compare with. */
  sides: Pair<Side> | undefined;
}

/** Each source is asked once, for all that is wanted of it. */
export async function checkPairings(pairings: readonly Pair<Party>[], target: AbiTarget): Promise<SymbolCheck[]> {
  const sides = await describeAll(pairings.flat());
  return pairings.map(([declaration, definition]) => {
    const pair = [sides.get(declaration.entry), sides.get(definition.entry)] as [Side, Side];
    return { declaration, sides: pair, ...compareSides(pair, target) };
  });
}

function compareSides([declared, defined]: Pair<Side>, target: AbiTarget): Comparison {
  const languages = [declared.language, defined.language];
  const bothRust = languages.every((language) => language === "Rust");
  const options = { target, bothRust, exact: bothRust && declared.entry.exact, lowered: languages.includes("LLVM IR") };
  if (declared.threadLocal !== undefined && defined.threadLocal === !declared.threadLocal) {
    const phrase = ({ threadLocal }: Side): string => (threadLocal ? "thread-local" : "shared by all threads");
    const phrases = [phrase(declared), phrase(defined)] as const;
    return { differences: [{ code: "storage", severity: "error", path: [], verb: "is", phrases }], gaps: [] };
  }
  try {
    return compareSymbol([declared.type, defined.type], options);
  } catch (error) {
    return { differences: [], gaps: [reasonOf(error)] };
  }
}

async function describeAll(parties: readonly Party[]): Promise<Map<Entry, Side>> {
  const wanted = new Map<Source, Set<Entry>>();
  for (const { source, entry } of parties) wanted.set(source, (wanted.get(source) ?? new Set<Entry>()).add(entry));
  const sides = await Promise.all(
    [...wanted].map(async ([source, set]) => {
      // In a fixed order, so that the same question is the same action.
      const entries = source.entries.filter((entry) => set.has(entry));
      const descriptions = await source.describe(entries).catch((error: unknown) => {
        const failed: Description = { language: "C", type: unknownType(reasonOf(error)), parameterNames: [] };
        return entries.map(() => failed);
      });
      return entries.map(
        (entry, index) => [entry, { source, entry, ...(descriptions[index] as Description) }] as const,
      );
    }),
  );
  return new Map(sides.flat());
}
