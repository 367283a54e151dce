import type { Type } from "../types.js";
import type { Comparison, Pair } from "./difference.js";

/** Rust's constant, then C's. Each value is signed, in 64 bits. */
export function compareConstants([rust, c]: Pair<{ type: Type; value?: bigint }>): Comparison {
  const { type, value } = rust;
  const other = c.value;
  if (type.kind !== "integer" || value === undefined || other === undefined) {
    return { differences: [], gaps: ["it is not an integer on both sides"] };
  }
  // The same bits, of Rust's type or of C's `int`, may be read with or without a sign.
  const agreesIn = (bits: number): boolean =>
    [value, other].every((one) => one === BigInt.asIntN(bits, value) || one === BigInt.asUintN(bits, value));
  if (agreesIn(8 * type.size) || agreesIn(32)) return { differences: [], gaps: [] };
  const phrases = [String(type.signed ? value : BigInt.asUintN(64, value)), String(other)] as const;
  return {
    differences: [{ code: "constant", severity: "warning", heuristic: true, path: [], verb: "is", phrases }],
    gaps: [],
  };
}
