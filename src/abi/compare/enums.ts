// Pairs the variants of two enums by their names, which each language spells in its own way.
import type { EnumType, Field, VariantsType } from "../types.js";
import { counterNote, isCounter } from "./counters.js";
import type { Difference, Pair, Site } from "./difference.js";
import { plainName } from "./shapes.js";

type Variant = EnumType["values"][number];

export function valueDifference(types: Pair<EnumType>, { path }: Site): Difference | undefined {
  const unequal = namesakes(types).find((pair) => pair[0].value !== pair[1].value && !areCounters(types, pair));
  if (!unequal) return undefined;
  const [a, b] = unequal;
  return {
    code: "enum",
    severity: "error",
    path,
    verb: `gives \`${a.name}\` the value`,
    phrases: [a.value, b.value],
    types,
  };
}

/** Gives a note for each variant whose other value passes because it counts the others. */
export function counterNotes(types: Pair<EnumType>): string[] {
  return namesakes(types)
    .filter((pair) => pair[0].value !== pair[1].value && areCounters(types, pair))
    .map(([own, other]) => counterNote(own.name, [own.value, other.value]));
}

function areCounters(types: Pair<EnumType>, variants: Pair<Variant>): boolean {
  return types.every((type, side) => isCounter(type, type.values.indexOf(variants[side] as Variant)));
}

/** Gives the tag of an enum with data, as an enum of its own. */
export function namedTag({ name, variants }: VariantsType, tag: Field): Field {
  const values = variants.flatMap(({ name, value }) => (value === undefined ? [] : [{ name, value }]));
  return values.length === variants.length
    ? { ...tag, type: { kind: "enum", name, size: tag.type.size, values } }
    : tag;
}

/**
 * Pairs the variants by name. A prefix that only most names have, as `NUM_COLORS` lacks `COLOR_`, is left out if that
 * pairs more of them.
 */
function namesakes(types: Pair<EnumType>): Pair<Variant>[] {
  const [left, right] = [byShortName(types[0]), byShortName(types[1])];
  const byPrefix = new Map<string, Pair<Variant>[]>();
  const pair = (long: Map<string, Variant>, short: Map<string, Variant>, isLeft: boolean): void => {
    for (const [name, own] of long) {
      for (let length = Number(isLeft); length < name.length; length++) {
        const other = short.get(name.slice(length));
        if (!other) continue;
        const prefix = (isLeft ? "<" : "") + name.slice(0, length);
        byPrefix.set(prefix, [...(byPrefix.get(prefix) ?? []), isLeft ? [own, other] : [other, own]]);
      }
    }
  };
  pair(right, left, false);
  pair(left, right, true);
  return [...byPrefix.values()].reduce(
    (best, pairs) => (pairs.length > Math.max(1, best.length) ? pairs : best),
    byPrefix.get("") ?? [],
  );
}

/** Gives the variants by their names, without the words that all of those start with. */
function byShortName({ values }: EnumType): Map<string, Variant> {
  const split = values.map(({ name }) => name.split("_"));
  const isShared = (at: number): boolean =>
    split.every((words) => at < words.length - 1 && words[at] === split[0]?.[at]);
  let shared = 0;
  while (split.length > 1 && isShared(shared)) shared++;
  return new Map(values.map((value, index) => [plainName(split[index]?.slice(shared).join("") ?? ""), value]));
}
