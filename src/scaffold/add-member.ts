// Adds a member to a workspace's manifest by inserting text, so that every byte that the user wrote stays.

import { isDeepStrictEqual } from "node:util";
import toml from "toml";
import { decodeText, encodingOf } from "../base/text.js";
import { tomlValue } from "./crate-manifest.js";

interface Token {
  text: string;
  start: number;
  end: number;
}

/** Text to insert, by offset, in rising order. */
type Edit = [offset: number, text: string][];

interface Encoding {
  /** One character for each code unit, so that offsets lead back to bytes. */
  view(bytes: Buffer): string;
  encode(text: string): Buffer;
  unitSize: number;
}

const BYTES: Encoding = { view: (bytes) => bytes.toString("latin1"), encode: (text) => Buffer.from(text), unitSize: 1 };
const UTF_16LE: Encoding = {
  view: (bytes) => bytes.toString("utf16le"),
  encode: (text) => Buffer.from(text, "utf16le"),
  unitSize: 2,
};
const UTF_16BE: Encoding = {
  view: (bytes) => UTF_16LE.view(Buffer.from(bytes).swap16()),
  encode: (text) => UTF_16LE.encode(text).swap16(),
  unitSize: 2,
};

const ENCODINGS = { "utf-8": BYTES, "utf-16le": UTF_16LE, "utf-16be": UTF_16BE };

const TOKEN = /#[^\r\n]*|"""(?:\\[\s\S]|[^\\])*?"{3,5}|'''[\s\S]*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|[\w-]+|[[\]{}=,.]/g;

/**
 * The manifest with `member` last in `workspace.members`; undefined if no insertion gives just that.
 * The manifest must be valid TOML, and its `members` a list.
 * Each likely place is tried, and the parser says which is the right one.
 */
export function withMember(manifest: Buffer, member: string): Buffer | undefined {
  const wanted = meaningOf(manifest) as { workspace?: { members?: unknown[] } };
  const members = wanted.workspace?.members ?? [];
  wanted.workspace = { ...wanted.workspace, members: [...members, member] };
  const encoding = ENCODINGS[encodingOf(manifest)];
  for (const edit of candidateEdits(encoding.view(manifest), tomlValue(member))) {
    const edited = applied(edit, manifest, encoding);
    if (isDeepStrictEqual(meaningOf(edited), wanted)) return edited;
  }
  return undefined;
}

function meaningOf(manifest: Buffer): unknown {
  try {
    return structuredClone(toml.parse(decodeText(manifest)));
  } catch {
    return undefined;
  }
}

function applied(edit: Edit, manifest: Buffer, { encode, unitSize }: Encoding): Buffer {
  return edit.reduceRight(
    (bytes, [offset, text]) =>
      Buffer.concat([bytes.subarray(0, offset * unitSize), encode(text), bytes.subarray(offset * unitSize)]),
    manifest,
  );
}

function* candidateEdits(source: string, entry: string): Generator<Edit> {
  const newline = source.match(/\r\n?|\n/)?.[0] ?? "\n";
  const members = `members = [${entry}]`;
  const tokens = [...source.matchAll(TOKEN)]
    .map(({ 0: text, index: start }): Token => ({ text, start, end: start + text.length }))
    .filter((token) => !token.text.startsWith("#"));

  for (const [index, token] of tokens.entries()) {
    const key = token.text.replace(/^["']|["']$/g, "");
    const [first, second] = [tokens[index + 1], tokens[index + 2]];
    if (key === "members" && first?.text === "=" && second?.text === "[") {
      yield arrayEdit(source, tokens.slice(index + 2), entry, newline);
    } else if (key === "workspace" && first?.text === "]") {
      yield [[endOfLine(source, first.end), newline + members]];
    } else if (key === "workspace" && first?.text === "=" && second?.text === "{") {
      yield [[second.end, tokens[index + 3]?.text === "}" ? ` ${members} ` : ` ${members},`]];
    } else if (key === "workspace" && first?.text === ".") {
      yield [[token.start, `workspace.${members}${newline}`]];
    }
  }
  const gap = /[\r\n]$/.test(source) ? newline : newline + newline;
  yield [[source.length, `${gap}[workspace]${newline}${members}${newline}`]];
}

/** Follows the array's own layout. `tokens` start at its opening bracket. */
function arrayEdit(source: string, tokens: Token[], entry: string, newline: string): Edit {
  const closing = tokens.findIndex((token) => token.text === "]");
  const [last, close] = [tokens[closing - 1], tokens[closing]];
  if (!last || !close) return [];
  const needsComma = last.text !== "," && last.text !== "[";
  const lineEnd = endOfLine(source, last.end);
  if (lineEnd > close.start) {
    return [[last.end, `${needsComma ? "," : ""}${last.text === "[" ? "" : " "}${entry}`]];
  }
  const indent = source.slice(tokens[0]?.end, last.end).match(/[\r\n]([ \t]*)["']/)?.[1] ?? "    ";
  const line: Edit = [[lineEnd, `${newline}${indent}${entry}${needsComma ? "" : ","}`]];
  return needsComma ? [[last.end, ","], ...line] : line;
}

function endOfLine(source: string, from: number): number {
  const length = source.slice(from).search(/[\r\n]/);
  return length < 0 ? source.length : from + length;
}
