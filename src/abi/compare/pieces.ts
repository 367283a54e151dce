// An aggregate as stretches of bytes.
import type { Field, Type, Unaliased } from "../types.js";
import type { Member } from "./difference.js";
import { namedTag } from "./enums.js";
import { essence, filled, holdsOnlyIntegers, innermostElement, isBlob, isByte, plainName } from "./shapes.js";

/** A stretch of bytes. */
export interface Piece {
  start: number;
  end: number;
  type: Unaliased;
  member: Member | undefined;
  /**
   * How freely the other side may fill it. `padding` and `storage` only reserve room, and a `union` has many
   * readings; `bits` must be covered, by integers.
   */
  latitude: "padding" | "storage" | "union" | "bits" | undefined;
  /** Whether the other side has accounted for a part of it. */
  begun?: boolean;
}

export const PADDING_NAME = /(^|_)pad(ding|s)?(\d|_|$)|reserved|unused|spare|^_*dummy\d*$|bitfield|bindgen|^_+$/i;

export function fieldPiece(owner: Type, field: Field, base: number): Piece {
  const type = essence(field.type);
  const start = base + field.offset;
  const end = start + (field.bits ? Math.ceil((field.bits.start + field.bits.width) / 8) : type.size);
  let latitude: Piece["latitude"];
  if (field.bits) latitude = "bits";
  else if (PADDING_NAME.test(field.name) && (holdsOnlyIntegers(type) || innermostElement(type).kind === "pointer"))
    latitude = "padding";
  else if (type.kind === "union") latitude = "union";
  else if (type.kind === "array" && holdsOnlyIntegers(type)) {
    const isStorage = isByte(innermostElement(type)) || /^_(?!_\d)|opaque|private/i.test(field.name) || isBlob(owner);
    latitude = isStorage ? "storage" : undefined;
  }
  return { start, end, type, member: { owner, field }, latitude };
}

export function partsOf({ type, start, end, member }: Piece): Piece[] | undefined {
  if (type.kind === "struct") {
    const pieces = filled(type.fields).map((field) => fieldPiece(type, field, start));
    return pieces.sort((a, b) => a.start - b.start);
  }
  if (type.kind === "variants") {
    const tag = type.tag ? [fieldPiece(type, namedTag(type, type.tag), start)] : [];
    const payload = type.variants.flatMap(({ fields }) => filled(fields).map(({ offset }) => start + offset));
    return payload.length > 0 ? [...tag, { start: Math.min(...payload), end, type, member, latitude: "union" }] : tag;
  }
  if (type.kind !== "array") return undefined;
  const element = { ...wholePiece(essence(type.element), start), member };
  const rest = { ...type, count: type.count - 1, size: type.size - type.element.size };
  return [element, ...(rest.count > 0 ? [{ start: element.end, end, type: rest, member, latitude: undefined }] : [])];
}

export function wholePiece(type: Unaliased, start = 0): Piece {
  return {
    start,
    end: start + type.size,
    type,
    member: undefined,
    latitude: type.kind === "union" ? "union" : undefined,
  };
}

/** Gives the piece's type with the aliases that the source gave it. */
export function written({ type, member }: Piece): Type {
  return member && essence(member.field.type) === type ? member.field.type : type;
}

export function nameOf({ member }: Piece): string {
  const name = member?.field.name ?? "";
  return /^__\d+$/.test(name) ? "" : plainName(name);
}

export function isWholeField(piece: Piece): boolean {
  return !piece.begun && piece.member !== undefined && essence(piece.member.field.type) === piece.type;
}

export function namesake(piece: Piece, owner: Type): Field | undefined {
  const name = nameOf(piece);
  return name && "fields" in owner ? filled(owner.fields).find((field) => plainName(field.name) === name) : undefined;
}
