// What is known of a type from its name in MIR. Each answer errs on the side that gives no warning.

import { type CrateIndex, type Found, lookUp } from "./crate-index.js";
import { elementOf, isStandard, isVoid, listed, namedType, pointerOf } from "./mir-names.js";
import type { TypeDefinition } from "./type-definitions.js";

const PRIMITIVE = /^([iuf]\d+|[iu]size|bool|char|str)$/;
/** The standard library's types that are laid out as their argument is. */
const TRANSPARENT = /^(MaybeUninit|ManuallyDrop|UnsafeCell|Cell|Wrapping|Saturating|Reverse|Pin)$/;
/** Those whose layout it documents, or that only stand for bytes. */
const LAID_OUT =
  /^(c_void|CStr|OsStr|Path|NonNull|Box|NonZero\w*|Atomic\w*|Phantom\w+|Ordering|IoSlice(Mut)?|VaList\w*|(Owned|Borrowed)(Fd|Handle|Socket))$/;
/** Those through which a shared reference may lead to memory that can be changed. */
const SHARED_MUTABLE = /^(\w*Cell|Atomic\w*|Mutex|RwLock|Once\w*|Arc|Rc|Weak|NonNull)$/;
/** Aliases and fields may lead in a circle, since names are matched loosely. */
const DEEPEST = 8;

function definitionOf(crate: CrateIndex, type: string, depth: number): Promise<Found<TypeDefinition> | undefined> {
  const path = namedType(type.replace(/^::/, ""))?.path;
  const isBuiltIn = !path || PRIMITIVE.test(type) || isStandard(type.replace(/^::/, "")) || depth > DEEPEST;
  return isBuiltIn ? Promise.resolve(undefined) : lookUp(crate, path, (one) => one.types(), depth > 0);
}

async function every<Item>(items: readonly Item[], test: (item: Item) => Promise<boolean>): Promise<boolean> {
  return (await Promise.all(items.map(test))).every(Boolean);
}

/** Gives the type itself, or the one that it wraps, if Rust is free to lay that out as it likes. */
export async function partWithoutLayout(crate: CrateIndex, type: string): Promise<string | undefined> {
  const element = elementOf(type);
  if (element !== undefined) return partWithoutLayout(crate, element);
  const target = pointerOf(type)?.target;
  if (target !== undefined) return isUnsized(target) ? type : undefined;
  if (type.startsWith("(")) return !type.startsWith("(dyn ") && listed(type.slice(1, -1)).length > 1 ? type : undefined;
  const named = namedType(type);
  if (!named) return undefined;
  const found = isStandard(type) ? undefined : await definitionOf(crate, type, 0);
  if (found) {
    const isFree = found.items.every(({ kind, hasLayout }) => kind !== "type" && !hasLayout);
    return isFree && !(await isOpaque(crate, type)) ? type : undefined;
  }
  const [name = "", inner = ""] = [named.path.at(-1), named.arguments[0]];
  if (!isStandard(type) || LAID_OUT.test(name) || named.path.some((part) => /^(raw|arch|simd)$/.test(part)))
    return undefined;
  if (TRANSPARENT.test(name)) return partWithoutLayout(crate, inner);
  // Around a pointer, and around what may hold one, `None` is promised to be null.
  if (name === "Option") return PRIMITIVE.test(inner) || /^\*/.test(inner) ? type : partWithoutLayout(crate, inner);
  return type;
}

function isUnsized(type: string): boolean {
  return type === "str" || /^\(?dyn /.test(type) || (elementOf(type) !== undefined && !/; [^;\]]*\]$/.test(type));
}

/** Whether the type only stands for something that Rust never looks into. */
export async function isOpaque(crate: CrateIndex, type: string, depth = 0): Promise<boolean> {
  if (isVoid(type) || /; 0(usize)?\]$/.test(type)) return true;
  const named = namedType(type.replace(/^::/, ""));
  const name = named?.path.at(-1) ?? "";
  if (name.startsWith("Phantom")) return true;
  if (TRANSPARENT.test(name)) return isOpaque(crate, named?.arguments[0] ?? "", depth);
  const found = await definitionOf(crate, type, depth);
  if (!found) return false;
  return every(found.items, async ({ kind, parts }) =>
    kind === "enum"
      ? parts.every((variant) => variant.startsWith("_"))
      : every(parts, (part) => isOpaque(found.crate, part, depth + 1)),
  );
}

/** Whether C looks into what a pointer to this type points to. */
export async function hasContent(crate: CrateIndex, type: string): Promise<boolean> {
  if (PRIMITIVE.test(type) || pointerOf(type) || elementOf(type)) return !(await isOpaque(crate, type));
  const found = await definitionOf(crate, type, 0);
  return found?.items.every(({ hasLayout }) => hasLayout) === true && !(await isOpaque(crate, type));
}

/** Whether nothing may be changed through a shared reference to the type. A type parameter may be anything. */
export async function isFrozen(
  crate: CrateIndex,
  type: string,
  depth = 0,
  seen = new Set<TypeDefinition>(),
): Promise<boolean> {
  if (PRIMITIVE.test(type) || /^[*&]|\bfn ?\(/.test(type)) return true;
  const element = elementOf(type);
  if (element !== undefined) return isFrozen(crate, element, depth, seen);
  if (/^\((?!dyn )/.test(type)) return every(listed(type.slice(1, -1)), (part) => isFrozen(crate, part, depth, seen));
  const named = namedType(type.replace(/^::/, ""));
  if (!named || SHARED_MUTABLE.test(named.path.at(-1) ?? "")) return false;
  if (!(await every(named.arguments, (part) => isFrozen(crate, part, depth, seen)))) return false;
  const found = await definitionOf(crate, type, depth);
  // In a definition's text, a name that is not found is an import from the standard library, or a parameter.
  if (!found) return depth > 0 || isStandard(type) || /^\d/.test(type);
  // Each definition is opened once, or a type with several fields of its own type would take exponential time.
  const fresh = found.items.filter((item) => !seen.has(item));
  for (const item of fresh) seen.add(item);
  return every(fresh, async ({ kind, parts }) =>
    kind === "enum"
      ? !parts.some((variant) => variant.split(/\W+/).some((word) => SHARED_MUTABLE.test(word)))
      : every(parts, (part) => isFrozen(found.crate, part, depth + 1, seen)),
  );
}
