import type { Written } from "../declared/written-type.js";
import type { FloatType, IntegerType } from "../types.js";

export interface CTarget {
  pointerSize: number;
  windows: boolean;
}

/** Gives C's name for a number. The written name chooses only among types of the size that rustc found. */
export function scalarName(type: IntegerType | FloatType, written: Written, { pointerSize, windows }: CTarget): string {
  if (type.kind === "float") return type.size === 4 ? "float" : "double";
  if (type.boolean) return "bool";
  const name = written.kind === "name" ? written.name : "";
  if (type.size === pointerSize && /^(size|ptrdiff|u?intptr)_t$/.test(name)) return name;
  const sizes = {
    char: 1,
    short: 2,
    int: Math.min(pointerSize, 4),
    long: windows ? 4 : Math.max(pointerSize, 4),
    longlong: 8,
  };
  const [, sign, base] = /^c_([su]?)(char|short|int|long|longlong)$/.exec(name) ?? [];
  if (base && sizes[base as keyof typeof sizes] === type.size) {
    return (sign === "u" ? "unsigned " : sign ? "signed " : "") + base.replace("longlong", "long long");
  }
  if (type.name === "usize" || type.name === "isize") return type.signed ? "ptrdiff_t" : "size_t";
  return fixedWidth(type.size, type.signed ?? false);
}

export function fixedWidth(size: number, signed: boolean): string {
  return `${signed ? "" : "u"}int${8 * size}_t`;
}
