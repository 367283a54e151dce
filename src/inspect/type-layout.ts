import { allFields } from "../abi/compare/shapes.js";
import { type ArrayType, type Field, shortName, unaliased } from "../abi/types.js";

/** Sizes and offsets are in bytes. */
export interface TypeLayout {
  /** The name with its whole path. */
  name: string;
  size: number;
  align: number;
  /** The fields of a struct, a union or a tuple, by offset. */
  fields: FieldLayout[];
  /** The bytes that no field of any variant uses, apart from those inside fields. */
  padding: ByteRange[];
  /** Where an enum says which variant it is. A `niche` is a field's own bytes, with a value that the field never has. */
  tag: (ByteRange & { niche: boolean }) | null;
  variants: VariantLayout[];
  /** The layout that `#[repr(C)]` would give, if the type is a struct of the crate's and that layout differs. */
  reprC: TypeLayout | null;
}

export interface ByteRange {
  offset: number;
  size: number;
}

export interface FieldLayout extends ByteRange {
  name: string;
  type: string;
}

export interface VariantLayout {
  name: string;
  /** The tag's bits as an unsigned number, in decimal. Null for the variant that holds the niche. */
  tag: string | null;
  fields: FieldLayout[];
}

/** `one` is an array of one value, since only aggregates have their alignment in debug information. */
export function typeLayout(one: ArrayType): TypeLayout {
  const type = unaliased(one.element);
  const { size } = one;
  const stored =
    type.kind === "variants" ? type.tag : type.kind === "enum" && size > 0 ? { offset: 0, type } : undefined;
  const declared = type.kind === "variants" ? type.variants : type.kind === "enum" ? type.values : [];
  const variants = declared.map((variant) => ({
    name: variant.name,
    tag:
      stored && variant.value !== undefined
        ? String(BigInt.asUintN(8 * stored.type.size, BigInt(variant.value)))
        : null,
    fields: "fields" in variant ? fieldLayouts(variant.fields) : [],
  }));
  const tag = stored
    ? { offset: stored.offset, size: stored.type.size, niche: variants.some(({ tag }) => tag === null) }
    : null;
  const parts = [...fieldLayouts(allFields(type)), ...(tag ? [tag] : [])];
  return {
    name: type.name,
    size,
    align: one.align || 1,
    fields: "fields" in type ? fieldLayouts(type.fields) : [],
    padding: "repr" in type ? gapsBetween(parts, size) : [],
    tag,
    variants,
    reprC: null,
  };
}

function fieldLayouts(fields: readonly Field[]): FieldLayout[] {
  return fields
    .map(({ name, offset, type }) => ({
      name: name.replace(/^__(?=\d+$)/, ""),
      type: shortName(type),
      offset,
      // The model takes `c_void` for C's `void`, though Rust gives it a byte.
      size: type.name === "core::ffi::c_void" ? 1 : type.size,
    }))
    .sort((a, b) => a.offset - b.offset || a.size - b.size);
}

export function gapsBetween(parts: readonly ByteRange[], size: number): ByteRange[] {
  const gaps: ByteRange[] = [];
  let end = 0;
  for (const part of [
    ...parts.filter((one) => one.size > 0).sort((a, b) => a.offset - b.offset),
    { offset: size, size: 0 },
  ]) {
    if (part.offset > end) gaps.push({ offset: end, size: part.offset - end });
    end = Math.max(end, part.offset + part.size);
  }
  return gaps;
}
