// Structs that spell only their first fields, and end in a marker that keeps anybody from making one.
import type { Field, RecordType, Unaliased } from "../types.js";
import type { Pair } from "./difference.js";
import { PADDING_NAME } from "./pieces.js";
import { allFields, essence, isByte, plainName } from "./shapes.js";

/** If one side is cut short, gives both sides as far as its marker. */
export function upToMarker([a, b]: Pair<Unaliased>): Pair<Unaliased> | undefined {
  if (a.kind !== "struct" || b.kind !== "struct") return undefined;
  const end = markerOffset(a, b) ?? markerOffset(b, a);
  if (end === undefined) return undefined;
  const cut = (type: RecordType): RecordType => {
    const fields = type.fields.filter(({ offset, bits }) => offset + (bits ? bitsEnd(bits) - 1 : 0) < end);
    return { ...type, size: end, fields };
  };
  return [cut(a), cut(b)];
}

function bitsEnd({ start, width }: NonNullable<Field["bits"]>): number {
  return Math.ceil((start + width) / 8);
}

function markerOffset(own: RecordType, other: RecordType): number | undefined {
  const markers = own.fields.slice(own.fields.findLastIndex((field) => !holdsNothing(field)) + 1);
  // A field that the other side has too is no marker: it has the wrong type, or is a flexible array.
  const isNamesake = ({ name, type }: Field): boolean =>
    other.fields.some((field) => plainName(field.name) === plainName(name)) ||
    (type.kind === "array" && other.fields.at(-1)?.type.size === 0);
  const isMarker = (field: Field): boolean => !isNamesake(field) && forbidsMaking(field, own);
  const end = markers.some(isMarker) ? markers[0]?.offset : undefined;
  // A struct that spells all of the other's bytes is whole, so its alignment counts too.
  return end === other.size && own.size === other.size ? undefined : end;
}

function holdsNothing({ type, bits }: Field): boolean {
  return type.size === 0 && !bits;
}

function forbidsMaking({ name, type, public: isPublic }: Field, owner: RecordType): boolean {
  const bare = essence(type);
  const hasNoValue =
    bare.name.endsWith("::c_void") ||
    (bare.kind === "enum" && bare.values.length === 0) ||
    (bare.kind === "variants" && bare.variants.length === 0);
  if (hasNoValue) return true;
  // C's structs have no private fields. Rust's have empty fields for other reasons too: a lifetime, or an alignment.
  if (owner.place || isPublic || PADDING_NAME.test(name) || /align/i.test(name)) return false;
  if (/PhantomData</.test(bare.name) && !bare.name.includes("PhantomPinned")) return false;
  // By itself, this marks a struct that Rust does make, and that must not move once C has its address.
  if (bare.name.endsWith("::PhantomPinned")) return false;
  if (bare.kind === "array" && !isByte(bare.element)) return false;
  return name.startsWith("_") || allFields(owner).some((field) => field.public);
}
