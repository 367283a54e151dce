// Which differences come from one mistake, and so make one finding.
import type { Difference } from "./compare/difference.js";
import { essence, involvesForeignFloat, isBuiltIn, soleField } from "./compare/shapes.js";
import { type Type, unaliased } from "./types.js";

export interface Cause {
  /** The differences of one alias, struct, enum or callback have the same subject. */
  subject: string;
  /** Of the differences with one subject, those that say the same have the same detail. */
  detail: string;
}

/** Gives undefined for a difference that belongs to its declaration alone. */
export function causeOf(difference: Difference): Cause | undefined {
  const { path, code, types, alias, unused } = difference;
  if (unused && types?.some(involvesForeignFloat)) return { subject: "floats that Rust lacks", detail: "" };
  if (alias) return { subject: `alias ${alias.path.join("::")}`, detail: "" };
  const at = path.findLastIndex(({ kind }) => kind === "field");
  const field = path[at];
  const fieldNames = field?.kind === "field" ? field.members.map((member) => member?.field.name) : [];
  if (types && isAboutType(difference)) {
    const other = essence(types[1]);
    const detail = code === "field" ? `${code} ${fieldNames}` : `${code} ${other.size}`;
    return { subject: typeSubject(unaliased(types[0]), other), detail };
  }
  const slots = path.slice(Math.max(at, 0) + 1).map((step) => (step.kind === "parameter" ? step.index : step.kind));
  const detail = `${code} ${fieldNames} ${slots}`;
  if (field?.kind === "field")
    return { subject: typeSubject(field.members[0]?.owner, field.members[1]?.owner), detail };
  // The alias of a callback may lie in another crate. C's typedef still shows that it is one type.
  const [slot, next, inner] = path;
  const isInCallback = next?.kind === "pointee" && (inner ? "types" in inner : types?.[0].kind === "function");
  if (!slot || !("types" in slot) || !isInCallback || slot.types[1].kind !== "alias") return undefined;
  return { subject: `callback ${slot.types[0].name} ${slot.types[1].name}`, detail };
}

/** A Rust type has a path of its own, but many of C's have no name. */
function typeSubject(own: Type | undefined, other: Type | undefined): string {
  return own?.name.includes("::") ? `type ${own.name}` : `type ${own?.name} ${other?.name}`;
}

/**
 * Whether the type's definition is at fault. Where a struct stands for a pointer or a number, the place that names it
 * is.
 */
function isAboutType({ types, code }: Difference): boolean {
  if (!types || code === "type" || code === "handle") return false;
  const own = unaliased(types[0]);
  if (!("repr" in own || own.kind === "enum") || isBuiltIn(own)) return false;
  return code === "repr" || own.kind === "enum" || "repr" in essence(types[1]) || soleField(own) !== undefined;
}
