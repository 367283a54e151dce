// Types that agree in size and layout, but where Rust assumes more than C promises. All of these are heuristics.

import type { EnumType, PointerType, Type, Unaliased } from "../types.js";
import { hasCountingWord, isCounter } from "./counters.js";
import type { Difference, Pair, Site, Step } from "./difference.js";
import { giverOf, isWritable } from "./direction.js";
import { bytes, essence, innerTypes, isOpaque, plainName, quoted } from "./shapes.js";

const LISTED_VALUES = 3;

type Finding = Pick<Difference, "code" | "verb" | "phrases">;

/** The two types must be scalars of one size. */
export function hazardOf(types: Pair<Type>, { path }: Site, rustSide: 0 | 1): Difference | undefined {
  const [rust, c] = rustSide === 0 ? types : ([types[1], types[0]] as const);
  const [own, other] = [essence(rust), essence(c)];
  let finding: Finding | undefined;
  if (own.kind === "pointer" && other.kind === "pointer") {
    finding =
      rustSide === 0 && path.length === 1 && path[0]?.kind === "parameter" ? sharedForMutable(own, other) : undefined;
  } else if (mayComeFromC(path, rustSide)) {
    // A wrapper such as `MaybeUninit` makes no promise about its content.
    if (rust.name.includes("MaybeUninit<")) return undefined;
    finding = own.kind === "enum" && other.kind === "enum" ? missingValues(own, other) : boolForByte(own, c);
  }
  if (!finding) return undefined;
  const phrases = rustSide === 0 ? finding.phrases : ([finding.phrases[1], finding.phrases[0]] as const);
  return { ...finding, phrases, severity: "warning", heuristic: true, path, types };
}

function mayComeFromC(path: readonly Step[], rustSide: 0 | 1): boolean {
  return giverOf(path) !== rustSide || isWritable(path);
}

function missingValues(rust: EnumType, c: EnumType): Finding | undefined {
  const known = new Set(rust.values.map(({ value }) => value));
  const isEdge = (at: number): boolean => at === 0 || at >= c.values.length - 2;
  // At either end, an enumerator may also mark a bound, or only widen the type.
  const isMarker = (name: string, at: number): boolean => (isEdge(at) && hasCountingWord(name)) || isCounter(c, at);
  const missing = c.values.filter(({ name, value }, at) => !known.has(value) && !isMarker(name, at));
  if (missing.length === 0) return undefined;
  const listed = missing.slice(0, LISTED_VALUES).map(({ name, value }) => `\`${name}\` (${value})`);
  const more = missing.length > listed.length ? ` and ${missing.length - listed.length} more` : "";
  return { code: "variant", verb: "can be", phrases: ["only a variant", `also ${listed.join(", ")}${more}`] };
}

function boolForByte(rust: Unaliased, c: Type): Finding | undefined {
  const other = essence(c);
  if (rust.kind !== "integer" || !rust.boolean || other.kind !== "integer" || other.boolean) return undefined;
  const isNamedBool = (type: Type): boolean =>
    /bool/i.test(type.name) || (type.kind === "alias" && isNamedBool(type.target));
  return isNamedBool(c)
    ? undefined
    : { code: "bool", verb: "is", phrases: ["0 or 1 (`bool`)", `any byte (${quoted(c)})`] };
}

function sharedForMutable(rust: PointerType, c: PointerType): Finding | undefined {
  const target = essence(rust.target);
  if (!rust.name.startsWith("&") || !rust.constant || isReadOnly(c.target)) return undefined;
  if (target.kind === "void" || isOpaque(target) || hasCell(rust.target)) return undefined;
  return { code: "mutable", verb: "is", phrases: [`read-only (${quoted(rust)})`, `writable (${quoted(c)})`] };
}

export function isReadOnly(type: Type): boolean {
  if (type.kind === "array") return isReadOnly(type.element);
  return (
    type.kind === "alias" &&
    (type.name === `const ${type.target.name}` || type.name.endsWith("*const") || isReadOnly(type.target))
  );
}

function hasCell(type: Type): boolean {
  return type.name.startsWith("core::cell::UnsafeCell<") || (type.kind !== "pointer" && innerTypes(type).some(hasCell));
}

/** Finds two arguments that each side names in the other's place. */
export function swappedArguments(names: Pair<readonly string[]>): Difference | undefined {
  const [left, right] = [names[0].map(plainName), names[1].map(plainName)];
  if (left.length !== right.length) return undefined;
  for (const [first, name] of left.entries()) {
    const second = right.indexOf(name);
    if (!name || second <= first || !right[first] || !left.slice(first + 1).includes(right[first])) continue;
    const [a, b] = [names[0][first], names[1][first]];
    const phrases = [`\`${a}\` before \`${b}\``, `\`${b}\` before \`${a}\``] as const;
    return { code: "order", severity: "warning", heuristic: true, path: [], verb: "takes", phrases };
  }
  return undefined;
}

/** A reference, or a pointer to an array, says how much lies behind it. Another pointer may be to the first of many. */
export function statesItsSize(type: Type): boolean {
  const pointer = essence(type);
  if (pointer.kind !== "pointer") return false;
  const target = essence(pointer.target);
  return target.size > 0 && (target.kind === "array" || pointer.name.startsWith("&"));
}

/** C's `char out[32]` is only a pointer to the compiler. `lengths` has what the text says for each parameter. */
export function shortBuffers([rust, c]: Pair<Type>, lengths: readonly (number | undefined)[]): Difference[] {
  if (rust.kind !== "function" || c.kind !== "function" || rust.parameters?.length !== c.parameters?.length) return [];
  return lengths.flatMap((length, index): Difference[] => {
    const [own, other] = [rust.parameters?.[index], c.parameters?.[index]];
    const [a, b] = [own && essence(own), other && essence(other)];
    if (!length || !own || !other || a?.kind !== "pointer" || b?.kind !== "pointer") return [];
    const [given, needed] = [essence(a.target), length * b.target.size];
    if (!statesItsSize(own) || given.size >= needed) return [];
    const path = [{ kind: "parameter", index, types: [own, other] }, { kind: "pointee" }] as const;
    const phrases = [
      `${bytes(given.size)} (${quoted(a.target)})`,
      `${bytes(needed)} (${length} of ${quoted(b.target)})`,
    ] as const;
    return [{ code: "buffer", severity: "warning", heuristic: true, path, verb: "is", phrases }];
  });
}

/** Whether two functions take the same kinds of argument in different orders. */
export function arePermuted(types: Pair<Type>): boolean {
  const [a = [], b = []] = types.map((type) =>
    (type.kind === "function" ? (type.parameters ?? []) : []).map(essence).map(({ kind, size }) => `${kind} ${size}`),
  );
  return a.join() !== b.join() && a.toSorted().join() === b.toSorted().join();
}
