// Which items of a crate the types at its boundary may depend on. Names alone decide, so too much is kept rather than too little.
import { addTo } from "../../base/collections.js";
import { attributesNamed, externCrateBinding, useLeaves } from "../../scan/item-parts.js";
import { type Node, type Syntax, walk } from "../../scan/syntax.js";
import { findInTypes, nameOf, type Range, type Token, withoutRawPrefix } from "../../scan/tokens.js";

export interface Needed {
  /** With everything around them. */
  nodes: Set<Node>;
  names: Set<string>;
}

const TYPE_KINDS = ["struct", "enum", "union", "type", "trait"];

function isConstFunction(tokens: readonly Token[], node: Node): boolean {
  return node.kind === "fn" && tokens.slice(node.head, node.keyword).some((token) => token.text === "const");
}

/** Gives the part of an item that can bear on a type: not its members, and no body or value that only runs later. */
export function essentialPart(tokens: readonly Token[], node: Node): Range {
  const { head: from, to } = node;
  if (node.kind === "static") return { from, to: findInTypes(tokens, { from, to }, "=", ";") };
  const isContainer = ["mod", "impl", "trait", "extern-block", "block"].includes(node.kind);
  const isStubbed = node.kind === "fn" && !isConstFunction(tokens, node);
  return { from, to: isContainer || isStubbed ? (node.body ?? to) : to };
}

export function isTraitImpl(tokens: readonly Token[], node: Node): boolean {
  const to = node.body ?? node.to;
  const word = findInTypes(tokens, { from: node.keyword, to }, "for", "where");
  return node.kind === "impl" && tokens[word]?.text === "for" && tokens[word + 1]?.text !== "<";
}

/** `wanted` items are kept without making their own names needed. */
export function neededItems({ tokens, items }: Syntax, wanted: ReadonlySet<Node>): Needed {
  const needed: Needed = { nodes: new Set(), names: new Set(["Copy", "Clone"]) };
  const parents = new Map<Node, Node | undefined>();
  const onMention = new Map<string, (() => void)[]>();
  const localTypes = new Set<string>();
  const impls: Node[] = [];
  const work: (() => void)[] = [];

  const namesIn = ({ from, to }: Range, except?: number): string[] =>
    tokens
      .slice(from, to)
      .filter((token, index) => token.kind === "word" && from + index !== except && !isLabel(tokens, from + index))
      .map(nameOf);
  const mention = (names: readonly string[]): void => {
    for (const name of names.map(withoutRawPrefix)) {
      if (!needed.names.has(name)) for (const action of onMention.get(name) ?? []) work.push(action);
      needed.names.add(name);
    }
  };
  const whenMentioned = (name: string, action: () => void): void => addTo(onMention, name, action);
  const keepGlobs = (scope: readonly Node[]): void => {
    for (const node of scope.filter(({ kind }) => kind === "use")) {
      for (const leaf of useLeaves(tokens, node).filter(({ binding }) => binding === undefined)) {
        needed.nodes.add(node);
        mention(leaf.path);
      }
    }
  };
  const keep = (node: Node | undefined): void => {
    if (!node || needed.nodes.has(node)) return;
    needed.nodes.add(node);
    if (node.kind !== "use") mention(namesIn(essentialPart(tokens, node), node.name ? node.nameIndex : undefined));
    if (node.kind === "trait" || isTraitImpl(tokens, node)) node.children.forEach(keep);
    keepGlobs(node.children);
    keepAround(parents.get(node));
  };
  // The items in a body need the body's place, but not the function or the constant itself.
  const keepAround = (node: Node | undefined): void => {
    if (node && !["mod", "block", "extern-block", "impl", "trait"].includes(node.kind)) {
      let scope = parents.get(node);
      while (scope?.kind === "impl" || scope?.kind === "trait") scope = parents.get(scope);
      keep(scope);
    } else keep(node);
  };

  walk(items, (node, { parent }) => {
    parents.set(node, parent);
    if (TYPE_KINDS.includes(node.kind) && parent?.kind !== "impl" && parent?.kind !== "trait")
      localTypes.add(node.name);
    if (wanted.has(node) || attributesNamed(tokens, node.attributes, "lang").length > 0) work.push(() => keep(node));
    if (node.kind === "impl") impls.push(node);
    else if (node.kind === "extern-crate") whenMentioned(externCrateBinding(tokens, node), () => keep(node));
    else if (node.kind === "use") {
      for (const { path, binding } of useLeaves(tokens, node)) {
        const keepLeaf = (): void => {
          keep(node);
          mention(path);
        };
        if (isPrelude(tokens, node)) work.push(keepLeaf);
        else if (binding) whenMentioned(withoutRawPrefix(binding), keepLeaf);
      }
    } else if (node.name && parent?.kind !== "impl" && parent?.kind !== "trait") {
      // Nothing can name a `const _`: a `_` is a pattern.
      if (node.name !== "_") whenMentioned(node.name, () => keep(node));
    }
  });
  for (const name of needed.names) work.push(...(onMention.get(name) ?? []));
  keepGlobs(items);

  const headers = new Map(impls.map((node) => [node, namesIn(essentialPart(tokens, node))]));
  const considerImpl = (node: Node): void => {
    const header = headers.get(node) ?? [];
    const local = header.filter((name) => localTypes.has(name));
    if (local.length === 0 || !local.every((name) => needed.names.has(name))) return;
    const members = node.children.filter(({ name }) => needed.names.has(name));
    if (!isTraitImpl(tokens, node)) members.forEach(keep);
    else if (members.some(({ kind }) => kind !== "fn") || needed.names.has(traitName(tokens, node))) keep(node);
  };
  let size: number;
  do {
    for (let action = work.pop(); action; action = work.pop()) action();
    size = needed.nodes.size;
    impls.forEach(considerImpl);
  } while (needed.nodes.size > size);
  return needed;
}

export function isPrelude(tokens: readonly Token[], node: Node): boolean {
  return attributesNamed(tokens, node.attributes, "prelude_import").length > 0;
}

/** A field's or a parameter's name refers to nothing. */
function isLabel(tokens: readonly Token[], index: number): boolean {
  return tokens[index + 1]?.text === ":";
}

function traitName(tokens: readonly Token[], node: Node): string {
  const header = { from: node.keyword, to: node.body ?? node.to };
  let index = findInTypes(tokens, header, "for") - 1;
  for (let depth = 0; index > header.from && (depth > 0 || tokens[index]?.text === ">"); index--) {
    depth += Number(tokens[index]?.text === ">") - Number(tokens[index]?.text === "<");
  }
  return withoutRawPrefix(tokens[index]?.text ?? "");
}
