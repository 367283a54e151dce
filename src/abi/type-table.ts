import type { Type } from "./types.js";

/** Types as JSON: each refers to the others by index. */
export interface TypeTable {
  roots: number[];
  types: unknown[];
}

const REFERENCES = new Set(["type", "target", "element", "result", "parameters"]);

export function packTypes(roots: readonly Type[]): TypeTable {
  const indices = new Map<Type, number>();
  const indexOf = (type: Type): number => {
    if (!indices.has(type)) indices.set(type, indices.size);
    return indices.get(type) as number;
  };
  const table: TypeTable = { roots: roots.map(indexOf), types: [] };
  for (const type of indices.keys()) table.types.push(withReferences(type, indexOf));
  return table;
}

export function unpackTypes(table: TypeTable): Type[] {
  const types = table.types.map(() => ({}) as Type);
  const typeAt = (index: number): Type => types[index] as Type;
  for (const [index, packed] of table.types.entries()) Object.assign(typeAt(index), withReferences(packed, typeAt));
  return table.roots.map(typeAt);
}

/** Gives a copy of a type or a part of one, with each reference to another type replaced. */
function withReferences<From>(value: unknown, replace: (reference: From) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => withReferences(item, replace));
  if (typeof value !== "object" || value === null) return value;
  const copy: Record<string, unknown> = {};
  for (const [key, item] of Object.entries(value)) {
    if (item === undefined) continue;
    if (!REFERENCES.has(key)) copy[key] = withReferences(item, replace);
    else copy[key] = Array.isArray(item) ? item.map((reference) => replace(reference)) : replace(item);
  }
  return copy;
}
