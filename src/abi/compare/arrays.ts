// Arrays against arrays, and the places where an array may stand for something else.
import type { ArrayType, Type, Unaliased } from "../types.js";
import { below, type Comparer, type Pair, type Site } from "./difference.js";
import { compareLayouts } from "./layouts.js";
import { sizeDifference } from "./scalars.js";
import { essence, innermostElement, isByte, isScalar, quoted } from "./shapes.js";

export function compareArrays(comparer: Comparer, types: Pair<Type>, [a, b]: Pair<ArrayType>, site: Site): void {
  const elements: Pair<Type> =
    a.count === b.count ? [a.element, b.element] : [innermostElement(a), innermostElement(b)];
  const [isOneSize, hasLikeElements] = [a.size === b.size, elements[0].size === elements[1].size];
  const isTransposed = a.count !== b.count && dimensions(a) > 1 && dimensions(a) === dimensions(b);
  if (isOneSize && hasLikeElements && isTransposed) {
    comparer.report({ ...sizeDifference(types, site), phrases: [quoted(types[0]), quoted(types[1])] });
  } else if (isOneSize && elements.some(isByte)) {
    // Bytes only keep the room.
  } else if (isOneSize && !hasLikeElements) {
    compareLayouts(comparer, [a, b], site);
  } else if (!comparer.fails(() => comparer.value(elements, below(site, { kind: "element" }))) && !isOneSize) {
    comparer.report(sizeDifference(types, site));
  }
}

/**
 * Whether an array stands for a scalar where it may not: as an argument or a result, or for a pointer if it holds no
 * pointers.
 */
export function isArrayForScalar(types: Pair<Unaliased>, { passed }: Site): boolean {
  const [array, scalar] = [types.find(({ kind }) => kind === "array"), types.find(isScalar)];
  if (!array || !scalar) return false;
  return Boolean(passed) || (scalar.kind === "pointer" && innermostElement(array).kind !== "pointer");
}

function dimensions(type: Type): number {
  const bare = essence(type);
  return bare.kind === "array" ? 1 + dimensions(bare.element) : 0;
}

/**
 * Where one side ends in an array of open length and the other in one of a nominal length, both lose it. In what the
 * definition hands out, as `readdir` does, its length may be any.
 */
export function withoutOpenEnds(types: Pair<Unaliased>, { path }: Site): Pair<Unaliased> {
  const [a, b] = types;
  if (a.kind !== "struct" || b.kind !== "struct") return types;
  const [first, second] = [a.fields.at(-1), b.fields.at(-1)];
  if (!first || first.offset !== second?.offset || (first.type.size === 0) === (second.type.size === 0)) return types;
  const nominal = essence(first.type.size > 0 ? first.type : second.type);
  const isHandedOut = path[0]?.kind === "result" && first.type.size === 0;
  if (nominal.kind !== "array" || (nominal.count !== 1 && !isHandedOut)) return types;
  const size = first.offset;
  return [
    { ...a, size, fields: a.fields.slice(0, -1) },
    { ...b, size, fields: b.fields.slice(0, -1) },
  ];
}
