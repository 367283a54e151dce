import { isUtf8 } from "node:buffer";
import compiler from "toml/lib/compiler.js";
import parser, { type Assignment, type Header, type ValueNode } from "toml/lib/parser.js";
import { type Position, RabiError } from "../../base/diagnostic.js";
import { decodeText } from "../../base/files/decode.js";
import type { Host } from "../../base/host.js";
import { lineFinder } from "../../base/lines.js";
import { MAX_DEPTH, syntaxError, tooDeep, unknownEncoding } from "./errors.js";
import { type TomlData, type TomlSource, TomlValue } from "./value.js";

const MAX_MEGABYTES = 16;

export interface TomlOptions {
  /** What relative paths start from. */
  folder: string;
  unknownKeys: "error" | "warning" | "quiet";
}

export interface TomlFile {
  root: TomlValue;
  bytes: Buffer;
}

/** Gives undefined if there is no such file. */
export function readToml(host: Host, file: string, options: TomlOptions): TomlFile | undefined {
  if ((host.files.stat(file)?.size ?? 0) > MAX_MEGABYTES * 2 ** 20) {
    throw new RabiError(`${file} is larger than ${MAX_MEGABYTES} MB, the limit for a manifest or a configuration`, {
      hint: "check that it is the right file; a large workspace can be split with `[workspace] members`",
    });
  }
  const bytes = host.files.read(file);
  return bytes && parseToml(host, file, bytes, options);
}

/** `file` is only for messages. */
export function parseToml(host: Host, file: string, bytes: Buffer, options: TomlOptions): TomlFile {
  const text = decodeText(bytes);
  const source: TomlSource = {
    file,
    folder: options.folder,
    locate: locator(file, text),
    strict: options.unknownKeys === "error",
    warn: (diagnostic) => {
      if (options.unknownKeys !== "quiet") host.emit({ type: "diagnostic", diagnostic });
    },
  };
  const damaged = text.includes("\uFFFD") && !isUtf8(bytes);
  return { root: new TreeBuilder(source, text, damaged).document(parse(file, text)), bytes };
}

function parse(file: string, text: string): (Assignment | Header)[] {
  try {
    const statements = parser.parse(text, { maxDepth: MAX_DEPTH });
    // The compiler runs only for its checks, such as for a key that is defined twice.
    compiler.compile(statements, text, { bigint: true });
    return statements;
  } catch (error) {
    throw syntaxError(file, text, error);
  }
}

const TOKEN = /"(?:[^"\\\n]|\\.){0,500}"|'[^'\n]{0,500}'|[\w+-]+/y;
const KEY_PART = /([\s[.]*)(?:"(?:[^"\\]+|\\.)*"|'[^']*'|[\w-]+)/y;

function locator(file: string, text: string): (offset: number) => Position {
  const placeOf = lineFinder(text);
  return (offset) => {
    TOKEN.lastIndex = offset;
    return { file, ...placeOf(offset), length: TOKEN.exec(text)?.[0].length ?? 1 };
  };
}

/** Turns the statements of a valid document into values with places. */
class TreeBuilder {
  constructor(
    private readonly source: TomlSource,
    private readonly text: string,
    private readonly damaged: boolean,
  ) {}

  document(statements: (Assignment | Header)[]): TomlValue {
    const root = new TomlValue(this.source, undefined, undefined, new Map(), 0, 0);
    let table = root;
    for (const statement of statements) {
      if ("key" in statement) this.#assign(table, statement);
      else table = this.#open(root, statement);
    }
    return root;
  }

  #open(root: TomlValue, header: Header): TomlValue {
    const { table, key, offset } = this.#descend(root, header.value, header.offset);
    if (header.type === "ObjectPath") return table.get(key) ?? this.#add(table, key, new Map(), offset, offset);
    const list = table.get(key) ?? this.#add(table, key, [], offset, offset);
    return this.#add(list, undefined, new Map(), offset, offset);
  }

  #assign(start: TomlValue, assignment: Assignment): void {
    const { table, key, offset } = this.#descend(start, assignment.key, assignment.offset);
    this.#addNode(table, key, assignment.value, offset);
  }

  /** Follows a dotted key up to its last part. */
  #descend(start: TomlValue, keys: string[], from: number): { table: TomlValue; key: string; offset: number } {
    if (keys.length > MAX_DEPTH) throw tooDeep(this.source.locate(from));
    let [table, end] = [start, from];
    for (let index = 0; ; index++) {
      KEY_PART.lastIndex = end;
      const match = KEY_PART.exec(this.text);
      const [key, offset] = [keys[index] as string, end + (match?.[1]?.length ?? 0)];
      this.#checkEncoding(key, offset);
      if (index === keys.length - 1) return { table, key, offset };
      end += match?.[0].length ?? 0;
      const next = table.get(key) ?? this.#add(table, key, new Map(), offset, offset);
      table = next.oneOrMore().at(-1) as TomlValue;
    }
  }

  #addNode(parent: TomlValue, key: string | undefined, node: ValueNode, keyOffset: number): void {
    const add = (data: TomlData): TomlValue => this.#add(parent, key, data, keyOffset, node.offset);
    if (node.type === "Array") {
      const list = add([]);
      for (const item of node.value) this.#addNode(list, undefined, item, item.offset);
    } else if (node.type === "InlineTable") {
      const table = add(new Map());
      for (const assignment of node.value) this.#assign(table, assignment);
    } else if (node.type === "String") {
      this.#checkEncoding(node.value, node.offset);
      add(node.value);
    } else {
      add(node.type === "Integer" || node.type === "Float" || node.type === "Boolean" ? node.value : null);
    }
  }

  #add(parent: TomlValue, key: string | undefined, data: TomlData, keyOffset: number, offset: number): TomlValue {
    const value = new TomlValue(this.source, parent, key, data, keyOffset, offset);
    if (key === undefined) parent.items().push(value);
    else (parent.data as Map<string, TomlValue>).set(key, value);
    return value;
  }

  /**
   * Refuses bytes of a legacy code page in a key or a string, where their meaning would have to be guessed. In a
   * comment they do no harm.
   */
  #checkEncoding(text: string, offset: number): void {
    if (this.damaged && text.includes("\uFFFD")) throw unknownEncoding(this.source.locate(offset));
  }
}
