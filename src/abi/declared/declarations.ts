// What only a crate's text tells of its items: documentation, `repr`, and how types are spelt. Plain data.
import { fieldListOf, fieldsAt, reprWordsOf, unmangledSymbol } from "../../scan/item-parts.js";
import type { Span } from "../../scan/items.js";
import { attributesAt, type Node, parse, type Syntax, walk } from "../../scan/syntax.js";
import { after, findInTypes, inside, nameOf, spanOf, stringValue, type Token } from "../../scan/tokens.js";
import { type Repr, reprOf } from "../types.js";
import { docsAt, isHidden } from "./doc-comments.js";
import { UNWRITTEN, type Written, writtenSignature, writtenType } from "./written-type.js";

export interface Declared {
  name: string;
  module: string[];
  /** Whether no module path leads to it. */
  nested: boolean;
  docs: string;
  /** In the expanded text, after its attributes. */
  span: Span;
}

/** A field or a variant. A tuple's fields are `__0` and so on, as in debug information. */
export interface Member {
  name: string;
  docs: string;
  written: Written;
  members: Member[];
}

export interface DeclaredType extends Declared {
  repr: Repr;
  /** Such as `C`, `u8`, `packed` and `align`. */
  reprWords: string[];
  members: Member[];
}

/** An alias, a constant, a static or a function. */
export interface DeclaredValue extends Declared {
  written: Written;
}

export interface DeclaredExport extends DeclaredValue {
  symbol: string;
  mutable: boolean;
  hidden: boolean;
}

export interface DeclaredConstant extends DeclaredValue {
  /** Its type's text. */
  type: string;
  /** The bytes of its value, if that is a string literal. */
  bytes: number[] | undefined;
}

export interface Declarations {
  types: DeclaredType[];
  aliases: DeclaredValue[];
  exports: DeclaredExport[];
  /** Those that are `pub`, and not hidden from the documentation. */
  constants: DeclaredConstant[];
  /** The public constants in an `impl`, each with the name of its type. */
  associatedConstants: { owner: string; name: string }[];
}

export function readDeclarations(expanded: string): Declarations {
  const syntax = parse(expanded);
  const { tokens } = syntax;
  const all: Declarations = { types: [], aliases: [], exports: [], constants: [], associatedConstants: [] };
  walk(syntax.items, (node, { module, nested, parent }) => {
    const { kind, name, nameIndex, from, head, to } = node;
    if (!name || parent?.kind === "extern-block") return;
    const declared = (): Declared => {
      return { name, module, nested, docs: docsAt(syntax, from), span: spanOf(tokens, { from: head, to }) };
    };
    const equals = (): number => findInTypes(tokens, { from: nameIndex, to }, "=");
    const valueType = (): Written => writtenType(tokens, { from: nameIndex + 2, to: equals() });
    const symbol = unmangledSymbol(tokens, node);

    if (kind === "struct" || kind === "union" || kind === "enum") {
      const reprWords = reprWordsOf(tokens, node);
      all.types.push({ ...declared(), repr: reprOf(reprWords), reprWords, members: membersOf(syntax, node) });
    } else if (kind === "type" && !nested) {
      all.aliases.push({ ...declared(), written: writtenType(tokens, { from: equals() + 1, to: to - 1 }) });
    } else if (kind === "const" && node.public && !nested && name !== "_" && !isHidden(syntax, from)) {
      const literal = equals() === to - 3 ? stringBytes(syntax, to - 2) : undefined;
      const { start, end } = spanOf(tokens, { from: nameIndex + 2, to: equals() });
      all.constants.push({ ...declared(), written: valueType(), type: expanded.slice(start, end), bytes: literal });
    } else if (kind === "const" && node.public && parent?.kind === "impl" && !isHidden(syntax, from)) {
      const owner = implementedType(syntax, parent);
      if (owner && !isHidden(syntax, parent.from)) all.associatedConstants.push({ owner, name });
    } else if (symbol !== undefined && (kind === "fn" || kind === "static")) {
      const written = kind === "fn" ? writtenSignature(tokens, { from: nameIndex, to }) : valueType();
      const mutable = tokens[nameIndex - 1]?.text === "mut";
      all.exports.push({ ...declared(), symbol, written, mutable, hidden: isHidden(syntax, from) });
    }
  });
  return all;
}

/** Gives the last part of the path in `impl<T> a::Type<T> where ...`. */
function implementedType({ tokens }: Syntax, { keyword, body = keyword }: Node): string | undefined {
  const header = tokens.slice(keyword + 1, findInTypes(tokens, { from: keyword + 1, to: body }, "where"));
  let depth = 0;
  const outermost = header.filter(({ kind, text }) => {
    if (/^[<>]+$/.test(text)) depth += text.startsWith("<") ? text.length : -text.length;
    return depth === 0 && kind === "word";
  });
  const last = outermost.at(-1);
  return last && nameOf(last);
}

function stringBytes({ tokens }: Syntax, index: number): number[] | undefined {
  const [value, text = ""] = [stringValue(tokens[index]), tokens[index]?.text];
  // In a C string, `\xff` and `\u{ff}` differ, which the value no longer shows.
  if (value === undefined || /^c".*\\x[89a-f]/is.test(text)) return undefined;
  return [...Buffer.from(value, text.startsWith("b") ? "latin1" : "utf8")];
}

function membersOf(syntax: Syntax, node: Node): Member[] {
  const { tokens } = syntax;
  const list = fieldListOf(tokens, node);
  if (node.kind !== "enum" || list === undefined) return fieldsIn(syntax, list);
  // A discriminant may shift and compare, so `<` opens nothing here.
  const variants: Member[] = [];
  const body = inside(tokens, list);
  for (let index = body.from; index < body.to; index = after(tokens, index)) {
    const head = attributesAt(tokens, index).next;
    const name = tokens[head];
    if ((index > body.from && tokens[index - 1]?.text !== ",") || name?.kind !== "word") continue;
    variants.push({
      name: nameOf(name),
      docs: docsAt(syntax, index),
      written: UNWRITTEN,
      members: fieldsIn(syntax, head + 1),
    });
  }
  return variants;
}

function fieldsIn(syntax: Syntax, opening: number | undefined): Member[] {
  const { tokens } = syntax;
  return fieldsAt(tokens, opening).map(({ from, label, type }, index) => ({
    name: label === undefined ? `__${index}` : nameOf(tokens[label] as Token),
    docs: docsAt(syntax, from),
    written: writtenType(tokens, type),
    members: [],
  }));
}
