// rustc's debug information is read from LLVM IR: the same on every target, also where objects would hold no DWARF.
import type { DebugEntry } from "../../binary/dwarf/entry.js";

const NODE = /^!(\d+) = (?:distinct )?!(\w*)[({](.*)[)}]$/gm;
const PROPERTY = /(\w+): ("[^"]*"|[^,]*)/g;
const TAGS: Record<string, string> = {
  DIBasicType: "base_type",
  DINamespace: "namespace",
  DIEnumerator: "enumerator",
  DISubrange: "subrange_type",
  DISubroutineType: "subroutine_type",
  DILocalVariable: "variable",
};

/** Gives the local variables that the module describes. */
export function readVariables(ir: string): DebugEntry[] {
  const lists = new Map<string, string[]>();
  const nodes = new Map<string, { entry: DebugEntry; properties: Map<string, string> }>();
  for (const [, id, kind = "", content = ""] of ir.matchAll(NODE)) {
    if (kind === "") lists.set(`!${id}`, content ? content.split(", ") : []);
    if (!(kind in TAGS) && !kind.endsWith("Type")) continue;
    const properties = new Map(Array.from(content.matchAll(PROPERTY), ([, key = "", value = ""]) => [key, value]));
    nodes.set(`!${id}`, { entry: entryOf(kind, properties), properties });
  }

  const at = (reference: string | undefined): DebugEntry | undefined => nodes.get(reference ?? "")?.entry;
  for (const { entry, properties } of nodes.values()) {
    entry.parent = at(properties.get("scope"));
    entry.type = at(properties.get("baseType") ?? properties.get("type"));
    // A variant's tag: `i8 3`, or a list that holds it.
    const extra = properties.get("extraData") ?? "";
    const tag = /^i\d+ (-?\d+)$/.exec(lists.get(extra)?.[0] ?? extra)?.[1];
    if (tag !== undefined) entry.value = BigInt(tag);
    const members = [properties.get("discriminator"), ...(lists.get(properties.get("elements") ?? "") ?? [])];
    entry.children = members.flatMap((member) => at(member) ?? []);
    if (entry.tag !== "subroutine_type") continue;
    const [result, ...parameters] = lists.get(properties.get("types") ?? "") ?? [];
    entry.type = at(result);
    entry.children = parameters.map((type) => ({ tag: "formal_parameter", children: [], type: at(type) }));
  }
  return [...nodes.values()].map(({ entry }) => entry).filter((entry) => entry.tag === "variable");
}

function entryOf(kind: string, properties: Map<string, string>): DebugEntry {
  const number = (key: string): number => Number(properties.get(key) ?? 0);
  const name = properties.get("name");
  const value = properties.get("value");
  const flags = properties.get("flags") ?? "";
  return {
    tag: properties.get("tag")?.replace("DW_TAG_", "") ?? TAGS[kind] ?? "other",
    children: [],
    name: name && unquote(name),
    size: number("size") / 8,
    align: number("align") / 8,
    encoding: properties.get("encoding")?.replace("DW_ATE_", ""),
    offset: number("offset"),
    count: Math.max(0, number("count")),
    value: kind === "DIEnumerator" && value !== undefined ? BigInt(value) : undefined,
    declaration: flags.includes("DIFlagStaticMember"),
    public: flags.includes("DIFlagPublic"),
    artificial: flags.includes("DIFlagArtificial"),
  };
}

/** Gives the content of one of LLVM's strings, in which `\22` is a byte. */
export function unquote(literal: string): string {
  const content = literal.slice(1, -1);
  if (!content.includes("\\")) return content;
  const bytes = Buffer.from(content)
    .toString("latin1")
    .replace(/\\([\da-fA-F]{2}|\\)/g, (_, code) => (code === "\\" ? code : String.fromCharCode(parseInt(code, 16))));
  return Buffer.from(bytes, "latin1").toString();
}
