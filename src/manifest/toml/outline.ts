// Where the keys and values of a valid TOML document lie in its bytes.

import toml from "toml";
import type { encodingOf } from "../../base/files/decode.js";

export interface Span {
  start: number;
  end: number;
}

export interface ValueSpan extends Span {
  /** This is set for a list. */
  items?: ValueSpan[];
  /** This is set for an inline table. */
  entries?: EntrySpan[];
}

/** `key = value` */
export interface EntrySpan extends Span {
  /** The keys from the document's root. */
  path: string[];
  value: ValueSpan;
  holder: TableSpan;
}

/** An inline table, a table with a header, or the document's own keys. A header's span is the header alone. */
export interface TableSpan extends Span {
  kind: "inline" | "header" | "root";
  path: string[];
  entries: EntrySpan[];
}

export interface Encoding {
  /** Gives one character for each code unit, so that offsets lead back to bytes. */
  view(bytes: Buffer): string;
  /** The text that a part of the view stands for. */
  decode(part: string): string;
  encode(text: string): Buffer;
  unitSize: number;
}

const UTF_16LE: Encoding = {
  view: (bytes) => bytes.toString("utf16le"),
  decode: String,
  encode: (text) => Buffer.from(text, "utf16le"),
  unitSize: 2,
};

export const ENCODINGS: Record<ReturnType<typeof encodingOf>, Encoding> = {
  "utf-8": {
    view: (bytes) => bytes.toString("latin1"),
    decode: (part) => Buffer.from(part, "latin1").toString(),
    encode: (text) => Buffer.from(text),
    unitSize: 1,
  },
  "utf-16le": UTF_16LE,
  "utf-16be": {
    ...UTF_16LE,
    view: (bytes) => UTF_16LE.view(Buffer.from(bytes).swap16()),
    encode: (text) => UTF_16LE.encode(text).swap16(),
  },
};

const BLANK = /(?:[ \t\r\n]+|#[^\r\n]*)*/y;
const STRING = /"""(?:\\[\s\S]|[^\\])*?"{3,5}|'''[\s\S]*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'/y;
const BARE_KEY = /[\w-]+/y;
const SCALAR = /[\w+.:-]+(?: \d[\w+.:-]*)?/y;

/** The text of a string, given with its quotes. */
export function stringValue(literal: string): string {
  return (toml.parse(`text = ${literal}`) as { text: string }).text;
}

/** Every table of the document, in the order in which they start. */
export function outline(view: string, { decode }: Encoding): TableSpan[] {
  let at = /^(\uFEFF|\u00EF\u00BB\u00BF)?/.exec(view)?.[0].length ?? 0;
  const tables: TableSpan[] = [];
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const text = pattern.exec(view)?.[0];
    at += text?.length ?? 0;
    return text;
  };
  const next = (): string | undefined => {
    take(BLANK);
    return view[at];
  };
  const accept = (mark: string): boolean => next() === mark && ++at > 0;
  const word = (pattern: RegExp): string => {
    const text = take(pattern);
    if (text === undefined) throw new Error(`the TOML is not valid at offset ${at}`);
    return text;
  };
  const key = (): string[] => {
    const part = /["']/.test(next() ?? "") ? stringValue(decode(word(STRING))) : word(BARE_KEY);
    return accept(".") ? [part, ...key()] : [part];
  };
  const open = (kind: TableSpan["kind"], keys: string[], start: number): TableSpan => {
    const table = { kind, path: keys, entries: [], start, end: at };
    tables.push(table);
    return table;
  };
  const value = (keys: string[]): ValueSpan => {
    const first = next();
    const start = at;
    if (accept("[")) {
      const items: ValueSpan[] = [];
      for (; !accept("]"); accept(",")) items.push(value([...keys, ITEM]));
      return { start, end: at, items };
    }
    if (accept("{")) {
      const table = open("inline", keys, start);
      for (; !accept("}"); accept(",")) entry(table);
      table.end = at;
      return { start, end: at, entries: table.entries };
    }
    word(first === '"' || first === "'" ? STRING : SCALAR);
    return { start, end: at };
  };
  const entry = (holder: TableSpan): void => {
    const start = at;
    const keys = [...holder.path, ...key()];
    accept("=");
    const span = value(keys);
    holder.entries.push({ path: keys, start, end: at, value: span, holder });
  };
  for (let table = open("root", [], at); next() !== undefined; ) {
    const start = at;
    if (!accept("[")) entry(table);
    else {
      const isItem = accept("[");
      const keys = key();
      at += isItem ? 2 : 1;
      table = open("header", isItem ? [...keys, ITEM] : keys, start);
    }
  }
  return tables;
}

/** Stands in a path for an item of a list. No key that rabi edits has this name. */
const ITEM = "\0";
