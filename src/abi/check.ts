import { memoizeWeakly } from "../base/collections.js";
import { compareSymbol } from "./compare/compare.js";
import { compareConstants } from "./compare/constants.js";
import type { Comparison, Pair } from "./compare/difference.js";
import { shortBuffers, statesItsSize, swappedArguments } from "./compare/hazards.js";
import type { AbiTarget } from "./compare/target.js";
import { reasonOf } from "./inspection.js";
import type { Description, Entry, Source } from "./source.js";
import { failedType, type Type, unaliased } from "./types.js";

/** A symbol as one source declares or defines it. */
export interface Occurrence {
  source: Source;
  entry: Entry;
}

export interface Side extends Occurrence, Description {}

export interface SymbolCheck extends Comparison {
  declaration: Occurrence;
  /** Undefined when there was nothing to compare with. */
  sides: Pair<Side> | undefined;
  /** Why the check itself failed on the symbol. A known limit of the check is a gap instead. */
  failure?: string | undefined;
  /** Set where nothing in the link defines it. It gives the nearest name that is defined, which takes a search. */
  notLinked?: () => string | undefined;
  /** Set where only a library has it, under a name of the kind that Fortran compilers give. */
  fortran?: boolean;
  /** Set where both sides are C, in different crates. */
  withinC?: boolean;
  /** Set where a crate's own header declares it, and nothing defines it. */
  unexported?: boolean;
  /**
   * Set in addition to `unexported` where the manifest does not name the header, which is only installed with its
   * folder.
   */
  mayBeInternal?: boolean;
  /** Set where `declaration` is an export that the crate's headers lack. */
  undeclared?: boolean;
}

/** Gives the two sides if Rust was compared with a type of C's or C++'s. */
export function sidesAgainstC({ sides }: SymbolCheck): Pair<Side> | undefined {
  const isAgainstC = sides?.[1].language.startsWith("C") && sides[1].type.kind !== "unknown";
  return isAgainstC && sides?.[0].language === "Rust" ? sides : undefined;
}

/** Each source is asked once, for all that is wanted of it. */
export async function checkPairings(pairings: readonly Pair<Occurrence>[], target: AbiTarget): Promise<SymbolCheck[]> {
  const first = await compareAll(pairings, target);
  const retried = await Promise.all(
    first.map(async (check): Promise<SymbolCheck | Pair<Occurrence>> => {
      const [declared, defined] = check.sides as Pair<Side>;
      if (!defined.source.inFull || isPlainlyRight(check, declared.type)) return check;
      try {
        const source = await defined.source.inFull();
        const entry = entriesOf(source).get(defined.entry.symbol);
        return entry ? [check.declaration, { source, entry }] : check;
      } catch (error) {
        return { ...check, failure: reasonOf(error), differences: [], gaps: [reasonOf(error)] };
      }
    }),
  );
  const second = await compareAll(
    retried.flatMap((one) => ("declaration" in one ? [] : [one])),
    target,
  );
  return retried.map((one) => ("declaration" in one ? one : (second.shift() as SymbolCheck)));
}

const entriesOf = memoizeWeakly(({ entries }: Source) => new Map(entries.map((entry) => [entry.symbol, entry])));

/** Debug information lacks the lengths of array parameters, which a buffer of a stated size must be compared with. */
function isPlainlyRight({ differences, gaps }: SymbolCheck, declared: Type): boolean {
  const bare = unaliased(declared);
  const passesBuffer = bare.kind === "function" && bare.parameters?.some(statesItsSize);
  return differences.length + gaps.length === 0 && !passesBuffer;
}

async function compareAll(pairings: readonly Pair<Occurrence>[], target: AbiTarget): Promise<SymbolCheck[]> {
  const sides = await describeAll(pairings.flat());
  return pairings.map(([declaration, definition]) => {
    const pair = [sides.get(declaration.entry), sides.get(definition.entry)] as [Side, Side];
    const failure = pair.map(({ type }) => (type.kind === "unknown" && type.failed ? type.reason : "")).find(Boolean);
    try {
      return { declaration, sides: pair, failure, ...forItsUse(declaration.entry, compareSides(pair, target)) };
    } catch (error) {
      return { declaration, sides: pair, failure: reasonOf(error), differences: [], gaps: [reasonOf(error)] };
    }
  });
}

/** No data passes through a declaration that is never called. */
function forItsUse({ addressOnly }: Entry, comparison: Comparison): Comparison {
  if (!addressOnly || comparison.differences.length === 0) return comparison;
  if (addressOnly === "bare") return { differences: [], gaps: ["it is declared only for its address"] };
  return { ...comparison, differences: comparison.differences.map((one) => ({ ...one, severity: "warning" })) };
}

function compareSides([declared, defined]: Pair<Side>, target: AbiTarget): Comparison {
  if (declared.entry.kind === "constant") return compareConstants([declared, defined]);
  const languages = [declared.language, defined.language];
  const bothRust = languages.every((language) => language === "Rust");
  const lowered = languages.includes("LLVM IR");
  const rustSide =
    bothRust || lowered || !languages.includes("Rust") ? undefined : declared.language === "Rust" ? 0 : 1;
  const options = { target, bothRust, exact: bothRust && declared.entry.exact, lowered, rustSide } as const;
  if (declared.threadLocal !== undefined && defined.threadLocal === !declared.threadLocal) {
    const phrase = ({ threadLocal }: Side): string => (threadLocal ? "thread-local" : "shared by all threads");
    const phrases = [phrase(declared), phrase(defined)] as const;
    return { differences: [{ code: "storage", severity: "error", path: [], verb: "is", phrases }], gaps: [] };
  }
  const comparison = compareSymbol([declared.type, defined.type], options);
  const { differences, gaps } = comparison;
  if (gaps.length > 0 || differences.some(({ severity }) => severity === "error")) return comparison;
  const swapped = swappedArguments([declared.parameterNames, defined.parameterNames]);
  const short = rustSide === 0 ? shortBuffers([declared.type, defined.type], defined.parameterLengths ?? []) : [];
  return { ...comparison, differences: [...differences, ...(swapped ? [swapped] : []), ...short] };
}

async function describeAll(occurrences: readonly Occurrence[]): Promise<Map<Entry, Side>> {
  const wanted = new Map<Source, Set<Entry>>();
  for (const { source, entry } of occurrences) wanted.set(source, (wanted.get(source) ?? new Set<Entry>()).add(entry));
  const sides = await Promise.all(
    [...wanted].map(async ([source, set]) => {
      // In a fixed order, so that the same question is the same action.
      const entries = source.entries.filter((entry) => set.has(entry));
      const descriptions = await source.describe(entries).catch((error: unknown) => {
        const failed: Description = { language: "C", type: failedType(reasonOf(error)), parameterNames: [] };
        return entries.map(() => failed);
      });
      return entries.map(
        (entry, index) => [entry, { source, entry, ...(descriptions[index] as Description) }] as const,
      );
    }),
  );
  return new Map(sides.flat());
}
