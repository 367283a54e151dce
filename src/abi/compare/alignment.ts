import type { Type, Unaliased } from "../types.js";
import type { Difference, Pair, Site } from "./difference.js";
import { allFields, bytes, essence, isBlob } from "./shapes.js";

/**
 * The two aggregates must agree in all else. Alignment matters because some instructions fault on a less aligned
 * address.
 */
export function alignmentDifference(types: Pair<Type>, { path, passed, referenced }: Site): Difference | undefined {
  const [declared, defined] = types;
  const differ = (severity: Difference["severity"], a: number, b: number): Difference => {
    return { code: "layout", severity, path, verb: "is aligned to", phrases: [bytes(a), bytes(b)], types };
  };
  // Any copy that a call makes is aligned that far.
  if (passed && types.every((type) => atLeast(type) <= 8)) return undefined;
  if (atMost(declared) < atLeast(defined)) return differ("error", atMost(declared), atLeast(defined));
  // Fields that are grouped differently may well be aligned differently, so only what is asked for counts.
  const isRaised = atLeast(declared) > Math.max(atMost(defined), widestField(essence(declared)));
  if (!isRaised || !(passed || referenced) || isBlob(declared)) return undefined;
  // More alignment does no harm to what the caller itself provides.
  const isLent = referenced && path[0]?.kind === "parameter";
  return differ(isLent ? "warning" : "error", atLeast(declared), atMost(defined));
}

/** Debug information has C's alignment only where the source asks for one, so only a lower and an upper bound are known. */
function atLeast(type: Type): number {
  return type.align || (type.kind === "alias" ? atLeast(type.target) : essence(type).align) || 1;
}

function atMost(type: Type): number {
  if (type.kind === "alias") return type.align || atMost(type.target);
  if (type.kind === "array") return atMost(type.element);
  if (!("repr" in type)) return Math.max(type.size, 1);
  // C's types have a place; Rust's have their exact alignment.
  if (type.align && !type.place) return type.align;
  return Math.max(widestField(type), type.align ?? 1);
}

function widestField(type: Unaliased): number {
  return allFields(type).reduce((most, field) => Math.max(most, atMost(field.type)), 1);
}
