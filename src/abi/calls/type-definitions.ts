// What the check of calls needs to know of a crate's types. MIR only names them, so this comes from the expanded text.

import { fieldListOf, fieldsAt, reprWordsOf } from "../../scan/item-parts.js";
import { type Node, parse, type Syntax, walk } from "../../scan/syntax.js";
import { findInTypes, type Range, spanOf } from "../../scan/tokens.js";
import { reprOf } from "../types.js";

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

function partsOf({ tokens }: Syntax, node: Node): Range[] {
  const { kind, nameIndex, to } = node;
  if (kind === "type") return [{ from: findInTypes(tokens, { from: nameIndex, to }, "=") + 1, to: to - 1 }];
  return fieldsAt(tokens, fieldListOf(tokens, node)).map(({ type }) => type);
}
