// What the readers offer the check. Listing symbols is cheap; finding their types may run a compiler.
import type { Position } from "../base/diagnostic.js";
import type { Field, Type } from "./types.js";

export type Language = "Rust" | "C" | "C++" | "LLVM IR";

/** A crate, a C source, a set of headers or a library. */
export interface Source<Own extends Entry = Entry> {
  /** For people: "crate `app`", "libc's headers". */
  name: string;
  entries: Own[];
  /** For each entry, a function's type or the type of a static's content. May throw a `CheckFailure`. */
  describe(entries: readonly Own[]): Promise<Description[]>;
  locate(entry: Own, part?: Part): Position | undefined;
  locateType(type: Type, field?: Field): Position | undefined;
}

/** One function or static, as one source has it. */
export interface Entry {
  symbol: string;
  role: "declaration" | "definition" | "weak-definition";
  /** Where the source tells without a compiler. */
  kind?: "function" | "static";
  /** Whether it comes from one of the system's headers. */
  system?: boolean;
  /** Whether it lies in an `extern "Rust"` block, where only the very same types will do. */
  exact?: boolean;
  /** Whether it is an import from a WebAssembly module, and so not libc's. */
  imported?: boolean;
}

export type Part = { parameter: number } | "result";

export interface Description {
  language: Language;
  type: Type;
  parameterNames: readonly string[];
  /** Whether a static has a copy for each thread. Undefined where that is not known. */
  threadLocal?: boolean;
}
