// The names of a baseline's types, apart from what differs by the language, the compiler or the order of reading.

import { ANONYMOUS_KEY, type LibraryInterface, type StoredType } from "./format.js";

const TAG = /^(struct|union|enum)_/;

export class TypeNames {
  readonly #types: Map<string, StoredType>;

  constructor(types: LibraryInterface["types"]) {
    this.#types = new Map(Object.entries(types));
  }

  get(key: string): StoredType | undefined {
    return this.#types.get(key);
  }

  /**
   * Gives a type's text without the numbers that tell namesakes apart. Each C source has its own copy of a header's
   * types.
   */
  shown(type: string): string {
    return type.replace(/\b(\w+)_\d+\b/g, (key, stem: string) => (this.#types.has(stem) ? stem : key));
  }
}

/** Whether C names it with `struct`, `union` or `enum`. */
export function isTagged(name: string): boolean {
  return TAG.test(name);
}

/** `struct_point` is Rust's `point`. A type without a name cannot be said to have another. */
export function areNamesakes(...names: readonly [string, string]): boolean {
  // Earlier releases keyed an anonymous type by its keyword alone.
  const isAnonymous = (name: string): boolean => name.startsWith(ANONYMOUS_KEY) || /^(struct|union|enum)$/.test(name);
  // gcc calls the struct behind `va_list` "typedef __va_list_tag __va_list_tag".
  const [first, second] = names.map((name) => name.replace(TAG, "").replace(/^typedef_(\w+)_\1$/, "$1"));
  return first === second || names.some(isAnonymous);
}

/** Whether the type is libc's `FILE`, whose fields are private and differ between the machines that built two libraries. */
export function isLibcsFile(name: string): boolean {
  return /^(struct_)?(_IO_FILE|__sFILE|_iobuf)$|^FILE$/.test(name);
}

/**
 * Whether a field's name is another spelling of its old one. bindgen adds `_` to a keyword and numbers the anonymous
 * members, and libc puts `__` before a field that the chosen standard lacks.
 */
export function isRespelling(name: string, old: string): boolean {
  const bare = (text: string): string => text.replace(/^__bindgen_anon_\d+$|^__|_$/g, "");
  return bare(name) === bare(old);
}
