// Rust text as a tree of items. Types and expressions stay ranges of tokens: only the compiler gives them a meaning.
import { after, findInTypes, inside, nameOf, type Range, stringValue, type Token, tokenize } from "./tokens.js";

export type NodeKind =
  | "fn"
  | "static"
  | "const"
  | "struct"
  | "enum"
  | "union"
  | "type"
  | "trait"
  | "impl"
  | "mod"
  | "use"
  | "extern-crate"
  | "extern-block"
  /** The braces of a body or an expression that hold items. */
  | "block";

/** The range runs from the first attribute to the end. */
export interface Node extends Range {
  kind: NodeKind;
  /** Without `r#`; empty for an item that has none. */
  name: string;
  /** The content of each `#[...]`, and of each `#![...]` at the start of its body. */
  attributes: Range[];
  public: boolean;
  /** The first token after the attributes. */
  head: number;
  /** The token that says its kind; the name follows, after `mut` in a static. */
  keyword: number;
  nameIndex: number;
  /** The opening brace of its body, if it has one. */
  body: number | undefined;
  /** Of a function or an extern block; undefined without `extern`. */
  abi: string | undefined;
  /** The members of a module, an extern block, an impl, a trait or a block. */
  children: Node[];
  /** The blocks inside a function's body or an initialiser. */
  blocks: Node[];
}

export interface Syntax {
  text: string;
  tokens: Token[];
  /** The content of the file's own `#![...]`. */
  attributes: Range[];
  items: Node[];
}

/** This depth is far beyond that of real code, and well within the stack. */
const MAX_DEPTH = 400;
const QUALIFIERS = new Set(["unsafe", "safe", "async", "const", "default", "auto", "gen"]);
const NAMED = new Set(["fn", "static", "const", "struct", "enum", "union", "type", "trait", "mod"]);
const WITH_MEMBERS = new Set(["mod", "extern-block", "impl", "trait"]);
const BEFORE_NEGATION = new Set(["if", "while", "match", "return", "break", "in", "else", "mut", "yield"]);

/** One expansion is read by several steps in a row. Held weakly, since it can be large. */
let latest: WeakRef<Syntax> | undefined;

/** The result may be shared, and is not to be changed. */
export function parse(text: string): Syntax {
  const known = latest?.deref();
  if (known?.text === text) return known;
  const tokens = tokenize(text);
  const items = itemsIn(tokens, { from: 0, to: tokens.length }, 0);
  const syntax = { text, tokens, attributes: attributesAt(tokens, 0, true).attributes, items };
  latest = new WeakRef(syntax);
  return syntax;
}

/** Gives the attributes that start at `index`, and the index after them. */
export function attributesAt(
  tokens: readonly Token[],
  index: number,
  inner = false,
): { attributes: Range[]; next: number } {
  const attributes: Range[] = [];
  let next = index;
  for (;;) {
    const bracket = next + (inner ? 2 : 1);
    const opens = tokens[next]?.text === "#" && tokens[bracket]?.text === "[";
    if (!opens || (inner && tokens[next + 1]?.text !== "!")) return { attributes, next };
    attributes.push(inside(tokens, bracket));
    next = after(tokens, bracket);
  }
}

function itemsIn(tokens: readonly Token[], range: Range, depth: number): Node[] {
  const items: Node[] = [];
  if (depth > MAX_DEPTH) return items;
  let index = attributesAt(tokens, range.from, true).next;
  while (index < range.to) {
    const item = itemAt(tokens, { from: index, to: range.to }, depth);
    const to = item?.to ?? statementEnd(tokens, { from: index, to: range.to });
    for (const found of item ? [item] : blocksIn(tokens, { from: index, to }, depth)) items.push(found);
    index = to;
  }
  return items;
}

/** Gives the next place where an item could start. */
function statementEnd(tokens: readonly Token[], range: Range): number {
  for (let index = range.from; index < range.to; index = after(tokens, index)) {
    const token = tokens[index];
    if (token?.text === ";" || token?.text === "{" || token?.kind === "close") {
      return Math.min(after(tokens, index), range.to);
    }
  }
  return range.to;
}

/** Gives the index after the macro call or macro definition that starts at `index`, if one does. */
function macroEnd(tokens: readonly Token[], index: number): number | undefined {
  const token = tokens[index];
  if (token?.kind !== "word" || BEFORE_NEGATION.has(token.text)) return undefined;
  if (token.text === "macro" && tokens[index + 1]?.kind === "word") {
    return after(tokens, tokens[index + 2]?.text === "(" ? after(tokens, index + 2) : index + 2);
  }
  const group = index + (token.text === "macro_rules" ? 3 : 2);
  return tokens[index + 1]?.text === "!" && tokens[group]?.kind === "open" ? after(tokens, group) : undefined;
}

function blocksIn(tokens: readonly Token[], range: Range, depth: number): Node[] {
  const blocks: Node[] = [];
  for (let index = range.from; index < range.to; ) {
    if (tokens[index]?.text !== "{") {
      index = macroEnd(tokens, index) ?? index + 1;
      continue;
    }
    const children = itemsIn(tokens, inside(tokens, index), depth + 1);
    const block = { from: index, to: after(tokens, index) };
    if (children.length > 0) blocks.push({ ...bareNode("block", block), body: index, children });
    index = block.to;
  }
  return blocks;
}

function bareNode(kind: NodeKind, { from, to }: Range): Node {
  return {
    kind,
    from,
    to,
    name: "",
    attributes: [],
    public: false,
    head: from,
    keyword: from,
    nameIndex: from,
    body: undefined,
    abi: undefined,
    children: [],
    blocks: [],
  };
}

/** Gives the item that starts the range, if one does. */
export function itemAt(tokens: readonly Token[], range: Range, depth: number): Node | undefined {
  const text = (index: number): string => (index < range.to ? (tokens[index]?.text ?? "") : "");
  const { attributes, next: head } = attributesAt(tokens, range.from);
  const restricted = text(head) === "pub" && text(head + 1) === "(";
  let keyword = restricted ? after(tokens, head + 1) : head + Number(text(head) === "pub");
  while (QUALIFIERS.has(text(keyword)) && !(text(keyword) === "const" && text(keyword + 2) === ":")) keyword++;

  let abi: string | undefined;
  if (text(keyword) === "extern" && text(keyword + 1) !== "crate") {
    const written = stringValue(tokens[keyword + 1]);
    abi = written ?? "C";
    keyword += written === undefined ? 1 : 2;
  }
  const word = text(keyword);
  const nameIndex = keyword + (word === "extern" || (word === "static" && text(keyword + 1) === "mut") ? 2 : 1);
  const nameToken = nameIndex < range.to && tokens[nameIndex]?.kind === "word" ? tokens[nameIndex] : undefined;

  let kind: NodeKind;
  if (word === "{" && abi !== undefined) kind = "extern-block";
  else if (word === "impl" || word === "use") kind = word;
  else if (word === "extern" && nameToken) kind = "extern-crate";
  else if (NAMED.has(word) && nameToken) kind = word as NodeKind;
  else return undefined;
  if (kind === "static" && text(nameIndex + 1) !== ":") return undefined;
  if (kind === "union" && !["{", "<", "where"].includes(text(nameIndex + 1))) return undefined;

  const rest = { from: keyword, to: range.to };
  const endsInSemicolon = ["static", "const", "type", "use"].includes(kind);
  const end = endsInSemicolon ? findInTypes(tokens, rest, ";") : findInTypes(tokens, rest, "{", ";");
  const to = Math.min(after(tokens, end), range.to);
  const body = text(end) === "{" ? end : undefined;
  const node: Node = {
    ...bareNode(kind, { from: range.from, to }),
    name: nameToken && (NAMED.has(kind) || kind === "extern-crate") ? nameOf(nameToken) : "",
    attributes: body === undefined ? attributes : [...attributes, ...attributesAt(tokens, body + 1, true).attributes],
    public: text(head) === "pub" && !restricted,
    head,
    keyword,
    nameIndex,
    body,
    abi,
  };
  if (WITH_MEMBERS.has(kind) && body !== undefined) node.children = itemsIn(tokens, inside(tokens, body), depth + 1);
  else if (kind !== "use") node.blocks = blocksIn(tokens, { from: keyword, to }, depth);
  return node;
}

/** Where an item lies. */
export interface Surroundings {
  parent: Node | undefined;
  module: string[];
  /** Whether no module path leads to it. */
  nested: boolean;
}

/** Visits every item in the order of the text. */
export function walk(
  nodes: readonly Node[],
  visit: (node: Node, around: Surroundings) => void,
  around: Surroundings = { parent: undefined, module: [], nested: false },
): void {
  for (const node of nodes) {
    visit(node, around);
    walk([...node.children, ...node.blocks], visit, {
      parent: node,
      module: node.kind === "mod" ? [...around.module, node.name] : around.module,
      nested: around.nested || (node.kind !== "mod" && node.kind !== "extern-block"),
    });
  }
}
