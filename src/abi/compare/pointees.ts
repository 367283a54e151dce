// What two pointers point to. Only the address crosses, so a side may know less of the target, or keep more room.
import type { Field, PointerType, Type, Unaliased } from "../types.js";
import { below, type Comparer, type Pair, type Site } from "./difference.js";
import { kindDifference, reprDifference, sizeDifference } from "./scalars.js";
import {
  allFields,
  essence,
  filled,
  innermostElement,
  isBlob,
  isBuiltIn,
  isByte,
  isOpaque,
  isScalar,
  lacksLayout,
  plainName,
  soleArray,
} from "./shapes.js";
import { compareSignatures } from "./signatures.js";

export function comparePointees(comparer: Comparer, pointers: Pair<PointerType>, at: Site): void {
  const site = {
    ...below(at, { kind: "pointee", writable: !pointers[0].constant && !pointers[1].constant }),
    referenced: true,
  };
  const targets = [pointers[0].target, pointers[1].target] as const;
  if (isRoomFor(essence(targets[0]), essence(targets[1]))) return;
  if (isTooSmallFor(essence(targets[0]), essence(targets[1]))) {
    comparer.report(sizeDifference(targets, site));
    return;
  }
  if (isStream(targets[1]) && "fields" in essence(targets[0])) return;
  if (isHandleFor(essence(targets[0]), essence(targets[1]))) return;
  const types = withoutDecay(targets, !pointers[0].name.startsWith("&"));
  const [a, b] = [essence(types[0]), essence(types[1])];
  if (a.kind === "void" || b.kind === "void" || isSocketAddress(a, b)) return;

  if (isOpaque(a) || isOpaque(b)) {
    // One `*` too few.
    if (a.kind === "pointer" || b.kind === "pointer") comparer.report(kindDifference(types, site));
  } else if (a.kind === "function" && b.kind === "function") {
    compareSignatures(comparer, [a, b], site);
  } else if (isTextForTexts(a, b) || isTextForTexts(b, a)) {
    comparer.report(kindDifference(types, site));
  } else if (isByte(a) || isByte(b)) {
    // Anything can be read as bytes. But a `String` is not its text, and a wider number overruns one byte.
    const isText = !comparer.options.bothRust && [a, b].some((type) => lacksLayout(type) && isBuiltIn(type));
    if (isText || (lacksLayout(a) && !comparer.options.bothRust))
      comparer.report(reprDifference([a, b], site, !isText));
    else if (isScalar(b) && b.size > 1 && pointers[0].name.startsWith("&")) {
      // A reference is to that one byte.
      comparer.report(sizeDifference(types, site));
    } else if (isScalar(b) && b.size > 1 && !pointers[1].constant) {
      comparer.report({ ...sizeDifference(types, site), severity: "warning" });
    }
  } else if (!startsWith(comparer, a, types[1], site)) comparer.value(types, site);
}

/** POSIX's `struct sockaddr` stands for the address of any family, each of which starts as it does. */
function isSocketAddress(declared: Unaliased, defined: Unaliased): boolean {
  if (defined.name !== "struct sockaddr" || declared.size <= defined.size || lacksLayout(declared)) return false;
  return declared.kind === "struct" && declared.fields[0]?.type.size === allFields(defined)[0]?.type.size;
}

/**
 * Whether `char *` stands for `char **`. An unsigned byte is not taken for a character, since it may stand for
 * anything.
 */
function isTextForTexts(one: Unaliased, other: Unaliased): boolean {
  const isCharacter = (type: Unaliased): boolean => type.kind === "integer" && isByte(type) && type.signed !== false;
  return isCharacter(one) && other.kind === "pointer" && isCharacter(essence(other.target));
}

/** Whether the declaration only keeps room, and enough of it, for a struct that it does not spell out. */
function isRoomFor(declared: Unaliased, defined: Unaliased): boolean {
  const isRoom = declared.kind === "array" ? innermostElement(declared).kind === "integer" : isBlob(declared);
  return isRoom && "fields" in defined && !soleArray(defined) && declared.size >= defined.size;
}

/** An array of bytes would pass for any struct, but it says how much room there is. One element is a placeholder. */
function isTooSmallFor(declared: Unaliased, defined: Unaliased): boolean {
  if (declared.kind !== "array" || declared.count < 2 || !isByte(innermostElement(declared))) return false;
  return "fields" in defined && declared.size < defined.size;
}

/** Whether it is like `struct Engine(c_int)`, which no other module can make, and whose number only gives it a size. */
function isHandleFor(declared: Unaliased, defined: Unaliased): boolean {
  const only = declared.kind === "struct" && declared.fields.length === 1 ? declared.fields[0] : undefined;
  if (only?.name !== "__0" || only.public || essence(only.type).kind !== "integer") return false;
  return "fields" in defined && defined.size > declared.size;
}

/** Only libc looks into a `FILE`, so bindings that spell out another system's do no harm. */
function isStream(type: Type): boolean {
  return type.kind === "alias" && (type.name === "FILE" || isStream(type.target));
}

/** Whether a struct holds nothing but numbers like `word`, in arrays. */
function isMadeOf(type: Unaliased, word: Unaliased): boolean {
  const isArrayOfWords = ({ type: inner }: Field): boolean => {
    const element = innermostElement(inner);
    if (element.kind === "struct") return isMadeOf(element, word);
    return essence(inner).kind === "array" && element.kind === word.kind && element.size === word.size;
  };
  return type.kind === "struct" && type.size > 0 && filled(type.fields).every(isArrayOfWords);
}

/** A pointer to an array is one to its first element, unless both sides give a length. */
function withoutDecay(types: Pair<Type>, isRaw: boolean): Pair<Type> {
  const [a, b] = [essence(types[0]), essence(types[1])];
  if (a.kind === "array" && b.kind === "array" && a.count > 0 && b.count > 0) return types;
  // `cpu_set_t` is only an array of words.
  const words = a.kind === "integer" && b.kind === "struct" ? soleArray(b) : undefined;
  if (words && innermostElement(words.type).size === a.size) return [types[0], innermostElement(words.type)];
  if (isRaw && (a.kind === "integer" || a.kind === "float") && isMadeOf(b, a)) return [types[0], types[0]];
  if (a.kind === "array" && a.size === b.size && "fields" in b && isScalar(innermostElement(a))) return types;
  return [a.kind === "array" ? innermostElement(a) : types[0], b.kind === "array" ? innermostElement(b) : types[1]];
}

/** A struct may stand for the base struct that it starts with, or for an array of the numbers that it is made of. */
function startsWith(comparer: Comparer, declared: Unaliased, defined: Type, site: Site): boolean {
  if (declared.kind !== "struct" || lacksLayout(declared) || declared.size <= defined.size) return false;
  const fields = filled(declared.fields);
  const fits = (type: Type): boolean => comparer.passes(() => comparer.value([type, defined], { path: site.path }));
  if (isScalar(essence(defined))) return fields.every(({ type }) => fits(innermostElement(type)));
  const [base] = fields;
  // If the other side starts with the same field, it is the same struct, and has lost the rest.
  const firstName = (type: Type): string => plainName(allFields(essence(type))[0]?.name ?? "");
  if (!base || (firstName(defined) === firstName(declared) && firstName(defined) !== firstName(base.type)))
    return false;
  return essence(base.type).kind === "struct" && fits(base.type);
}
