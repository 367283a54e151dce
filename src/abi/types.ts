// The one model of types, for every language. Sizes and offsets are the compilers' own, in bytes. It may hold cycles.

export type Type =
  | VoidType
  | IntegerType
  | FloatType
  | EnumType
  | PointerType
  | FunctionType
  | ArrayType
  | RecordType
  | VariantsType
  | AliasType
  | OpaqueType
  | UnknownType;

interface Common {
  /** As its language spells it. A Rust type has its whole path, so equal names mean the same type. */
  name: string;
  size: number;
  /** Always known for Rust's aggregates; for C's only where the source asks for one. */
  align?: number;
  /** Where C defines it. */
  place?: Place;
}

export interface Place {
  file: string;
  line: number;
}

/** C's `void`; Rust's `()`, `!` and `c_void`. */
export interface VoidType extends Common {
  kind: "void";
}

export interface IntegerType extends Common {
  kind: "integer";
  /** Undefined where a sign has no meaning, or the language leaves it open. */
  signed: boolean | undefined;
  boolean?: boolean;
}

export interface FloatType extends Common {
  kind: "float";
}

export interface EnumType extends Common {
  kind: "enum";
  /** The values are decimal text, as they may not fit a number. */
  values: { name: string; value: string }[];
  /** Set for a Rust enum without a `repr`, whose size is rustc's choice. */
  loose?: boolean;
}

export interface PointerType extends Common {
  kind: "pointer";
  target: Type;
  /** Whether the target is read-only. */
  constant: boolean;
}

export interface FunctionType extends Common {
  kind: "function";
  /** Undefined for C's `f()`, which says nothing of them. */
  parameters: Type[] | undefined;
  result: Type;
  variadic: boolean;
  /** In Rust's words: "C", "Rust", "stdcall". Undefined where the compiler does not record it. */
  convention: string | undefined;
}

export interface ArrayType extends Common {
  kind: "array";
  element: Type;
  /** 0 also where the length is left open. */
  count: number;
}

export interface Field {
  name: string;
  offset: number;
  type: Type;
  /** A bit-field's first bit within the byte at `offset`, and its width. */
  bits?: { start: number; width: number };
  /** Set for a Rust field that is `pub`. */
  public?: boolean | undefined;
  place?: Place;
}

/** What fixes a layout. Debug information does not say, so it is "unknown" for most types of other crates. */
export type Repr = "C" | "transparent" | "Rust" | "unknown";

/** `words` are those in a Rust type's `repr` attributes. */
export function reprOf(words: readonly string[]): Repr {
  if (words.includes("transparent")) return "transparent";
  return words.some((word) => /^(C|[iu](\d+|size))$/.test(word)) ? "C" : "Rust";
}

export interface RecordType extends Common {
  kind: "struct" | "union";
  /** In the order of the source. */
  fields: Field[];
  repr: Repr;
  /** Set for a C++ class that is passed by its address, as one with a destructor is. */
  indirect?: boolean;
}

/** A Rust enum that carries data, or has no variants. */
export interface VariantsType extends Common {
  kind: "variants";
  /** May lie inside a field of a variant, as in `Option<&T>`. */
  tag: Field | undefined;
  /** Offsets count from the start of the enum. `value` is the tag's, as in `EnumType`; one that holds the tag has none. */
  variants: { name: string; fields: Field[]; value?: string }[];
  repr: Repr;
}

/** A `typedef`, or a qualifier such as `const`. */
export interface AliasType extends Common {
  kind: "alias";
  target: Type;
}

/** Declared but not defined. */
export interface OpaqueType extends Common {
  kind: "opaque";
}

export interface UnknownType extends Common {
  kind: "unknown";
  reason: string;
  /** Set where the check broke down, as opposed to meeting one of its limits. */
  failed?: boolean;
}

export const VOID: VoidType = { kind: "void", name: "void", size: 0 };

export function unknownType(reason: string, name = "?"): UnknownType {
  return { kind: "unknown", name, size: 0, reason };
}

export function failedType(reason: string): UnknownType {
  return { ...unknownType(reason), failed: true };
}

export type Unaliased = Exclude<Type, AliasType>;

export function unaliased(type: Type): Unaliased {
  return type.kind === "alias" ? unaliased(type.target) : type;
}

/** Gives a name as people write it: `Option<&Node>` for `core::option::Option<&app::Node>`. */
export function shortName(type: Type): string {
  return type.name.replace(/(?:[\p{XID_Continue}#]+::)+/gu, "").replaceAll(", Global>", ">");
}

/** Gives a Rust type's path without its generic arguments. */
export function pathOf(type: Type): string[] {
  return (type.name.split("<", 1)[0] ?? "").split("::");
}
