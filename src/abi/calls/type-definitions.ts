// What the check of calls needs to know of a crate's types. MIR only names them, so this comes from the expanded text.

import { attributesAt, type Node, parse, type Syntax, walk } from "../../scan/syntax.js";
import { after, findInTypes, inside, type Range, spanOf, splitAtCommas } from "../../scan/tokens.js";
import { reprOf, reprWordsOf } from "../rust/outline-crate.js";

export interface TypeDefinition {
  kind: "struct" | "union" | "enum" | "type";
  name: string;
  module: string[];
  /** Whether it lies in a function's body, where no module path leads. */
  nested: boolean;
  /** Whether a `repr` fixes its layout. */
  hasLayout: boolean;
  /** As written: the types of its fields, an enum's variants, or what an alias stands for. */
  parts: string[];
}

export function readTypeDefinitions(expanded: string): TypeDefinition[] {
  const syntax = parse(expanded);
  const definitions: TypeDefinition[] = [];
  walk(syntax.items, (node, { module, nested, parent }) => {
    const { kind, name } = node;
    const isAlias = kind === "type" && parent?.kind !== "impl" && parent?.kind !== "trait";
    if (kind !== "struct" && kind !== "union" && kind !== "enum" && !isAlias) return;
    const hasLayout = reprOf(reprWordsOf(syntax.tokens, node)) !== "Rust";
    const parts = partsOf(syntax, node).map((range) => {
      const { start, end } = spanOf(syntax.tokens, range);
      return expanded.slice(start, end).replace(/\s+/g, " ");
    });
    definitions.push({ kind: kind as TypeDefinition["kind"], name, module, nested, hasLayout, parts });
  });
  return definitions;
}

function partsOf({ tokens }: Syntax, { kind, nameIndex, body, to }: Node): Range[] {
  if (kind === "type") return [{ from: findInTypes(tokens, { from: nameIndex, to }, "=") + 1, to: to - 1 }];
  const list = body ?? findInTypes(tokens, { from: nameIndex, to }, "(", "where");
  if (list >= to || tokens[list]?.kind !== "open") return [];
  return splitAtCommas(tokens, inside(tokens, list)).map((part) => {
    let from = attributesAt(tokens, part.from).next;
    if (tokens[from]?.text === "pub") {
      const isRestricted =
        tokens[from + 1]?.text === "(" && /^(crate|self|super|in)$/.test(tokens[from + 2]?.text ?? "");
      from = isRestricted ? after(tokens, from + 1) : from + 1;
    }
    return { from: tokens[from + 1]?.text === ":" ? from + 2 : from, to: part.to };
  });
}
