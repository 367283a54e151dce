// What the readers offer the check. Listing symbols is cheap; finding their types may run a compiler.

import type { Position, Suggestion } from "../base/diagnostic.js";
import type { Difference } from "./compare/difference.js";
import type { Field, Type } from "./types.js";

export type Language = "Rust" | "C" | "C++" | "LLVM IR";

/** A crate, a C source, a set of headers or a library. */
export interface Source<Own extends Entry = Entry> {
  /** The name in messages, such as "crate `app`" or "libc's headers". */
  name: string;
  entries: Own[];
  /** Gives, for each entry, a function's type or the type of a static's content. May throw a `CheckFailure`. */
  describe(entries: readonly Own[]): Promise<Description[]>;
  locate(entry: Own, part?: Part): Position | undefined;
  locateType(type: Type, field?: Field): Position | undefined;
  /**
   * Set for an object that stands in for its source. It can only show that the two sides agree; for all else the
   * source is read, so that no finding depends on whether there was an object. May throw a `CheckFailure`.
   */
  inFull?(): Promise<Source>;
  /** Set for headers that rabi found by itself. */
  chosen?: ChosenHeaders;
  /** Gives its constants, as the entries of a source of their own. May throw a `CheckFailure`. */
  constants?(): Promise<Source>;
  /** Gives its structs in the same way, each with the type of a pointer to it. */
  structs?(): Promise<Source>;
  /** Gives, for each name, the entry that a macro or an `asm` label sends it to, if that has another symbol. */
  renamed?(names: readonly string[]): Promise<(Own | undefined)[]>;
  /** Gives the edit that ends a difference, where only one can be meant and the file is the user's. */
  correct?(entry: Own, difference: Difference): Suggestion | undefined;
}

export interface ChosenHeaders {
  /** As a `[native]` table would name it. */
  library: string;
  /** As written after `#include`. */
  headers: string[];
  files: string[];
  /** The macros without which they hide some of the symbols. */
  defines: string[];
  /** Whether they were installed in one package with the library, which leaves no doubt that they are its own. */
  isPackaged: boolean;
}

/** One function or static, as one source has it. */
export interface Entry {
  symbol: string;
  role: "declaration" | "definition" | "weak-definition";
  /** It is set where the source tells the kind without a compiler. */
  kind?: "function" | "static" | "constant" | "struct";
  /** Whether it comes from one of the system's headers. */
  system?: boolean;
  /** Whether it lies in an `extern "Rust"` block, where only the very same types will do. */
  exact?: boolean;
  /** Whether it is an import from a WebAssembly module, and so not libc's. */
  imported?: boolean;
  /** Set for a function that its crate only ever casts to an address. `bare` has no arguments and no result. */
  addressOnly?: "bare" | "typed" | undefined;
  /** Whether it is looked up while the program runs, and not linked. */
  loaded?: boolean;
  /** Why it cannot be compared with anything, where that is known beforehand. */
  obstacle?: string | undefined;
  /** Set for a constant that nothing outside its file or crate can name. */
  private?: boolean;
}

export type Part = { parameter: number } | "result";

export interface Description {
  language: Language;
  type: Type;
  parameterNames: readonly string[];
  /** Whether a static has a copy for each thread. Undefined where that is not known. */
  threadLocal?: boolean;
  /** For each parameter that C writes as an array, its length. */
  parameterLengths?: readonly (number | undefined)[];
  /** A constant's value, in 64 bits. */
  value?: bigint;
}

/** Gives the name under which a symbol is defined: `memcpy` for `memcpy@GLIBC_2.2.5`. */
export function unversioned({ symbol }: Entry): string {
  return symbol.includes("@") ? symbol.replace(/(?<=^\w+)@@?[A-Za-z][\w.]*$/, "") : symbol;
}
