// Compares two aggregates by what lies at each offset, so that the sides may group and name their fields differently.
import type { Unaliased } from "../types.js";
import { below, type Comparer, type Difference, type Pair, type Site } from "./difference.js";
import { isLentByDefinition } from "./direction.js";
import { compareFlexibleArrays, comparePayloads, compareUnions, compareWithMembers } from "./overlays.js";
import { isWholeField, nameOf, namesake, type Piece, partsOf, wholePiece, written } from "./pieces.js";
import { offsetDifference, sizeDifference } from "./scalars.js";
import { holdsOnlyIntegers, isScalar, plainName, quoted } from "./shapes.js";

export function compareLayouts(comparer: Comparer, types: Pair<Unaliased>, site: Site): void {
  const [declared, defined] = types;
  if (declared.kind === "union" && defined.kind === "union") {
    compareUnions(comparer, [declared, defined], site);
    return;
  }
  const [left = [], right = []] = types.map((type) => partsOf(wholePiece(type)) ?? [wholePiece(type)]);
  if (comparer.fails(() => comparePieces(comparer, [left, right], types, site))) return;
  if (declared.kind === "variants") comparePayloads(comparer, declared, defined, site, (a, b) => [a, b]);
  else if (defined.kind === "variants") comparePayloads(comparer, defined, declared, site, (a, b) => [b, a]);
  else compareFlexibleArrays(comparer, types, site);
}

function comparePieces(comparer: Comparer, sides: Pair<Piece[]>, owners: Pair<Unaliased>, site: Site): void {
  const [left, right] = sides;
  for (;;) {
    const [a, b] = [left[0], right[0]];
    const absent = absentField(sides, owners, site);
    if (absent) {
      comparer.report(absent);
      return;
    }
    const alone = a && (!b || a.end <= b.start) ? left : b && (!a || b.end <= a.start) ? right : undefined;
    if (alone) {
      const piece = alone.shift() as Piece;
      if (piece.latitude === "padding" || (piece.begun && piece.latitude !== "bits")) continue;
      comparer.report(unmatched(piece, alone === left, (alone === left ? right : left)[0], owners, site));
      return;
    }
    if (!a || !b) return;
    const here = below(site, { kind: "field", members: [a.member, b.member] });
    const moved = misplaced(a, b, site);
    if (moved) {
      comparer.report(moved);
      return;
    }
    if (markBitFields(a, right) || markBitFields(b, left)) continue;
    if (areCounterparts(a, b) && isPaddedOut(left, b) && !comparer.options.target.bigEndian) {
      comparer.report({ ...sizeDifference([written(a), written(b)], here), severity: "warning" });
      left.shift();
      right.shift();
    } else if (areCounterparts(a, b)) {
      comparer.value([written(a), written(b)], here);
      // Unequal sizes shift all that follows, which would only repeat the report.
      if (a.end !== b.end) return;
      left.shift();
      right.shift();
    } else if (comparer.fails(() => compareWithMembers(comparer, [a, b], here))) {
      return;
    } else if (!absorb(sides) && !open(a.end - a.start >= b.end - b.start ? sides : [right, left])) {
      if (a.start === b.start && !a.begun && !b.begun && a.latitude !== "bits" && b.latitude !== "bits") {
        comparer.value([written(a), written(b)], here);
      } else comparer.report(offsets([a, b], here));
      return;
    }
  }
}

/** Whether two pieces are meant to be the same thing, whatever their types. */
function areCounterparts(a: Piece, b: Piece): boolean {
  if (a.start !== b.start || a.begun || b.begun || a.latitude === "bits" || b.latitude === "bits") return false;
  const areFields = isWholeField(a) && isWholeField(b);
  const areNamesakes = areFields && nameOf(a) !== "" && nameOf(a) === nameOf(b);
  // Neither `padding` that both sides spell as a number, nor the bytes of a text, merely keep room.
  const isHidden = a.member?.field.name.startsWith("_") || b.member?.field.name.startsWith("_");
  const kinds = [a.type.kind, b.type.kind];
  if (a.latitude === "padding" && b.latitude === "padding" && kinds.includes("pointer")) return false;
  if (areNamesakes && !isHidden && isScalar(a.type) && isScalar(b.type)) return true;
  if (a.latitude === "padding" || b.latitude === "padding") return false;
  if (areNamesakes && !isHidden && kinds.includes("pointer") && kinds.includes("array")) return true;
  if (a.type.kind === "variants" && a.latitude === "union") return false;
  if (b.type.kind === "variants" && b.latitude === "union") return false;
  if (a.type.kind === "union" && b.type.kind === "union") return true;
  if (a.latitude === "union" || b.latitude === "union") return false;
  if (areFields && a.type.kind === "array" && b.type.kind === "array" && a.type.element.size === b.type.element.size) {
    return true;
  }
  if (a.end === b.end) return !a.latitude && !b.latitude;
  return areNamesakes;
}

/**
 * clang 14 describes a bit-field that is as wide as its type as a plain field. Where `word` covers such a field and
 * true bit-fields, all of them are taken for bits. Says whether that changed any.
 */
function markBitFields(word: Piece, others: Piece[]): boolean {
  const [first] = others;
  if (word.type.kind !== "integer" || word.latitude || word.begun || first?.start !== word.start) return false;
  if (first.latitude === "bits" || first.end >= word.end) return false;
  const covered = others.filter(({ start }) => start < word.end);
  const isPart = ({ type, end }: Piece): boolean => end <= word.end && isScalar(type) && holdsOnlyIntegers(type);
  if (!covered.every(isPart) || !covered.some(({ latitude }) => latitude === "bits")) return false;
  others.splice(0, covered.length, ...covered.map((piece): Piece => ({ ...piece, latitude: "bits" })));
  return true;
}

/** Whether a narrow integer's upper bytes are declared as padding, as in bindings from before the other side widened it. */
function isPaddedOut([own, next]: readonly Piece[], other: Piece): boolean {
  const areIntegers = own?.type.kind === "integer" && other.type.kind === "integer";
  return areIntegers && next?.latitude === "padding" && next.start === own.end && next.end === other.end;
}

/** Finds a field that only one side has, and that has moved the next ones there. Comparing by offset would blame those. */
function absentField([left, right]: Pair<Piece[]>, owners: Pair<Unaliased>, site: Site): Difference | undefined {
  const [a, b] = [left[0], right[0]];
  if (!a || !b || !isWholeField(a) || !isWholeField(b) || (nameOf(a) !== "" && nameOf(a) === nameOf(b)))
    return undefined;
  if (isInserted(right, left)) return missingField(b, false, owners, site);
  return isInserted(left, right) ? missingField(a, true, owners, site) : undefined;
}

/** Whether the first of `own` stands before the counterpart of the first of `other`, and has none itself. */
function isInserted(own: readonly Piece[], other: readonly Piece[]): boolean {
  const [first, next] = [own[0], other[0]] as [Piece, Piece];
  if (!first.member || !next.member || namesake(first, next.member.owner)) return false;
  if (next.latitude === "bits") return false;
  const siblings = (pieces: readonly Piece[]): Piece[] =>
    pieces.filter(({ member }) => member?.owner === pieces[0]?.member?.owner);
  const [longer, shorter] = [siblings(own), siblings(other)];
  const shapes = (pieces: readonly Piece[]): string =>
    pieces.map(({ type }) => `${type.kind === "float"} ${type.size}`).join();
  const agreesWithout = (): boolean =>
    longer.length === shorter.length + 1 && shapes(longer.slice(1)) === shapes(shorter);
  const field = namesake(next, first.member.owner);
  // A new field may have been cut from reserved room, but then the end has not moved.
  if (next.latitude === "padding") {
    return Boolean(field) && !first.latitude && longer.at(-1)?.end !== shorter.at(-1)?.end && agreesWithout();
  }
  if (field) {
    // An integer that holds bit-fields is often named after one of them.
    const isInside = Boolean(field.bits) || (first.latitude === "bits" && field.offset < next.end);
    const isLater = field.offset > first.member.field.offset && field.offset > next.member.field.offset;
    const extents = (pieces: readonly Piece[]): string => pieces.map(({ start, end }) => `${start}-${end}`).join();
    return isLater && !isInside && extents(longer) !== extents(shorter);
  }
  // Where the sides name their fields differently, the types must tell: all agree once this one is left out.
  const isPlain = ({ type, latitude }: Piece): boolean => isScalar(type) && !latitude;
  return (
    isPlain(first) && isPlain(next) && !longer[1]?.latitude && shapes([first]) !== shapes([next]) && agreesWithout()
  );
}

function missingField(piece: Piece, isDeclared: boolean, owners: Pair<Unaliased>, site: Site): Difference {
  const members = ordered(isDeclared, piece.member, undefined);
  const { path } = below(site, { kind: "field", members });
  const phrases = ordered(isDeclared, `at offset ${piece.start}`, "missing");
  return { code: "field", severity: "error", path, verb: "is", phrases, types: owners };
}

function ordered<Value>(isDeclared: boolean, own: Value, other: Value): Pair<Value> {
  return isDeclared ? [own, other] : [other, own];
}

/** Finds two fields that each side has in the other's place. */
function misplaced(a: Piece, b: Piece, site: Site): Difference | undefined {
  if (!a.member || !b.member || nameOf(a) === nameOf(b) || !isWholeField(a) || !isWholeField(b)) return undefined;
  if (a.latitude === "padding" || b.latitude === "padding" || a.start !== b.start) return undefined;
  const [own, other] = [a.member, namesake(a, b.member.owner)];
  if (!other || !namesake(b, own.owner) || other.offset === b.member.field.offset) return undefined;
  const counterpart = { owner: b.member.owner, field: other };
  return offsetDifference(
    [own.field.offset, other.offset],
    below(site, { kind: "field", members: [own, counterpart] }),
  );
}

/** Lets a piece that has latitude stand for the bytes that it shares with the other. */
function absorb([left, right]: Pair<Piece[]>): boolean {
  const [a, b] = [left[0], right[0]] as [Piece, Piece];
  const accepts = (own: Piece, other: Piece): boolean => {
    if (own.latitude === "bits")
      return (holdsOnlyIntegers(other.type) || other.type.kind === "pointer") && other.start <= own.start;
    return own.latitude !== undefined && own.start <= other.start && (other.end <= own.end || Boolean(other.latitude));
  };
  if (!accepts(a, b) && !accepts(b, a)) return false;
  const end = Math.min(a.end, b.end);
  for (const [side, piece, other] of [
    [left, a, b],
    [right, b, a],
  ] as const) {
    const isDone = piece.end === end;
    // An integer that holds bit-fields is storage for those that follow, which may share its last byte.
    const keeps = other.latitude === "bits" && piece.latitude !== "bits";
    if (isDone && !(keeps && other.end === end)) side.shift();
    else side[0] = { ...piece, start: keeps ? piece.start : end, begun: true, latitude: piece.latitude ?? "storage" };
  }
  return true;
}

/** Replaces the first piece of one side, by preference the first, with its parts. */
function open(sides: Pair<Piece[]>): boolean {
  for (const side of sides) {
    const parts = side[0] && !side[0].begun && side[0].latitude !== "union" ? partsOf(side[0]) : undefined;
    if (!parts) continue;
    side.splice(0, 1, ...parts);
    return true;
  }
  return false;
}

function offsets([a, b]: Pair<Piece>, site: Site): Difference {
  if (a.start !== b.start) return offsetDifference([a.start, b.start], site);
  const phrase = (piece: Piece): string => (piece.latitude === "bits" ? "a bit-field" : quoted(piece.type));
  return { code: "layout", severity: "error", path: site.path, verb: "is", phrases: [phrase(a), phrase(b)] };
}

/** Describes a piece that lies where the other side has padding, or has ended. */
function unmatched(
  piece: Piece,
  isDeclared: boolean,
  next: Piece | undefined,
  owners: Pair<Unaliased>,
  site: Site,
): Difference {
  const order = <Value>(own: Value, other: Value): Pair<Value> => ordered(isDeclared, own, other);
  const owner = next?.member?.owner ?? owners[isDeclared ? 1 : 0];
  const last = "fields" in owner ? owner.fields.at(-1) : undefined;
  const flexible = last?.type.size === 0 && plainName(last.name) === nameOf(piece) ? last : undefined;
  const field = namesake(piece, owner) ?? (piece.type.kind === "pointer" ? flexible : undefined);
  const here = below(site, { kind: "field", members: order(piece.member, field && { owner, field }) });
  if (field && piece.member && !piece.begun && field.type.size !== piece.member.field.type.size) {
    return sizeDifference(order(piece.member.field.type, field.type), here);
  }
  if (field && piece.member && field.offset !== piece.member.field.offset) {
    return offsetDifference(order(piece.member.field.offset, field.offset), here);
  }
  // Reading only the start of what the other side made harms nothing.
  const isLent = !isDeclared && isLentByDefinition(site.path);
  const isLater =
    !next && site.referenced && (isVersioned(owners) || isLent) && piece.start >= owners[isDeclared ? 1 : 0].size;
  return { ...missingField(piece, isDeclared, owners, site), path: here.path, severity: isLater ? "warning" : "error" };
}

/** A struct that starts by telling its own version or size may have grown at its end in another release. */
function isVersioned(types: Pair<Unaliased>): boolean {
  return types.every((type) => {
    const first = type.kind === "struct" ? type.fields[0] : undefined;
    return (
      first !== undefined &&
      holdsOnlyIntegers(first.type) &&
      /^(age|(api|abi|struct|i|n)?version|(struct|cb)size|sizeof\w*)$/.test(plainName(first.name))
    );
  });
}
