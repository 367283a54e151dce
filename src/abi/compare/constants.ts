import type { Entry } from "../source.js";
import type { Type, Unaliased } from "../types.js";
import type { Comparison, Pair } from "./difference.js";
import { essence, soleField } from "./shapes.js";

/** What pairing a constant by its name must know of it. */
export interface ConstantEntry extends Entry {
  isText?: boolean;
  /** In Rust: the last part of its type's path, its module or `impl`, and whether it lies in an `impl`. */
  typeName?: string | undefined;
  scope?: string;
  isAssociated?: boolean;
  /** In C: whether it is an enumerator that only counts the others or marks where some of them end. */
  isMarker?: boolean | undefined;
}

/** Describes a string constant as a type whose name is the string, without the zero that ends it. */
export function textType(text: string): Type {
  return { kind: "opaque", name: JSON.stringify(text.replace(/\0+$/, "")), size: 0 };
}

/** Rust's value is the constant's bits, and C's is a signed number of 64 bits. */
export function compareConstants([rust, c]: Pair<{ type: Type; value?: bigint }>): Comparison {
  if (rust.type.kind === "opaque" && c.type.kind === "opaque") {
    return comparison(rust.type.name === c.type.name, [rust.type.name, c.type.name]);
  }
  const type = unwrapped(rust.type);
  const other = c.value;
  const isNumber = (type.kind === "integer" || type.kind === "enum") && type.size > 0 && type.size <= 8;
  if (!isNumber || rust.value === undefined || other === undefined) {
    return { differences: [], gaps: ["it is not an integer on both sides"] };
  }
  // Debug information does not tell the sign of an enum.
  const isSigned = type.kind === "enum" ? type.size >= 4 || other < 0n : type.signed;
  const value = (isSigned ? BigInt.asIntN : BigInt.asUintN)(8 * type.size, rust.value);
  // The same bits, of Rust's type or of C's `int`, may be read with or without a sign.
  const agreesIn = (bits: number): boolean =>
    [value, other].every((one) => one === BigInt.asIntN(bits, value) || one === BigInt.asUintN(bits, value));
  return comparison(agreesIn(8 * type.size) || agreesIn(32), [String(value), String(other)]);
}

function unwrapped(type: Type): Unaliased {
  const bare = essence(type);
  const inner = bare.kind === "struct" ? soleField(bare) : undefined;
  return inner ? unwrapped(inner.type) : bare;
}

function comparison(agrees: boolean, phrases: Pair<string>): Comparison {
  return {
    differences: agrees
      ? []
      : [{ code: "constant", severity: "warning", heuristic: true, path: [], verb: "is", phrases }],
    gaps: [],
  };
}
