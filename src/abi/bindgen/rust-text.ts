// Makes bindgen's output fit for `include!` in any crate, whichever release of bindgen wrote it.

import { type TextEdit, withEdits } from "../../base/text-edits.js";
import { type Token, tokenize } from "../../scan/tokens.js";

export interface FinishedBindings {
  text: string;
  /** The inline functions that Rust calls through a wrapper. */
  wrapped: Set<string>;
  /** Every identifier in the bindings. */
  words: Set<string>;
}

/** `allow(warnings)` does not reach a lint that the crate denies by name or by group. */
const ALLOWED_LINTS = `warnings, unknown_lints, nonstandard_style, unused, improper_ctypes, clashing_extern_declarations,
    missing_docs, missing_debug_implementations, missing_copy_implementations, missing_unsafe_on_extern, rust_2018_idioms,
    trivial_casts, trivial_numeric_casts, unnecessary_transmutes, unreachable_pub, unsafe_code, unsafe_op_in_unsafe_fn,
    unused_qualifications, unused_results, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction, rustdoc::all`;

/** These are keywords in Rust and free in C. bindgen puts a `_` after such a name. */
const KEYWORDS = new Set(
  `abstract as async await become box crate dyn final fn gen impl in let loop macro match mod move mut override priv pub ref
  self Self super trait try type unsafe unsized use virtual where yield`.split(/\s+/),
);

/** `prefix` is what the names of the wrappers start with. */
export function finishBindings(output: string, prefix: string, edition: string): FinishedBindings {
  const tokens = tokenize(output);
  const text = (at: number): string => tokens[at]?.text ?? "";
  const functions = new Set(tokens.filter((_, at) => text(at - 1) === "fn").map((token) => token.text));
  const edits: TextEdit[] = [];
  const insert = (offset: number, added: string): void => void edits.push({ start: offset, end: offset, text: added });
  const wrapped = new Set<string>();
  for (const [at, { text: word, start, end }] of tokens.entries()) {
    const name = word.slice(prefix.length);
    // A header may also declare an inline function as a plain one, and bindgen has then bound that.
    if (word.startsWith(prefix) && text(at - 1) === "fn") {
      wrapped.add(name);
      if (functions.has(name)) continue;
      insert((tokens[at - 2] as Token).start, `#[link_name = "${word}"]\n    `);
      edits.push({ start, end, text: KEYWORDS.has(name) ? `${name}_` : name });
    } else if (word === "[" && text(at - 1) === "#" && text(at + 1) === "doc" && text(at + 2) === "=") {
      // rustdoc would take the indented lines of a C comment for a test.
      insert(end, "cfg_attr(not(doctest), ");
      insert((tokens[at + 3] as Token).end, ")");
    } else if (Number(edition) >= 2024) {
      if (word === "extern" && text(at + 2) === "{" && text(at - 1) !== "unsafe") insert(start, "unsafe ");
      if (word === "gen") insert(end, "_");
    }
  }
  const words = tokens.flatMap(({ kind, text }) => (kind === "word" ? text : []));
  return { text: inModule(withEdits(output, edits)), wrapped, words: new Set([...words, ...wrapped]) };
}

/** An included file can have no inner attribute, so the items get a module of their own that carries the `allow`. */
function inModule(items: string): string {
  return `#[allow(unused_imports, unreachable_pub, clippy::wildcard_imports, clippy::pub_use)]
pub use self::rabi_bindings::*;
#[allow(${ALLOWED_LINTS})]
mod rabi_bindings {
${items.trimEnd()}

use super::*;
}
`;
}
