import type { Span } from "./items.js";

export interface Token extends Span {
  kind: "word" | "string" | "literal" | "lifetime" | "open" | "close" | "punctuation";
  /** As written: a raw identifier keeps its `r#`, so it never equals a keyword. */
  text: string;
  /** The index of the last token of this one's tree: for an opening bracket its partner, else its own. */
  last: number;
}

const SPACE = /(?:[\s\u0085\u200e\u200f]+|\/\/[^\n]*)/y;
const COMMENT_MARK = /\/\*|\*\//g;
/** Most tokens are such words, which no quote follows, or one of these marks. */
const ASCII_WORD = /[A-Za-z_]\w*(?![\w#"'\x80-\uffff])/y;
const MARKS: Record<string, Token["kind"]> = Object.fromEntries([
  ...[..."([{"].map((mark) => [mark, "open"]),
  ...[...")]}"].map((mark) => [mark, "close"]),
  ...[...",;&<>#!*"].map((mark) => [mark, "punctuation"]),
]);
const RAW_STRING_START = /[bc]?r(#*)"/y;
const STRING_START = /[bc]?"/y;
const SIMPLE: [Token["kind"], RegExp][] = [
  ["literal", /b?'(?:[^'\\\n]|\\u\{[\w]{0,16}\}|\\x\w\w|\\.)'|\d\w*/uy],
  ["word", /(?:r#)?[\p{XID_Start}_]\p{XID_Continue}*/uy],
  ["lifetime", /'(?:r#)?[\p{XID_Start}_]\p{XID_Continue}*/uy],
  ["open", /[([{]/y],
  ["close", /[)\]}]/y],
  ["punctuation", /::|->|=>|\.\.\.|[\s\S]/uy],
];

/** Gives the tokens of Rust text, without comments. Any text will do: a bracket or a string left open runs to the end. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  const open: Token[] = [];
  let at = /^\uFEFF?#!(?!\s*(?:\[|\/[/*]))[^\n]*/.exec(text)?.[0].length ?? 0;
  while (at < text.length) {
    const gap = text.startsWith("/*", at) ? commentEnd(text, at) : matchEnd(SPACE, text, at);
    if (gap !== undefined) {
      at = gap;
      continue;
    }
    const [kind, end] = tokenAt(text, at);
    const token = { kind, text: text.slice(at, end), start: at, end, last: tokens.length };
    if (kind === "open") open.push(token);
    const partner = kind === "close" ? open.pop() : undefined;
    if (partner) partner.last = tokens.length;
    tokens.push(token);
    at = end;
  }
  for (const token of open) token.last = tokens.length;
  return tokens;
}

function matchEnd(pattern: RegExp, text: string, at: number): number | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

/** Gives the offset after the block comment that opens at `start`. Such comments nest. */
export function commentEnd(text: string, start: number): number {
  COMMENT_MARK.lastIndex = start;
  for (let depth = 0; COMMENT_MARK.test(text); ) {
    depth += text[COMMENT_MARK.lastIndex - 1] === "*" ? 1 : -1;
    if (depth === 0) return COMMENT_MARK.lastIndex;
  }
  return text.length;
}

function tokenAt(text: string, at: number): [Token["kind"], number] {
  const mark = MARKS[text.charAt(at)];
  if (mark) return [mark, at + 1];
  const wordEnd = matchEnd(ASCII_WORD, text, at);
  if (wordEnd !== undefined) return ["word", wordEnd];
  RAW_STRING_START.lastIndex = at;
  const raw = RAW_STRING_START.exec(text);
  if (raw) {
    const closing = `"${raw[1]}`;
    const found = text.indexOf(closing, at + raw[0].length);
    return ["string", found < 0 ? text.length : found + closing.length];
  }
  let end = matchEnd(STRING_START, text, at);
  if (end !== undefined) {
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    return ["string", Math.min(end + 1, text.length)];
  }
  for (const [kind, pattern] of SIMPLE) {
    end = matchEnd(pattern, text, at);
    if (end !== undefined) return [kind, end];
  }
  return ["punctuation", at + 1];
}

export function withoutRawPrefix(identifier: string): string {
  return identifier.startsWith("r#") ? identifier.slice(2) : identifier;
}

export function nameOf(token: Token): string {
  return withoutRawPrefix(token.text);
}

const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", 0: "\0" };

/** Gives what a string literal stands for; undefined for any other token. */
export function stringValue(token: Token | undefined): string | undefined {
  if (token?.kind !== "string") return undefined;
  const quote = token.text.indexOf('"');
  const content = token.text.slice(quote + 1, Math.max(quote + 1, token.text.lastIndexOf('"')));
  if (token.text.slice(0, quote).includes("r")) return content;
  return content.replace(/\\(?:x([\da-fA-F]{2})|u\{([\da-fA-F_]+)\}|\r?\n\s*|(.))/g, (_, byte, point, letter) => {
    if (!byte && !point) return ESCAPES[letter] ?? letter ?? "";
    const code = Number.parseInt((byte ?? point).replaceAll("_", ""), 16);
    return code <= 0x10ffff ? String.fromCodePoint(code) : "\uFFFD";
  });
}

/** Token indices, `to` excluded. */
export interface Range {
  from: number;
  to: number;
}

/** Gives the index after the token or the bracketed group at `index`. */
export function after(tokens: readonly Token[], index: number): number {
  return (tokens[index]?.last ?? index) + 1;
}

/** Gives what lies between the bracket at `index` and its partner. */
export function inside(tokens: readonly Token[], index: number): Range {
  return { from: index + 1, to: tokens[index]?.last ?? index };
}

/**
 * Gives the index of the first of `texts` that lies outside all brackets, angle brackets included, or else the range's
 * end.
 */
export function findInTypes(tokens: readonly Token[], range: Range, ...texts: string[]): number {
  let depth = 0;
  for (let index = range.from; index < range.to; index = after(tokens, index)) {
    const text = tokens[index]?.text ?? "";
    if (text === ">" && depth > 0) depth--;
    else if ((depth === 0 || text === ";") && texts.includes(text)) return index;
    else if (text === "<") depth++;
  }
  return range.to;
}

/** Gives the parts of a list of parameters, fields or arguments. */
export function splitAtCommas(tokens: readonly Token[], range: Range): Range[] {
  const parts: Range[] = [];
  for (let from = range.from; from < range.to; ) {
    const to = findInTypes(tokens, { from, to: range.to }, ",");
    if (to > from) parts.push({ from, to });
    from = to + 1;
  }
  return parts;
}

export function spanOf(tokens: readonly Token[], range: Range): Span {
  const start = tokens[range.from]?.start ?? tokens.at(-1)?.end ?? 0;
  return { start, end: Math.max(start, tokens[Math.min(range.to, tokens.length) - 1]?.end ?? 0) };
}
