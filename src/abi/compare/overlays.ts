// The fields that a walk along the offsets does not reach: those that overlap, and those that take up no room.
import type { Field, RecordType, Type, Unaliased, VariantsType } from "../types.js";
import { below, type Comparer, type Member, type Pair, type Site } from "./difference.js";
import { fieldPiece, namesake, PADDING_NAME, type Piece, written } from "./pieces.js";
import { kindDifference, offsetDifference } from "./scalars.js";
import { allFields, essence, filled, innermostElement, isByte, plainName } from "./shapes.js";

/**
 * A member must agree with its namesake. One that has none must agree with some member, unless the union has only
 * grown.
 */
export function compareUnions(comparer: Comparer, [declared, defined]: Pair<RecordType>, site: Site): void {
  const names = new Set(declared.fields.map(({ name }) => plainName(name)));
  const shared = filled(defined.fields).filter(({ name }) => names.has(plainName(name))).length;
  const hasAdditions = shared > 0 && filled(declared.fields).length > filled(defined.fields).length;
  for (const field of filled(declared.fields)) {
    const piece = fieldPiece(declared, field, 0);
    const against = (other: Field): void => {
      const members = [piece.member, { owner: defined, field: other }] as const;
      if (!field.bits && !other.bits) comparer.value([field.type, other.type], below(site, { kind: "field", members }));
    };
    const same = namesake(piece, defined);
    if (piece.latitude === "padding" || (!same && (hasAdditions || piece.latitude === "storage"))) continue;
    const others = filled(defined.fields);
    if (same) against(same);
    else if (!pointsToOneOf(field.type, others) && !others.some((other) => comparer.passes(() => against(other)))) {
      if (others[0]) against(others[0]);
    }
  }
}

/** Among several pointers there is no telling which one is meant, so what they point to is left alone. */
function pointsToOneOf(type: Type, fields: readonly Field[]): boolean {
  const isPointer = (other: Type): boolean => essence(other).kind === "pointer";
  return isPointer(type) && fields.filter((field) => isPointer(field.type)).length > 1;
}

/** An integer may keep a union's room. A float or a pointer in its place must be one of its members. */
export function compareWithMembers(comparer: Comparer, pieces: Pair<Piece>, site: Site): void {
  const union = pieces.find(({ type }) => type.kind === "union");
  const own = pieces.find(({ type }) => type.kind === "float" || type.kind === "pointer");
  if (!union?.member || !own || union.start !== own.start || union.begun || own.begun) return;
  const members = membersAt(union.type, 0).map(({ field }) => innermostElement(field.type));
  if (members.length === 0 || members.some((type) => type.kind === own.type.kind || isByte(type))) return;
  comparer.report(kindDifference([written(pieces[0]), written(pieces[1])], site));
}

/** Each field of each variant must be something that the other side has at that offset. */
export function comparePayloads(
  comparer: Comparer,
  own: VariantsType,
  other: Unaliased,
  site: Site,
  order: <Value>(own: Value, other: Value) => Pair<Value>,
): void {
  for (const field of filled(allFields(own))) {
    const against = (member: Member): void => {
      const members = order({ owner: own, field }, member);
      comparer.value(order(field.type, member.field.type), below(site, { kind: "field", members }));
    };
    // A union would take anything, so its members stand in for it.
    const candidates = membersAt(other, field.offset).filter(
      (member) => essence(member.field.type).kind !== "union" || essence(field.type).kind === "union",
    );
    const isStorage = (member: Member): boolean =>
      ["padding", "storage"].includes(fieldPiece(member.owner, member.field, 0).latitude ?? "");
    const isAlike = (member: Member): boolean => essence(member.field.type).kind === essence(field.type).kind;
    const likeliest = candidates.findLast(isAlike) ?? candidates.at(-1);
    if (
      pointsToOneOf(
        field.type,
        candidates.map((member) => member.field),
      )
    )
      continue;
    if (likeliest && !candidates.some((member) => isStorage(member) || comparer.passes(() => against(member))))
      against(likeliest);
  }
}

function membersAt(type: Type, offset: number): Member[] {
  const owner = essence(type);
  const fields = allFields(owner);
  return filled(fields)
    .filter((field) => field.offset <= offset && offset < field.offset + field.type.size)
    .flatMap((field) => [
      ...(field.offset === offset ? [{ owner, field }] : []),
      ...membersAt(field.type, offset - field.offset),
    ]);
}

export function compareFlexibleArrays(comparer: Comparer, types: Pair<Unaliased>, site: Site): void {
  const [a, b] = types.map((owner) => {
    const field = owner.kind === "struct" ? owner.fields.at(-1) : undefined;
    const element = field && field.type.size === 0 ? flexibleElement(field.type) : undefined;
    return field && element && !PADDING_NAME.test(field.name) ? { member: { owner, field }, element } : undefined;
  });
  if (!a || !b) return;
  const here = below(site, { kind: "field", members: [a.member, b.member] });
  const offsets = [a.member.field.offset, b.member.field.offset] as const;
  // An empty array of another name may only be there for its alignment.
  if (offsets[0] !== offsets[1] && plainName(a.member.field.name) === plainName(b.member.field.name)) {
    comparer.report(offsetDifference(offsets, here));
  } else if (!isByte(a.element) && !isByte(b.element))
    comparer.value([a.element, b.element], below(here, { kind: "element" }));
}

/** bindgen wraps its `[T; 0]` in a struct. */
function flexibleElement(type: Type): Type | undefined {
  const bare = essence(type);
  if (bare.kind === "array") return bare.element.size > 0 ? bare.element : undefined;
  return bare.kind === "struct" ? bare.fields.map((field) => flexibleElement(field.type)).find(Boolean) : undefined;
}
