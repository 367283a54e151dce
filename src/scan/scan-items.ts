import { addressUses } from "./address-only.js";
import {
  attributesNamed,
  externCrateBinding,
  functionParts,
  listValue,
  outline,
  reprWordsOf,
  unmangledSymbol,
  useLeaves,
} from "./item-parts.js";
import type { CrateItems, Definition, ExternBlock, ForeignItem, Item, LinkAttribute } from "./items.js";
import { scanLoads } from "./loads/loads.js";
import { LOADER } from "./prescan.js";
import { type Node, parse, type Surroundings, walk } from "./syntax.js";
import { spanOf, type Token, withoutRawPrefix } from "./tokens.js";

/** Gives the items of Rust source, original or expanded. Conditions are not evaluated, and macros yield nothing. */
export function scanItems(text: string): CrateItems {
  const syntax = parse(text);
  const { tokens } = syntax;
  const items: CrateItems = {
    noStd: false,
    runtimeParts: [],
    externBlocks: [],
    definitions: [],
    loads: LOADER.test(text) ? scanLoads(syntax) : undefined,
    structs: [],
    imports: [],
    modules: [],
    externCrates: [],
  };
  let namesStd = false;
  const isOnlyCast = addressUses(tokens);
  walk(syntax.items, (node, around) => {
    const { module, nested, parent } = around;
    if (node.kind === "extern-block") items.externBlocks.push(externBlock(tokens, node, around, isOnlyCast));
    if (isValue(node) && parent?.kind !== "extern-block") {
      const found = definition(tokens, node, around);
      const associated = parent?.kind === "impl" || parent?.kind === "trait";
      if (!associated || found.symbol !== undefined) items.definitions.push(found);
    }
    if (attributesNamed(tokens, node.attributes, "panic_handler").length > 0) items.runtimeParts.push("panicHandler");
    if (attributesNamed(tokens, node.attributes, "lang")[0]?.value === "eh_personality")
      items.runtimeParts.push("personality");
    if (node.kind === "extern-crate" && node.name === "std") namesStd = true;
    if (isCStruct(tokens, node)) items.structs.push({ name: node.name, module, end: spanOf(tokens, node).end });
    if (nested) return;
    if (node.kind === "mod") items.modules.push([...module, node.name]);
    if (node.kind === "extern-crate") {
      const name = externCrateBinding(tokens, node);
      items.externCrates.push({ module, crate: node.name, name });
      if (node.public) items.imports.push({ module, public: true, path: ["", node.name], name });
    }
    for (const { path, binding } of node.kind === "use" ? useLeaves(tokens, node) : []) {
      const name = binding && withoutRawPrefix(binding);
      items.imports.push({ module, public: node.public, path: path.map(withoutRawPrefix), name });
    }
  });
  items.noStd = !namesStd && attributesNamed(tokens, syntax.attributes, "no_std").length > 0;
  return items;
}

type ValueNode = Node & { kind: "fn" | "static" };

function isValue(node: Node): node is ValueNode {
  return node.kind === "fn" || node.kind === "static";
}

function isCStruct(tokens: readonly Token[], node: Node): boolean {
  const { kind, body, nameIndex } = node;
  if ((kind !== "struct" && kind !== "union") || body !== nameIndex + 1) return false;
  if (!reprWordsOf(tokens, node).includes("C")) return false;
  // bindgen gives an opaque type one field, such as `_unused: [u8; 0]`.
  const content = tokens.slice(body + 1, tokens[body]?.last).map(({ text }) => text);
  return !/^(_\w*:\[u8;0\w*\],?)?$/.test(content.join(""));
}

function item(tokens: readonly Token[], node: Node, { module, nested }: Surroundings): Item {
  const nameSpan = spanOf(tokens, { from: node.nameIndex, to: node.nameIndex + 1 });
  const threadLocal = attributesNamed(tokens, node.attributes, "thread_local").length > 0 || undefined;
  return {
    name: node.name,
    module,
    nested,
    nameSpan,
    span: spanOf(tokens, node),
    outline: outline(tokens, node),
    threadLocal,
  };
}

function externBlock(
  tokens: readonly Token[],
  node: Node,
  around: Surroundings,
  isOnlyCast: ReturnType<typeof addressUses>,
): ExternBlock {
  const scope = around.parent?.kind === "block" ? around.parent : { from: 0, to: tokens.length };
  const attributes = attributesNamed(tokens, node.attributes, "link");
  const importModule = attributes.map((link) => listValue(tokens, link, "wasm_import_module")).find(Boolean);
  const links = attributes.flatMap((link): LinkAttribute[] => {
    const name = listValue(tokens, link, "name");
    const modifiers = listValue(tokens, link, "modifiers")?.split(",") ?? [];
    if (name === undefined) return [];
    return [{ name, kind: listValue(tokens, link, "kind"), modifiers, span: spanOf(tokens, link) }];
  });
  const items = node.children.filter(isValue).map((child): ForeignItem => {
    const parts = child.kind === "fn" ? functionParts(tokens, child) : undefined;
    const isBare = parts?.parameters.length === 0 && !parts.result;
    // Another crate may call one that is `pub` and has a signature.
    const isAddress = parts && (isBare || !child.public) && isOnlyCast(child, scope);
    return {
      ...item(tokens, child, around),
      kind: child.kind,
      symbol: attributesNamed(tokens, child.attributes, "link_name")[0]?.value ?? child.name,
      parameterNames: parts?.parameters.map((parameter) => parameter.name) ?? [],
      variadic: parts?.variadic ?? false,
      addressOnly: isAddress ? (isBare ? "bare" : "typed") : undefined,
    };
  });
  return { abi: node.abi ?? "C", links, importModule, items, span: spanOf(tokens, node) };
}

function definition(tokens: readonly Token[], node: ValueNode, around: Surroundings): Definition {
  const parts = node.kind === "fn" ? functionParts(tokens, node) : undefined;
  return {
    ...item(tokens, node, around),
    kind: node.kind,
    public: node.public,
    symbol: unmangledSymbol(tokens, node),
    abi: node.abi ?? "Rust",
    parameterNames: parts?.parameters.map((parameter) => parameter.name) ?? [],
    generic: parts?.generic ?? false,
  };
}
