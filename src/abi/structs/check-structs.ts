// The structs that no signature pairs, as where they travel behind `void *`, against C's of the same names.

import { addTo, reachable } from "../../base/collections.js";
import { type CrateItemsByName, checkByName } from "../by-name.js";
import type { Occurrence, SymbolCheck } from "../check.js";
import { checkPairings } from "../check.js";
import type { LinkSources } from "../check-link.js";
import type { Difference, Pair, Step } from "../compare/difference.js";
import { essence, innerTypes } from "../compare/shapes.js";
import type { AbiTarget } from "../compare/target.js";
import { shortName, type Type } from "../types.js";

/** `checks` are those of the link's symbols. */
export function checkStructs(checks: readonly SymbolCheck[], link: LinkSources): Promise<SymbolCheck[]> {
  return checkByName("struct", checks, link, (items) => checkCrate(items, link.target));
}

async function checkCrate(
  { own, symbols: pairs, theirs }: CrateItemsByName,
  target: AbiTarget,
): Promise<SymbolCheck[]> {
  const [inRust, inC] = [namesReached(pairs.map(([side]) => side.type)), namesReached(pairs.map(([, c]) => c.type))];
  // Where only Rust's signature has the struct, C's has `void *`.
  const takenAsVoid = namesReached(pairs.flatMap(([rust, c]) => behindVoid(rust.type, c.type)));
  const open = own.entries.filter(({ symbol }) => {
    const name = folded(symbol);
    return !inRust.has(name) || (takenAsVoid.has(name) && !inC.has(name));
  });
  if (open.length === 0) return [];

  const byName = new Map<string, Occurrence[]>();
  for (const source of await theirs()) {
    for (const entry of source.entries) addTo(byName, folded(entry.symbol), { source, entry });
  }
  const pairings = open.flatMap((entry): Pair<Occurrence>[] => {
    const namesakes = byName.get(folded(entry.symbol)) ?? [];
    const other = namesakes.find((occurrence) => occurrence.entry.symbol === entry.symbol) ?? namesakes[0];
    return other ? [[{ source: own, entry }, other]] : [];
  });
  const isOpen = (struct: Type): boolean => open.some(({ symbol }) => symbol === shortName(struct));
  const isPaired = (struct: Type): boolean => inRust.has(folded(shortName(struct))) && !isOpen(struct);
  return (await checkPairings(pairings, target)).filter(isOneStruct).map((check) => asAdvice(check, isPaired));
}

/** `SockLinger` may stand for `struct sock_linger`, for `_sock_linger` and for `sock_linger_t`. */
function folded(name: string): string {
  return name.replace(/^(struct|union) |_t$|_/g, "").toLowerCase();
}

function namesReached(types: readonly Type[]): Set<string> {
  const named = reachable(types, innerTypes).filter(({ kind }) => ["struct", "union", "alias"].includes(kind));
  return new Set(named.map((type) => folded(shortName(type))));
}

/** Gives those of a Rust function's arguments and result for which C has `void *`. */
function behindVoid(rust: Type, c: Type): Type[] {
  const [own, theirs] = [innerTypes(essence(rust)), innerTypes(essence(c)).map(essence)];
  return own.filter((_, at) => {
    const other = theirs[at];
    return other?.kind === "pointer" && essence(other.target).kind === "void";
  });
}

/** Whether the two are one struct. A name may be shared by chance, but hardly half of the fields' names too. */
function isOneStruct({ sides }: SymbolCheck): boolean {
  const [rust = [], c = []] = (sides ?? []).map(({ type }) => {
    const struct = type.kind === "pointer" ? essence(type.target) : type;
    return "fields" in struct ? struct.fields.map(({ name }) => folded(name)) : [];
  });
  const shared = rust.filter((name) => c.includes(name)).length;
  return shared > 0 && 2 * shared >= Math.min(rust.length, c.length);
}

/**
 * Nothing shows that the struct crosses, nor in which direction, so only its layout counts, and as a heuristic. What
 * is wrong in a struct that a signature has paired was told there.
 */
function asAdvice(check: SymbolCheck, isPaired: (struct: Type) => boolean): SymbolCheck {
  const isTold = (step: Step): boolean =>
    step.kind === "field" && Boolean(step.members[0] && isPaired(step.members[0].owner));
  const differences = check.differences
    .filter((one) => one.severity === "error" && !one.path.some(isTold) && !isHarmless(one))
    .filter((one) => !liesBehindPointer(one))
    .map((one) => ({ ...one, path: one.path.slice(1), severity: "warning", heuristic: true }) as const);
  return { ...check, differences };
}

/** A struct that this one points to is paired by its own name. The first step is the probe's pointer. */
function liesBehindPointer({ path, types }: Difference): boolean {
  const isStruct = types !== undefined && "fields" in essence(types[0]);
  return path.some(
    ({ kind }, at) => at > 0 && kind === "pointee" && (path[at + 1] ? path[at + 1]?.kind === "field" : isStruct),
  );
}

/** Releases of a library differ in the fields that are reserved to it, and in those that it puts into padding. */
function isHarmless({ path, code, types }: Difference): boolean {
  const step = path.findLast(({ kind }) => kind === "field");
  if (step?.kind === "field" && step.members.every((member) => !member || /^__\D/.test(member.field.name))) return true;
  const [rust, c] = (types ?? []).map(essence);
  if (code !== "field" || rust?.kind !== "struct" || c?.kind !== "struct" || rust.size !== c.size) return false;
  return c.fields.every(({ offset, type }) =>
    rust.fields.some((own) => own.offset === offset && own.type.size === type.size),
  );
}
