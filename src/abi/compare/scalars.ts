import type { Type, Unaliased } from "../types.js";
import type { Difference, Pair, Site } from "./difference.js";
import { valueDifference } from "./enums.js";
import { bytes, essence, isAddressSized, isOpaque, lacksLayout, quoted } from "./shapes.js";
import { type AbiTarget, hasX87LongDouble } from "./target.js";

const KINDS: Partial<Record<Type["kind"], string>> = {
  void: "nothing",
  integer: "an integer",
  enum: "an integer",
  float: "a float",
  pointer: "a pointer",
  function: "a function",
  array: "an array",
  union: "a union",
  variants: "an enum with data",
};

function kindName(type: Unaliased): string {
  return isOpaque(type) ? "an opaque type" : (KINDS[type.kind] ?? "a struct");
}

function differenceOf(
  code: Difference["code"],
  types: Pair<Type>,
  { path }: Site,
  phrase: (type: Unaliased) => string,
): Difference {
  const describe = (type: Type): string => `${phrase(essence(type))} (${quoted(type)})`;
  return { code, severity: "error", path, verb: "is", phrases: [describe(types[0]), describe(types[1])], types };
}

export function kindDifference(types: Pair<Type>, site: Site): Difference {
  return differenceOf("kind", types, site, kindName);
}

export function sizeDifference(types: Pair<Type>, site: Site): Difference {
  return differenceOf("size", types, site, ({ size }) => bytes(size));
}

export function offsetDifference([a, b]: Pair<number>, { path }: Site): Difference {
  return { code: "layout", severity: "error", path, verb: "lies", phrases: [`at offset ${a}`, `at offset ${b}`] };
}

/** `agrees` says that the layout is, by luck, the right one. */
export function reprDifference(types: Pair<Unaliased>, { path }: Site, agrees: boolean): Difference {
  const phrase = (type: Unaliased): string =>
    quoted(type) + (lacksLayout(type) ? ", which has no defined layout," : "");
  const phrases = [phrase(types[0]), phrase(types[1])] as const;
  return { code: "repr", severity: agrees ? "warning" : "error", path, verb: "is", phrases, types };
}

/** Whether C has given the type a name, as opposed to only a `const`. */
function isTypedef(type: Type): boolean {
  return type.kind === "alias" && (/^[\w$]+$/.test(type.name) || isTypedef(type.target));
}

/** Compares integers, enums, floats and pointers, but not what two pointers point to. */
export function scalarDifference(types: Pair<Type>, site: Site, target: AbiTarget): Difference | undefined {
  const [a, b] = [essence(types[0]), essence(types[1])];
  if (kindName(a) !== kindName(b)) {
    const difference = kindDifference(types, site);
    if (a.size !== b.size) return difference;
    // Rust has no `long double`, so bindings reserve its room.
    if (a.size > 8 && !site.passed) return undefined;
    const [pointer, written, other] = a.kind === "pointer" ? [a, types[0], types[1]] : [b, types[1], types[0]];
    if (pointer.kind !== "pointer" || essence(other).kind !== "integer") return difference;
    // Nothing can be read through a pointer to an undefined struct, so its bits are all that there is to it.
    const [isUndefined, isNamed] = [essence(pointer.target).kind === "opaque", isTypedef(written)];
    if (isUndefined && isNamed) return undefined;
    const isHandle = isUndefined || (isNamed && /^(void|struct)$/.test(essence(pointer.target).kind));
    if (!isHandle && !isAddressSized(other)) return difference;
    // An address kept in an integer loses nothing, and `SIG_IGN` can be written no other way.
    return essence(pointer.target).kind === "function" ? undefined : { ...difference, severity: "warning" };
  }
  if (a.size !== b.size) return sizeDifference(types, site);
  if (hasX87LongDouble(target) && [a.name, b.name].sort().join() === "f128,long double") {
    return differenceOf("kind", types, site, ({ name }) => (name === "f128" ? "a quadruple float" : "an x87 float"));
  }
  if (a.kind === "enum" && b.kind === "enum") return valueDifference([a, b], site);
  // Further in, a sign mostly differs because one side writes an enum or a set of flags as a plain number.
  if (site.path.length > 1) return undefined;
  if (a.kind !== "integer" || b.kind !== "integer" || a.signed === undefined || b.signed !== !a.signed)
    return undefined;
  const sign = (type: Unaliased): string => (type.kind === "integer" && type.signed ? "signed" : "unsigned");
  return { ...differenceOf("sign", types, site, sign), severity: "warning" };
}
