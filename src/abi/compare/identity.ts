import type { Type } from "../types.js";
import type { Pair } from "./difference.js";
import { allFields, innerTypes } from "./shapes.js";

/**
 * Whether two Rust types are one. Their paths do not settle it: a package's program and its library have one crate
 * name, and so have two versions of a dependency.
 */
export function isSameType(types: Pair<Type>): boolean {
  const seen = new Map<Type, Type>();
  const pending = [types];
  for (const [a, b] of pending) {
    if (seen.get(a) === b) continue;
    seen.set(a, b);
    const [left, right] = [innerTypes(a), innerTypes(b)];
    if (a.name === "?" || outlineOf(a) !== outlineOf(b) || left.length !== right.length) return false;
    pending.push(...left.map((part, index): Pair<Type> => [part, right[index] as Type]));
  }
  return true;
}

function outlineOf(type: Type): string {
  const fields = type.kind === "alias" ? [] : allFields(type).map(({ name, offset }) => [name, offset]);
  const values = type.kind === "enum" ? type.values : type.kind === "variants" ? type.variants : [];
  return JSON.stringify([type.name, type.size, fields, values.map(({ name, value }) => [name, value])]);
}
