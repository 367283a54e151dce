// An expansion spells out every embedded file, at three characters a byte. These keep large ones out of its text.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { statOf } from "../base/files/stamp.js";
import { rustString } from "../base/text.js";
import { attributesAt } from "./syntax.js";
import { commentEnd, stringValue, type Token, tokenize } from "./tokens.js";

const LARGEST_LITERAL = 256 * 1024;
const MARK = rustString("rabi: included bytes");
const STAND_IN = `macro_rules! include_bytes { ($name:expr $(,)?) => { (${MARK}, file!(), $name) } }`;

/** The macros that stand in an expansion where a literal was left out. Only the first can still be compiled. */
export const LEFT_OUT = { file: "include_bytes", literal: "rabi_large_literal" } as const;

/** Gives a crate's root with a macro that shadows `include_bytes!` and only names the file. No line moves. */
export function withBytesDeferred(root: string): string {
  const tokens = tokenize(root);
  const { next } = attributesAt(tokens, 0, true);
  const head = tokens[next - 1]?.end ?? root.match(/^#!(?!\s*\[).*\n/)?.[0].length ?? 0;
  const at = afterInnerDocs(root, head);
  return root.slice(0, at) + STAND_IN + root.slice(at);
}

/** An item must follow the crate's own doc comments, and must not take those of the first item. */
function afterInnerDocs(text: string, start: number): number {
  const gap = /\s+|\/\/.*\n/y;
  let [at, end] = [start, start];
  for (;;) {
    gap.lastIndex = at;
    const next = text.startsWith("/*", at) ? commentEnd(text, at) : gap.test(text) ? gap.lastIndex : undefined;
    if (next === undefined) return end;
    if (/^\/[/*]!/.test(text.slice(at, at + 3))) end = next;
    at = next;
  }
}

/**
 * Undoes `withBytesDeferred` in the expansion: a small file is spelt out after all, and a large one is included by its
 * path. `locate` is given the including file and the name. Undefined if one of the files is not there.
 */
export function withBytesRestored(
  expanded: string,
  locate: (from: string, name: string) => string,
): { text: string; files: string[] } | undefined {
  const tokens = tokenize(expanded);
  const files: string[] = [];
  let [text, copied] = ["", 0];
  const replace = (first: Token | undefined, last: Token | undefined, replacement: string): void => {
    text += expanded.slice(copied, first?.start) + replacement;
    copied = last?.end ?? expanded.length;
  };
  for (const [at, token] of tokens.entries()) {
    if (token.start < copied) continue;
    const isMarked = (body: Token | undefined): boolean =>
      tokens.slice(at, body?.last).some((inner) => inner.text === MARK);
    if (token.text === "macro_rules" && tokens[at + 2]?.text === LEFT_OUT.file && isMarked(tokens[at + 3])) {
      replace(token, tokens[tokens[at + 3]?.last ?? at], "");
    } else if (token.text === "(" && tokens[at + 1]?.text === MARK) {
      const [from, name] = [3, 5].map((offset) => stringValue(tokens[at + offset]));
      const file = from !== undefined && name !== undefined ? locate(from, name) : undefined;
      const stats = file === undefined ? undefined : statOf(file);
      if (file === undefined || !stats?.isFile()) return undefined;
      files.push(file);
      const isLarge = stats.size > LARGEST_LITERAL;
      replace(token, tokens[token.last], isLarge ? `${LEFT_OUT.file}!(${rustString(file)})` : byteString(file));
    }
  }
  return { text: text + expanded.slice(copied), files };
}

function byteString(file: string): string {
  const escaped = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return `b"${readFileSync(file, "latin1").replace(/[^ !#-[\]-~]/g, escaped)}"`;
}

const [NEWLINE, QUOTE, BACKSLASH] = [10, 34, 92];

/**
 * The text of an expansion, with a digest in place of each huge literal, as `include_str!` or another crate's macro
 * makes them. rustc prints such a literal on one line, and all of them together may be more than a string can hold.
 */
export function withoutHugeLiterals(expanded: Buffer): string {
  const parts: string[] = [];
  let copied = 0;
  for (let start = 0; start < expanded.length; ) {
    const newline = expanded.indexOf(NEWLINE, start);
    const line = expanded.subarray(start, newline < 0 ? undefined : newline);
    for (const [from, to] of line.length > LARGEST_LITERAL ? hugeLiteralsIn(line) : []) {
      const digest = createHash("sha256").update(line.subarray(from, to)).digest("hex");
      parts.push(expanded.toString("utf8", copied, start + from), `${LEFT_OUT.literal}!("${digest}")`);
      copied = start + to;
    }
    start += line.length + 1;
  }
  return parts.join("") + expanded.toString("utf8", copied);
}

function* hugeLiteralsIn(line: Buffer): Generator<[from: number, to: number]> {
  const closing = (open: number): number => {
    for (let quote = line.indexOf(QUOTE, open + 1); ; quote = line.indexOf(QUOTE, quote + 1)) {
      let backslashes = 0;
      while (line[quote - 1 - backslashes] === BACKSLASH) backslashes++;
      if (quote < 0 || backslashes % 2 === 0) return quote;
    }
  };
  for (let open = line.indexOf(QUOTE); open >= 0; ) {
    const before = line.toString("latin1", Math.max(0, open - 2), open);
    // A raw string has no escapes, so nothing after it on this line can be told apart.
    if (/[r#]$/.test(before)) return;
    const close = /'\\?$/.test(before) ? open : closing(open);
    if (close < 0) return;
    if (close - open > LARGEST_LITERAL) yield [/[bc]$/.test(before) ? open - 1 : open, close + 1];
    open = line.indexOf(QUOTE, close + 1);
  }
}
