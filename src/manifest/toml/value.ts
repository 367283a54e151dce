import path from "node:path";
import { type Diagnostic, diagnostic, type ErrorDetails, type Position, RabiError } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";
import { quotedList } from "../../base/text.js";
import type { Located } from "../model.js";

/** Where values came from. */
export interface TomlSource {
  /** This is undefined for the values of environment variables. */
  file: string | undefined;
  /** What relative paths start from. */
  folder: string;
  /** The place of the key or value that starts at `offset`. */
  locate(offset: number): Position;
  warn(warning: Diagnostic): void;
  /** Whether an unknown key is an error rather than a warning. */
  strict: boolean;
}

/** Null stands for a date or a time, which no setting takes. */
export type TomlData = string | bigint | number | boolean | null | TomlValue[] | Map<string, TomlValue>;

/** A value that knows its place. Each accessor checks the type and throws an error that points there. */
export class TomlValue {
  constructor(
    readonly source: TomlSource,
    readonly parent: TomlValue | undefined,
    /** This is undefined for the document and for an item of a list. */
    readonly ownKey: string | undefined,
    readonly data: TomlData,
    readonly keyOffset: number,
    readonly offset: number,
  ) {}

  get key(): string {
    return this.ownKey ?? this.parent?.key ?? "";
  }

  /** The dotted name, for messages. */
  get name(): string {
    return [this.parent?.name, this.ownKey].filter(Boolean).join(".");
  }

  get position(): Position {
    return this.source.locate(this.offset);
  }

  get keyPosition(): Position {
    return this.source.locate(this.keyOffset);
  }

  get isTable(): boolean {
    return this.data instanceof Map;
  }

  get isList(): boolean {
    return Array.isArray(this.data);
  }

  fail(message: string, details: ErrorDetails = {}): never {
    throw new RabiError(message, { position: this.source.file ? this.position : undefined, ...details });
  }

  failAtKey(message: string, details: ErrorDetails = {}): never {
    return this.fail(message, { position: this.keyPosition, ...details });
  }

  warn(message: string, hint?: string): void {
    this.source.warn(diagnostic("warning", message, { position: this.keyPosition, hint }));
  }

  /** Fails, saying what the value should have been. */
  expected(what: string, hint?: string): never {
    const subject = this.ownKey === undefined && this.parent ? `each item of \`${this.name}\`` : `\`${this.name}\``;
    return this.fail(`${subject} must be ${what}, not ${describe(this.data)}`, { hint });
  }

  /** The value under the first of these spellings that is there. */
  get(...spellings: string[]): TomlValue | undefined {
    const table = this.#table();
    for (const spelling of spellings) if (table.has(spelling)) return table.get(spelling);
    return undefined;
  }

  require(key: string): TomlValue {
    return this.get(key) ?? this.failAtKey(`\`${this.name}\` has no \`${key}\``, { hint: `add \`${key} = ...\`` });
  }

  /** A table's values; each has its `key`. */
  entries(): TomlValue[] {
    return [...this.#table().values()];
  }

  /** Refuses or warns of every key of this table that is not in `known`. */
  checkKeys(known: readonly string[], strict = this.source.strict): this {
    // The map's key is compared, since a value from an environment variable has that variable's name as its own key.
    for (const [key, entry] of this.#table()) {
      if (!known.includes(key)) entry.rejectKey(known, strict);
    }
    return this;
  }

  rejectKey(known: readonly string[], strict = this.source.strict): void {
    const hint = didYouMean(this.key, known) ?? `the keys here are ${quotedList(known)}`;
    if (strict) this.failAtKey(`unknown key \`${this.name}\``, { hint });
    this.warn(`the key \`${this.name}\` is unknown to rabi and has no effect`, hint);
  }

  items(): TomlValue[] {
    if (Array.isArray(this.data)) return this.data;
    const header = this.isTable ? `write the header as \`[[${this.name}]]\`` : undefined;
    return this.expected("a list", typeof this.data === "string" ? `write \`[${describe(this.data)}]\`` : header);
  }

  /** The items of a list, or the value itself. */
  oneOrMore(): TomlValue[] {
    return Array.isArray(this.data) ? this.data : [this];
  }

  string(): string {
    // An environment variable has no quotes to tell text from a number.
    if (!this.source.file) return String(this.data);
    if (typeof this.data !== "string") {
      return this.expected(
        "a string",
        ["bigint", "number"].includes(typeof this.data) ? "put it in quotes" : undefined,
      );
    }
    if (this.data.includes("\0")) this.fail(`\`${this.name}\` holds a NUL character`, { hint: "remove it" });
    return this.data;
  }

  strings(): string[] {
    return this.items().map((item) => item.string());
  }

  boolean(): boolean {
    if (typeof this.data === "boolean") return this.data;
    const quoted = this.data === "true" || this.data === "false";
    return this.expected("`true` or `false`", quoted ? "remove the quotes" : undefined);
  }

  integer(): number {
    return typeof this.data === "bigint" ? Number(this.data) : this.expected("a whole number");
  }

  oneOf<Choice extends string>(choices: readonly Choice[]): Choice {
    const text = this.string();
    return choices.includes(text as Choice) ? (text as Choice) : this.rejectValue(choices);
  }

  rejectValue(choices: readonly string[]): never {
    const shown = typeof this.data === "string" ? `\`${this.data}\`` : describe(this.data);
    return this.fail(`${shown} is not a value that \`${this.name}\` can have`, {
      notes: [`it can be ${quotedList(choices, "or")}`],
      hint: didYouMean(String(this.data), choices),
    });
  }

  /** A path or a glob as written, with `/` between its parts. */
  slashed(): string {
    const text = this.string();
    if (/\p{Cc}/u.test(text)) {
      this.fail(`the path in \`${this.name}\` holds a control character`, { hint: BACKSLASH_HINT });
    }
    return text.replace(/\\+/g, "/");
  }

  path(from = this.source.folder): string {
    return path.resolve(from, this.slashed());
  }

  located<Value>(value: Value): Located<Value> {
    return { value, position: this.position };
  }

  #table(): Map<string, TomlValue> {
    return this.data instanceof Map ? this.data : this.expected("a table");
  }
}

export const BACKSLASH_HINT = "between double quotes `\\` starts an escape; write paths with `/`, or in single quotes";

function describe(data: TomlData): string {
  if (data === null) return "a date";
  if (typeof data === "object") return Array.isArray(data) ? "a list" : "a table";
  return typeof data === "string" ? JSON.stringify(data.length > 60 ? `${data.slice(0, 60)}...` : data) : `\`${data}\``;
}
