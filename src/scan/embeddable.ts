// What of a crate can end up in the crates that use it. In an unoptimised build that is everything but the bodies of
// plain functions, which are compiled once, in their own crate, and only ever called by name.

import { readFileSync } from "node:fs";
import { digestOf } from "../base/digest.js";
import { statOf } from "../base/files/stamp.js";
import type { Reading } from "./expand.js";
import { hygieneOf } from "./hygiene.js";
import { LEFT_OUT } from "./large-literals.js";
import type { Range, Token } from "./tokens.js";
import { after, findInTypes, inside, stringValue, tokenize } from "./tokens.js";

/** Inside a body, these still reach beyond it. */
const ESCAPING = new Set([
  "impl",
  "macro_export",
  "no_mangle",
  "export_name",
  "extern",
  "rustc_std_internal_symbol",
  "panic_handler",
]);
/** With these in a crate, its old objects could act in a link though nothing calls them. */
const SELF_STARTING = /^(link_section|used|global_asm|naked|naked_asm)$/;

/** Dependents link the `crates` that a library's metadata lists, in that order, and a body may be all that uses one. */
export type Embeddable = { digest: string; crates: string[] } | { obstacle: string };

export const EMBEDDABLE: Reading<Embeddable> = { name: "embeddable", isAnnotated: true, read: embeddableIn };

/** Gives a digest of an expanded crate, less the bodies that no other crate can embed. */
export function embeddableIn(expanded: string, crates: string[] = []): Embeddable {
  const tokens = tokenize(expanded);
  const isAttribute = (at: number): boolean =>
    tokens[at - 1]?.text === "[" || (tokens[at - 2]?.text === "unsafe" && tokens[at - 1]?.text === "(");
  const special = tokens.find(
    ({ text }, at) => SELF_STARTING.test(text) && (isAttribute(at) || tokens[at + 1]?.text === "!"),
  );
  if (special) return { obstacle: `it uses \`${special.text}\`` };
  const [kept, contexts, includedFiles]: [string[], string[], string[]] = [[], [], []];
  const contextAfter = hygieneOf(expanded);
  let next = 0;
  for (const body of [...plainBodies(tokens, { from: 0, to: tokens.length }), { from: tokens.length, to: 0 }]) {
    for (const [at, { text, end }] of tokens.slice(next, body.from).entries()) {
      // The expansion has only the name of a large file.
      const file = text === LEFT_OUT.file ? stringValue(tokens[next + at + 3]) : undefined;
      if (file?.startsWith("/")) includedFiles.push(file);
      kept.push(text);
      contexts.push(contextAfter(end));
    }
    next = body.to;
  }
  try {
    // A name in a macro's definition may lead nowhere. The crates that call that macro read the file by themselves.
    const contents = includedFiles.map((file) => statOf(file)?.isFile() && digestOf(readFileSync(file)));
    return { digest: digestOf(JSON.stringify([kept, contexts, contents])), crates };
  } catch {
    return { obstacle: "it includes a file that is too large to compare, or that cannot be read" };
  }
}

/** Yields the bodies of the plain functions among the items of a module or an `impl`, in order. */
function* plainBodies(tokens: readonly Token[], items: Range): Generator<Range> {
  for (let start = items.from; start < items.to; ) {
    const head = afterAttributes(tokens, start);
    const end = findInTypes(tokens, { from: head, to: items.to }, "{", ";", "=");
    const block = tokens[end]?.text === "{" ? inside(tokens, end) : undefined;
    const keyword = keywordAt(tokens, head, end);
    const word = tokens[keyword]?.text;
    if (block && (word === "mod" || (word === "impl" && !isGeneric(tokens, keyword + 1)))) {
      // An attribute of the block may speak for all its functions.
      if (word === "mod" || !hasWord(tokens, { from: start, to: head }, "inline")) yield* plainBodies(tokens, block);
    } else if (block && word === "fn" && isPlain(tokens, start, keyword, block)) yield block;
    start = after(tokens, tokens[end]?.text === "=" ? nextSemicolon(tokens, end, items.to) : end);
  }
}

function afterAttributes(tokens: readonly Token[], start: number): number {
  let at = start;
  while (tokens[at]?.text === "#") at = after(tokens, at + (tokens[at + 1]?.text === "!" ? 2 : 1));
  return at;
}

/** Gives the word that says what an item is. For a `const fn` or an `async fn`, that is the first of the two. */
function keywordAt(tokens: readonly Token[], head: number, end: number): number {
  let at = head;
  const isQualifier = ({ kind, text }: Token): boolean =>
    kind === "string" || ["pub", "(", "unsafe", "extern", "default"].includes(text);
  while (at < end && isQualifier(tokens[at] as Token)) at = after(tokens, at);
  return at;
}

function nextSemicolon(tokens: readonly Token[], from: number, to: number): number {
  let at = from;
  while (at < to && tokens[at]?.text !== ";") at = after(tokens, at);
  return at;
}

/** Whether parameters other than lifetimes are declared at `at`. */
function isGeneric(tokens: readonly Token[], at: number): boolean {
  if (tokens[at]?.text !== "<") return false;
  const end = findInTypes(tokens, { from: at + 1, to: tokens.length }, ">");
  return tokens.slice(at + 1, end).some(({ text }) => !/^('\w+|[,:+])$/.test(text));
}

function isPlain(tokens: readonly Token[], start: number, keyword: number, body: Range): boolean {
  const attributes = [
    { from: start, to: keyword },
    { from: body.from, to: afterAttributes(tokens, body.from) },
  ];
  const isInlined = ({ from, to }: Range): boolean =>
    tokens
      .slice(from, to)
      .some(({ text }, at) => /^(inline|rustc_\w+)$/.test(text) && tokens[from + at + 2]?.text !== "never");
  return (
    !isGeneric(tokens, keyword + 2) &&
    !attributes.some(isInlined) &&
    // `impl Trait` in a parameter makes it generic, and in the result shows callers what the body returns.
    !hasWord(tokens, { from: keyword, to: body.from }, "impl") &&
    !tokens.slice(body.from, body.to).some(({ text }) => ESCAPING.has(text))
  );
}

function hasWord(tokens: readonly Token[], { from, to }: Range, word: string): boolean {
  return tokens.slice(from, to).some(({ text }) => text === word);
}
