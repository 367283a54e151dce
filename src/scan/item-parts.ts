// Reads the parts of one item: its attributes, its parameters, the leaves of a `use`.
import { attributesAt, type Node } from "./syntax.js";
import { after, findInTypes, inside, nameOf, type Range, splitAtCommas, stringValue, type Token } from "./tokens.js";

/** `name`, `name = "value"` or `name(list)`. */
export interface Attribute extends Range {
  name: string;
  value: string | undefined;
  list: Range[];
}

export function readAttribute(tokens: readonly Token[], range: Range): Attribute {
  const wrapped = tokens[range.from]?.text === "unsafe" && tokens[range.from + 1]?.text === "(";
  const { from, to } = wrapped ? inside(tokens, range.from + 1) : range;
  const follower = from + 1 < to ? tokens[from + 1]?.text : undefined;
  return {
    from,
    to,
    name: follower === "::" ? "" : (tokens[from]?.text ?? ""),
    value: follower === "=" ? stringValue(tokens[from + 2]) : undefined,
    list: follower === "(" ? splitAtCommas(tokens, inside(tokens, from + 1)) : [],
  };
}

/** With `conditional`, those inside `cfg_attr` count too, whatever the condition. */
export function attributesNamed(
  tokens: readonly Token[],
  ranges: readonly Range[],
  name: string,
  conditional = false,
): Attribute[] {
  // Most attributes are documentation, whose text is dear to read.
  const others = name === "doc" ? ranges : ranges.filter(({ from }) => tokens[from]?.text !== "doc");
  const attributes = others.map((range) => readAttribute(tokens, range));
  for (const attribute of conditional ? attributes : []) {
    if (attribute.name !== "cfg_attr") continue;
    for (const range of attribute.list.slice(1)) attributes.push(readAttribute(tokens, range));
  }
  return attributes.filter((attribute) => attribute.name === name);
}

/** Gives the value of `key = "value"` in an attribute's list. */
export function listValue(tokens: readonly Token[], attribute: Attribute, key: string): string | undefined {
  return attributesNamed(tokens, attribute.list, key)[0]?.value;
}

/** Gives the symbol that `export_name` or `no_mangle` gives an item. */
export function unmangledSymbol(tokens: readonly Token[], { attributes, name }: Node): string | undefined {
  const keepsName = attributesNamed(tokens, attributes, "no_mangle").length > 0;
  return attributesNamed(tokens, attributes, "export_name")[0]?.value ?? (keepsName ? name : undefined);
}

export interface FunctionParts {
  /** Without attributes, and without the `...` of a variadic function. A pattern's name is `_`. */
  parameters: (Range & { name: string })[];
  variadic: boolean;
  generic: boolean;
  /** The tokens after `->`. */
  result: Range | undefined;
}

export function functionParts(tokens: readonly Token[], node: Node): FunctionParts {
  const opening = findInTypes(tokens, { from: node.nameIndex, to: node.to }, "(");
  const list = opening < node.to ? inside(tokens, opening) : { from: opening, to: opening };
  const written = splitAtCommas(tokens, list).map(({ from, to }) => ({ from: attributesAt(tokens, from).next, to }));
  const variadic = tokens[(written.at(-1)?.to ?? 0) - 1]?.text === "...";
  const generics = splitAtCommas(tokens, { from: node.nameIndex + 2, to: opening - 1 });
  const arrow = after(tokens, opening);
  const resultEnd = findInTypes(tokens, { from: arrow, to: node.to }, "where", "{", ";", ",");
  return {
    parameters: written.slice(0, variadic ? -1 : undefined).map((part) => ({ ...part, name: bound(tokens, part) })),
    variadic,
    generic:
      generics.some((part) => tokens[attributesAt(tokens, part.from).next]?.kind !== "lifetime") ||
      tokens.slice(list.from, list.to).some((token) => token.text === "impl"),
    result: tokens[arrow]?.text === "->" ? { from: arrow + 1, to: resultEnd } : undefined,
  };
}

function bound(tokens: readonly Token[], parameter: Range): string {
  const last = tokens[findInTypes(tokens, parameter, ":") - 1];
  return last?.kind === "word" ? nameOf(last) : "_";
}

export interface FieldParts extends Range {
  /** The index of its name. A tuple's field has none. */
  label: number | undefined;
  type: Range;
}

/** Gives the fields in the braces or parentheses that open at `opening`, or none if no such bracket is there. */
export function fieldsAt(tokens: readonly Token[], opening: number | undefined): FieldParts[] {
  if (opening === undefined) return [];
  if (tokens[opening]?.text !== "(" && tokens[opening]?.text !== "{") return [];
  return splitAtCommas(tokens, inside(tokens, opening)).map((part) => {
    let head = attributesAt(tokens, part.from).next;
    if (tokens[head]?.text === "pub") {
      // In a tuple, `pub (u8, u8)` is a field whose type is a tuple.
      const isRestricted =
        tokens[head + 1]?.text === "(" && /^(crate|self|super|in)$/.test(tokens[head + 2]?.text ?? "");
      head = isRestricted ? after(tokens, head + 1) : head + 1;
    }
    const label = head + 1 < part.to && tokens[head + 1]?.text === ":" ? head : undefined;
    return { ...part, label, type: { from: label === undefined ? head : head + 2, to: part.to } };
  });
}

/** Gives the index of the bracket around a type's fields or variants, which a unit struct lacks. */
export function fieldListOf(tokens: readonly Token[], { body, nameIndex, to }: Node): number | undefined {
  const opening = body ?? findInTypes(tokens, { from: nameIndex, to }, "(", "where");
  return opening < to ? opening : undefined;
}

/** Gives the words in an item's `repr` attributes, such as `C`, `u8`, `packed` and `align`. */
export function reprWordsOf(tokens: readonly Token[], node: Node): string[] {
  return attributesNamed(tokens, node.attributes, "repr").flatMap(({ list }) =>
    list.map(({ from }) => tokens[from]?.text ?? ""),
  );
}

export interface UseLeaf {
  /** As written, raw identifiers included. A leading `::` is an empty first segment. */
  path: string[];
  /** What it binds, as written; undefined for a glob. */
  binding: string | undefined;
}

export function useLeaves(tokens: readonly Token[], node: Node): UseLeaf[] {
  const leaves: (UseLeaf & { at: number })[] = [];
  const trees = [{ prefix: [] as string[], from: node.keyword + 1, to: node.to }];
  for (const { prefix, from, to } of trees) {
    const path = tokens[from]?.text === "::" && prefix.length === 0 ? [""] : [...prefix];
    let index = from;
    for (; index < to; index++) {
      const token = tokens[index];
      if (token?.kind === "word" && token.text !== "as") path.push(token.text);
      else if (token?.text !== "::") break;
    }
    const ending = index < to ? tokens[index]?.text : undefined;
    if (ending === "{") {
      for (const part of splitAtCommas(tokens, inside(tokens, index))) trees.push({ prefix: path, ...part });
    } else if (ending === "*") {
      leaves.push({ path, binding: undefined, at: from });
    } else if (path.length > 0) {
      if (path.length > 1 && path.at(-1) === "self") path.pop();
      leaves.push({ path, binding: ending === "as" ? tokens[index + 1]?.text : path.at(-1), at: from });
    }
  }
  return leaves.sort((a, b) => a.at - b.at).map(({ path, binding }) => ({ path, binding }));
}

/** Gives the name under which an `extern crate` is known. */
export function externCrateBinding(tokens: readonly Token[], node: Node): string {
  const renamed = tokens[node.nameIndex + 1]?.text === "as" ? tokens[node.nameIndex + 2] : undefined;
  return renamed ? nameOf(renamed) : node.name;
}

/**
 * Gives an item's tokens from its keyword up to its body or value. They are alike in the original and in the expanded
 * text.
 */
export function outline(tokens: readonly Token[], node: Node): string {
  const isValue = node.kind === "fn" || node.kind === "static";
  const to = isValue ? findInTypes(tokens, { from: node.keyword, to: node.to }, "{", "=", ";") : node.to;
  return tokens
    .slice(node.keyword, to)
    .map((token) => (token.text === "," ? "" : token.text))
    .join("");
}
