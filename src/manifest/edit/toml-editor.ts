// Changes a manifest by inserting and cutting text, so that every other byte that the user wrote stays.

import toml from "toml";
import { decodeText, encodingOf } from "../../base/files/decode.js";
import {
  ENCODINGS,
  type Encoding,
  type EntrySpan,
  outline,
  type Span,
  stringValue,
  type TableSpan,
} from "../toml/outline.js";

type Keys = readonly string[];

export type PlainValue = string | boolean | readonly string[] | { readonly [key: string]: PlainValue };

export function tomlValue(value: PlainValue): string {
  if (typeof value !== "object") return JSON.stringify(value).replaceAll("\x7f", "\\u007f");
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  const entries = Object.entries(value).map(([key, item]) => `${dottedKey([key])} = ${tomlValue(item)}`);
  return entries.length > 0 ? `{ ${entries.join(", ")} }` : "{}";
}

export function dottedKey(keys: Keys): string {
  const quoted = (key: string): string =>
    /^[^'\p{Cc}]*$/u.test(key) && /[("]/.test(key) ? `'${key}'` : tomlValue(key);
  return keys.map((key) => (/^[\w-]+$/.test(key) ? key : quoted(key))).join(".");
}

function sharedLength(a: Keys, b: Keys): number {
  const differing = a.findIndex((key, at) => key !== b[at]);
  return differing < 0 ? a.length : differing;
}

function startsWith(keys: Keys, prefix: Keys): boolean {
  return sharedLength(prefix, keys) === prefix.length;
}

/** A valid TOML document, in whatever encoding and with whatever line ends it was saved. */
export class TomlEditor {
  readonly #encoding: Encoding;
  readonly #newline: string;
  #bytes: Buffer;
  #view = "";
  #tables: TableSpan[] = [];

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.#encoding = ENCODINGS[encodingOf(bytes)];
    this.#edit([]);
    this.#newline = this.#view.match(/\r\n?|\n/)?.[0] ?? "\n";
  }

  get bytes(): Buffer {
    return this.#bytes;
  }

  /** Gives the value that the document now has under these keys. */
  get(keys: Keys): unknown {
    const step = (table: unknown, key: string): unknown =>
      typeof table === "object" && table !== null && Object.hasOwn(table, key)
        ? (table as Record<string, unknown>)[key]
        : undefined;
    return keys.reduce(step, toml.parse(decodeText(this.#bytes)) as unknown);
  }

  /** Replaces a value, or adds it in the form that its neighbours have. */
  set(keys: Keys, value: PlainValue): void {
    const text = tomlValue(value);
    const existing = this.#entry(keys);
    if (existing) this.#edit([[existing.value, text]]);
    else this.#insert(keys, text);
  }

  /** Takes out a key with all below it. */
  remove(keys: Keys): void {
    for (;;) {
      const entry = this.#entries().find((one) => startsWith(one.path, keys));
      const header = this.#tables.find((table) => table.kind === "header" && startsWith(table.path, keys));
      if (entry?.holder.kind === "inline") this.#cutItem(entry, entry.holder, entry.holder.entries);
      else if (entry ?? header) this.#cutLine((entry ?? header) as Span, !entry);
      else return;
    }
  }

  /** Whether a comment stands after this key, or within or right around the table with this header. */
  hasComment(keys: Keys): boolean {
    const header = this.#tables.find(
      (table) => table.kind === "header" && table.path.length === keys.length && startsWith(table.path, keys),
    );
    const span = header ?? this.#entry(keys);
    if (!span) return false;
    if (!header) return /^[ \t]*#/.test(this.#view.slice(span.end));
    const gaps = header.entries.map((entry, at) =>
      this.#view.slice(at === 0 ? header.end : this.#lineEnd(header.entries[at - 1]?.end ?? 0), entry.start),
    );
    const after = this.#view.slice(this.#lineEnd(header.entries.at(-1)?.end ?? header.end));
    const above = this.#view.slice(0, span.start);
    return (
      gaps.join("").includes("#") ||
      /^(\r\n?|\n)[ \t]*#/.test(after) ||
      /(^|[\r\n])[ \t]*#.*(\r\n?|\n)[ \t]*$/.test(above)
    );
  }

  /** Adds a string at the end of a list, which is made if need be. */
  append(keys: Keys, item: string): void {
    const list = this.#entry(keys)?.value;
    if (list?.items) this.#addItem(list, list.items, tomlValue(item));
    else this.set(keys, [item]);
  }

  removeItems(keys: Keys, isUnwanted: (item: string) => boolean): void {
    for (;;) {
      const list = this.#entry(keys)?.value;
      const item = list?.items?.find((one) => isUnwanted(this.#string(one)));
      if (!list?.items || !item) return;
      this.#cutItem(item, list, list.items);
    }
  }

  /** Turns `["a", "b"]` into `{ a = {}, b = {} }`, or an inline table back into the list of its keys. */
  convert(keys: Keys): void {
    const value = this.#entry(keys)?.value;
    const parts = value?.items ?? value?.entries;
    if (!value || !parts) return;
    const [first, last] = [parts[0], parts.at(-1)];
    const gapBefore = this.#view.slice(value.start + 1, first?.start ?? value.start + 1);
    const gapAfter = this.#view.slice(last?.end ?? value.end - 1, value.end - 1);
    const [open, close] = value.items ? [gapBefore || !first ? "{" : "{ ", gapAfter || !last ? "}" : " }"] : ["[", "]"];
    const padding = (gap: string): number => Number(!value.items && gap === " ");
    this.#edit([
      [{ start: value.start, end: value.start + 1 + padding(gapBefore) }, open],
      ...parts.map((part): [Span, string] => [
        part,
        "path" in part ? tomlValue(part.path.at(-1) ?? "") : `${dottedKey([this.#string(part)])} = {}`,
      ]),
      [{ start: value.end - 1 - padding(gapAfter), end: value.end }, close],
    ]);
  }

  #entries(): EntrySpan[] {
    return this.#tables.flatMap(({ entries }) => entries).sort((a, b) => a.start - b.start);
  }

  #entry(keys: Keys): EntrySpan | undefined {
    return this.#entries().find((one) => one.path.length === keys.length && startsWith(one.path, keys));
  }

  #string({ start, end }: Span): string {
    return stringValue(this.#encoding.decode(this.#view.slice(start, end)));
  }

  #insert(keys: Keys, text: string): void {
    const parent = keys.slice(0, -1);
    const holder = this.#tables
      .filter((table) => startsWith(parent, table.path))
      .reduce((deepest, table) => (table.path.length > deepest.path.length ? table : deepest));
    const line = `${dottedKey(keys.slice(holder.path.length))} = ${text}`;
    // A table that dotted keys have started can only be continued by them.
    const dottedSibling =
      holder.path.length < parent.length ? holder.entries.findLast((one) => startsWith(one.path, parent)) : undefined;
    if (holder.kind === "inline") this.#addItem(holder, holder.entries, line);
    else if (dottedSibling) this.#addLine(dottedSibling, line);
    else if (holder.path.length === parent.length) this.#addLine(this.#predecessor(holder, keys.at(-1) ?? ""), line);
    else {
      const nearness = (table: TableSpan): number => sharedLength(table.path, parent);
      const near = this.#tables
        .filter(({ kind }) => kind !== "inline")
        .reduce((best, table) => (nearness(table) >= nearness(best) ? table : best));
      const last = nearness(near) > 0 ? (near.entries.at(-1) ?? near).end : this.#view.trimEnd().length;
      const end = this.#lineEnd(last);
      const lines = [
        ...(end > (this.#tables[0]?.start ?? 0) ? ["", ""] : []),
        `[${dottedKey(parent)}]`,
        `${dottedKey(keys.slice(-1))} = ${text}`,
      ];
      this.#edit([[{ start: end, end }, lines.join(this.#newline)]]);
    }
  }

  /** Gives the entry that a new key goes after. Dependencies that are sorted stay sorted. */
  #predecessor(table: TableSpan, key: string): Span {
    const names = table.entries.map((one) => one.path[table.path.length] ?? "");
    const isSorted =
      table.kind === "header" &&
      /dependencies$/.test(table.path.at(-1) ?? "") &&
      names.join() === names.toSorted().join();
    return table.entries.findLast((_, at) => !isSorted || (names[at] ?? "") <= key) ?? table;
  }

  #addLine(after: Span, line: string): void {
    const end = this.#lineEnd(after.end);
    const indent = this.#view.slice(this.#lineStart(after.start), after.start).match(/^[ \t]*/)?.[0] ?? "";
    this.#edit([[{ start: end, end }, this.#newline + indent + line]]);
  }

  /** Follows the layout of the list or inline table. */
  #addItem(container: Span, items: readonly Span[], text: string): void {
    const at = (offset: number): Span => ({ start: offset, end: offset });
    const last = items.at(-1);
    const comma = last && this.#commaAfter(last);
    const end = comma?.end ?? last?.end ?? container.start + 1;
    const separator: [Span, string][] = last && !comma ? [[at(end), ","]] : [];
    if (this.#lineEnd(end) >= container.end) {
      const isEmptyTable = !last && this.#view[container.start] === "{";
      if (isEmptyTable) this.#edit([[container, `{ ${text} }`]]);
      else this.#edit([...separator, [at(end), last ? ` ${text}` : text]]);
      return;
    }
    const indent = (last && this.#view.slice(this.#lineStart(last.start), last.start).match(/^[ \t]+/)?.[0]) ?? "    ";
    this.#edit([
      ...separator,
      [at(this.#lineEnd(end)), `${this.#newline}${indent}${text}${comma || !last ? "," : ""}`],
    ]);
  }

  #cutItem(item: Span, container: Span, items: readonly Span[]): void {
    const [before, after] = [-1, 1].map((step) => items[items.indexOf(item) + step]);
    const comma = this.#commaAfter(item);
    // If the last item has no comma after it, the new last item loses its comma.
    const spare = !comma && before ? this.#commaAfter(before) : undefined;
    const [lineStart, end] = [this.#lineStart(item.start), comma?.end ?? item.end];
    const ownsLine =
      /^[ \t]*$/.test(this.#view.slice(lineStart, item.start)) &&
      /^[ \t]*(#.*)?$/s.test(this.#view.slice(end, this.#lineEnd(end)));
    const sharesLine = (from: number, to: number): boolean => this.#lineEnd(from) >= to;
    const cut = ownsLine
      ? { start: this.#lineEnd(Math.max(0, lineStart - this.#newline.length)), end: this.#lineEnd(end) }
      : after && sharesLine(end, after.start)
        ? { start: item.start, end: after.start }
        : before && sharesLine(before.end, item.start)
          ? { start: this.#commaAfter(before)?.end ?? item.start, end }
          : !before && !after && sharesLine(container.start, container.end)
            ? { start: container.start + 1, end: container.end - 1 }
            : { start: item.start, end };
    this.#edit([...(spare ? [[spare, ""] as [Span, string]] : []), [cut, ""]]);
  }

  /** Cuts a line. With a header, one empty line before it goes too. */
  #cutLine({ start, end }: Span, isHeader: boolean): void {
    const [from, to] = [Math.max(this.#lineStart(start), this.#tables[0]?.start ?? 0), this.#lineEnd(end)];
    const breaks = this.#view
      .slice(Math.max(0, from - 4), from)
      .match(isHeader ? /(\r\n|\r|\n){1,2}$/ : /(\r\n|\r|\n)$/)?.[0];
    const following = breaks ? 0 : (this.#view.slice(to).match(/^(\r\n?|\n)/)?.[0].length ?? 0);
    this.#edit([[{ start: from - (breaks?.length ?? 0), end: to + following }, ""]]);
  }

  #commaAfter({ end }: Span): Span | undefined {
    const gap = this.#view.slice(end).match(/^(?:[ \t\r\n]|#[^\r\n]*(?![^\r\n]))*,/)?.[0];
    return gap === undefined ? undefined : { start: end + gap.length - 1, end: end + gap.length };
  }

  #lineStart(offset: number): number {
    return offset === 0 ? 0 : Math.max(...["\r", "\n"].map((mark) => this.#view.lastIndexOf(mark, offset - 1))) + 1;
  }

  #lineEnd(offset: number): number {
    const length = this.#view.slice(offset).search(/[\r\n]/);
    return length < 0 ? this.#view.length : offset + length;
  }

  /** The spans are in rising order. */
  #edit(changes: readonly [Span, string][]): void {
    const { encode, unitSize, view } = this.#encoding;
    this.#bytes = changes.reduceRight(
      (bytes, [{ start, end }, text]) =>
        Buffer.concat([bytes.subarray(0, start * unitSize), encode(text), bytes.subarray(end * unitSize)]),
      this.#bytes,
    );
    this.#view = view(this.#bytes);
    this.#tables = outline(this.#view, this.#encoding);
  }
}
