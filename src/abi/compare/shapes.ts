// The idioms by which one language stands in for the other's types.
import { counted } from "../../base/text.js";
import { type Field, shortName, type Type, type Unaliased, unaliased } from "../types.js";

export function filled(fields: readonly Field[]): Field[] {
  return fields.filter((field) => field.type.size > 0 && field.bits?.width !== 0);
}

/** Gives the fields of a struct, of a union, or of all the variants of an enum. */
export function allFields(type: Unaliased): Field[] {
  if (type.kind === "variants") return type.variants.flatMap(({ fields }) => fields);
  return "fields" in type ? type.fields : [];
}

/** Gives the types that it holds, points to, takes or returns. */
export function innerTypes(type: Type): Type[] {
  if ("target" in type) return [type.target];
  if (type.kind === "array") return [type.element];
  if (type.kind === "function") return [...(type.parameters ?? []), type.result];
  return allFields(type).map((field) => field.type);
}

/** Gives the only field that takes up room, if it takes up all of it. */
export function soleField(type: Type): Field | undefined {
  const bare = unaliased(type);
  const [only, other] = filled(allFields(bare));
  return only && !other && !only.bits && only.type.size === bare.size ? only : undefined;
}

/** Gives a type without what leaves no trace at run time: aliases, transparent wrappers, the `Option` around a pointer. */
export function essence(type: Type): Unaliased {
  const bare = unaliased(type);
  const isNullable = bare.kind === "variants" && bare.variants.length === 2;
  const inner = isNullable || ("repr" in bare && bare.repr === "transparent") ? soleField(bare) : undefined;
  const content = inner && essence(inner.type);
  return content && !(isNullable && hasSpareValues(content)) ? content : bare;
}

/** Rust promises that `None` is zero, as for a pointer or a `NonZero`, but not which other spare value it takes. */
function hasSpareValues(type: Unaliased): boolean {
  return type.kind === "integer" ? Boolean(type.boolean) || type.name === "char" : type.kind === "enum";
}

/** Whether it is, holds, points to or passes a float that stable Rust has no type for, such as `long double`. */
export function involvesForeignFloat(type: Type): boolean {
  if (type.kind === "float") return type.size !== 4 && type.size !== 8;
  // Any other struct has a name to be written by.
  return (!("repr" in type) || type.name.endsWith("_Complex")) && innerTypes(type).some(involvesForeignFloat);
}

export function isScalar({ kind }: Unaliased): boolean {
  return kind === "integer" || kind === "enum" || kind === "float" || kind === "pointer";
}

export function isByte(type: Type): boolean {
  const bare = essence(type);
  // C++'s `std::byte` is an enum without values.
  return (
    bare.size === 1 && (bare.kind === "integer" ? !bare.boolean : bare.kind === "enum" && bare.values.length === 0)
  );
}

export function innermostElement(type: Type): Unaliased {
  const bare = essence(type);
  return bare.kind === "array" ? innermostElement(bare.element) : bare;
}

/** Whether any bits at all are a value of this type, and it is never passed as a float. */
export function holdsOnlyIntegers(type: Type): boolean {
  const bare = innermostElement(type);
  if (bare.kind === "struct" || bare.kind === "union") {
    return filled(bare.fields).every((field) => holdsOnlyIntegers(field.type));
  }
  return bare.kind === "integer" || bare.kind === "enum";
}

/** Gives the array that is all of a struct, through any number of wrappers. */
export function soleArray(type: Type): Field | undefined {
  const [only, other] = filled(allFields(essence(type)));
  if (!only || other) return undefined;
  return essence(only.type).kind === "array" ? only : soleArray(only.type);
}

/**
 * Whether a struct only reserves room, as bindgen writes a type that it cannot spell. An array of signed numbers is
 * real data.
 */
export function isBlob(type: Type): boolean {
  const array = soleArray(type);
  const element = array && innermostElement(array.type);
  return element?.kind === "integer" && (!element.signed || element.size === 1 || Boolean(array?.name.startsWith("_")));
}

/** Whether a type is empty or has only a placeholder, as one has that its side only points to. */
export function isOpaque(type: Unaliased): boolean {
  if (type.kind === "opaque") return true;
  if (type.kind === "enum") {
    const { size, values } = type;
    return size === 0 || (size === 1 && values.length > 0 && values.every(({ name }) => name.startsWith("_")));
  }
  if (!("repr" in type)) return false;
  const all = allFields(type);
  const isStub = ({ name, type: inner }: Field): boolean => inner.size === 0 || (name.startsWith("_") && isByte(inner));
  const only = soleField(type);
  if (only && essence(only.type).kind === "integer" && /^(_*(unused|dummy)|_+(opaque|priv(ate)?))$/.test(only.name))
    return true;
  return type.size === 0 || (type.size === 1 && all.length > 0 && all.every(isStub));
}

export function lacksLayout(type: Unaliased): boolean {
  return type.size > 0 && (type.kind === "enum" ? Boolean(type.loose) : "repr" in type && type.repr === "Rust");
}

/** Whether it is the language's or the standard library's, and so cannot be given a `repr`. */
export function isBuiltIn({ name }: Type): boolean {
  return /^(core|alloc|std)::|^[&*(]/.test(name);
}

/** Whether a name on the way to the type says that it holds an address. */
export function isAddressSized(type: Type): boolean {
  return /^(usize|isize|_*u?intptr_t)$/.test(type.name) || (type.kind === "alias" && isAddressSized(type.target));
}

/** Gives the same for `mp_size`, `_mp_size` and `mpSize`, and for `type` and bindgen's `type_`. */
export function plainName(name: string): string {
  return name.replaceAll("_", "").toLowerCase();
}

/** Gives `point` for `struct point`, `point_t` and `point_s`. */
export function undecorated(typeName: string): string {
  return typeName.replace(/^(struct|union) |_(t|s|st)$/g, "");
}

/** Gives a name's words in lower case, whether underscores or capitals set them apart. */
export function wordsOf(name: string): string[] {
  return name
    .split(/_+|(?<=[A-Za-z\d])(?=[A-Z][a-z])/)
    .filter(Boolean)
    .map((word) => word.toLowerCase());
}

export function quoted(type: Type): string {
  return `\`${shortName(type)}\``;
}

export function bytes(count: number): string {
  return counted(count, "byte");
}
