// The edits of Rust source that a difference leaves no doubt about: a number's type, a result, a missing `repr`.

import type { Suggestion } from "../../base/diagnostic.js";
import { attributesNamed, functionParts, useLeaves } from "../../scan/item-parts.js";
import type { SpeltItem } from "../../scan/locate.js";
import { walk } from "../../scan/syntax.js";
import type { Range } from "../../scan/tokens.js";
import { after, findInTypes } from "../../scan/tokens.js";
import type { Difference } from "../compare/difference.js";
import { essence, innermostElement, isBuiltIn, lacksLayout, plainName } from "../compare/shapes.js";
import type { Part } from "../source.js";
import { spell } from "../spelling.js";
import type { Field, Type } from "../types.js";

/** Where the source has what a difference is about. */
export interface Places {
  edition: string;
  item(part: Part | undefined): SpeltItem | undefined;
  type(type: Type, field?: Field): SpeltItem | undefined;
}

/** An alias may be the thing that is wrong, so only these names are replaced. */
const NUMBER = /^([iu](8|16|32|64|128|size)|f32|f64|c_(s?char|u?(char|short|int|long|longlong)|float|double))$/;
const C_NAMES = /(^|::)(ffi|raw|libc)$/;

export function correctionOf({ code, severity, path, types }: Difference, places: Places): Suggestion | undefined {
  if (!types) return undefined;
  if (code === "repr") return withRepr(essence(types[0]), places);
  if (code !== "size" && code !== "kind" && code !== "sign") return undefined;
  const at = path.findLastIndex(({ kind }) => kind !== "pointee" && kind !== "element");
  const slot = path[at];
  let found: SpeltItem | undefined;
  if (slot?.kind === "field") {
    const [own, other] = slot.members;
    // Fields of different names may be a sign that one is missing.
    if (!own || !other || plainName(own.field.name) !== plainName(other.field.name)) return undefined;
    found = places.type(own.owner, own.field);
  } else if (at <= 0) found = places.item(slot?.kind === "parameter" ? { parameter: slot.index } : slot && "result");
  if (!found) return undefined;
  const [own, wanted] = [essence(types[0]), essence(types[1])];
  const isNumber = (type: Type): boolean => (type.kind === "integer" || type.kind === "float") && type.size <= 8;
  if (slot?.kind === "result" && path.length === 1 && (own.kind === "void" || wanted.kind === "void")) {
    return withResult(
      found,
      isNumber(wanted) ? inScope(spell(types[1], "C", "Rust"), found, places) : undefined,
      wanted.kind === "void",
    );
  }
  // Bytes may well be meant for a wider number, and an array of another length for the same room.
  if (!isNumber(own) || !isNumber(wanted) || (severity !== "error" && code !== "sign")) return undefined;
  const isArray = path.slice(at + 1).some(({ kind }) => kind === "element");
  const range = slot ? found.range : { from: found.node.nameIndex, to: found.node.to - 1 };
  if (isArray !== found.tokens.slice(range.from, range.to).some(({ text }) => text === "[")) return undefined;
  if (isArray && !(slot?.kind === "field" && haveOneLength(slot.members.map((member) => member?.field.type))))
    return undefined;
  const name = numberIn(found, range);
  if (!name) return undefined;
  const spelled = spell(types[1], "C", "Rust");
  const last = { from: name.to - 1, to: name.to };
  const isBesideOld =
    spelled.startsWith("c_") && name.to - name.from > 1 && found.tokens[last.from]?.text.startsWith("c_");
  return isBesideOld
    ? { position: found.positionOf(last), replacement: spelled }
    : { position: found.positionOf(name), replacement: inScope(spelled, found, places) };
}

function haveOneLength(types: readonly (Type | undefined)[]): boolean {
  const [a, b] = types.map((type) => (type ? type.size / innermostElement(type).size : 0));
  return a === b;
}

/** Gives the path of the number in a type that is one, or that points to one or holds some. */
function numberIn({ tokens }: SpeltItem, range: Range): Range | undefined {
  const colon = findInTypes(tokens, range, ":");
  let from = colon < range.to ? colon + 1 : range.from;
  while (/^(\*|&|\[|const|mut|'\w+)$/.test(tokens[from]?.text ?? "")) from++;
  let to = from;
  while (to < range.to && (tokens[to]?.kind === "word" || tokens[to]?.text === "::")) to++;
  return to > from && NUMBER.test(tokens[to - 1]?.text ?? "") ? { from, to } : undefined;
}

function withResult(found: SpeltItem, wanted: string | undefined, isNothing: boolean): Suggestion | undefined {
  const { tokens, node } = found;
  const { result } = functionParts(tokens, node);
  const closing = after(tokens, findInTypes(tokens, { from: node.nameIndex, to: node.to }, "(")) - 1;
  if (result && isNothing) return { position: found.positionOf({ from: closing, to: result.to }), replacement: ")" };
  if (result || !wanted) return undefined;
  return { position: found.positionOf({ from: closing, to: closing + 1 }), replacement: `) -> ${wanted}` };
}

function withRepr(type: Type, places: Places): Suggestion | undefined {
  const found = type.kind === "struct" && lacksLayout(type) && !isBuiltIn(type) ? places.type(type) : undefined;
  if (!found || attributesNamed(found.tokens, found.node.attributes, "repr", true).length > 0) return undefined;
  const position = found.positionOf({ from: found.node.head, to: found.node.head + 1 });
  const start = found.tokens[found.node.head]?.start ?? 0;
  const before = found.text.slice(start - position.column + 1, start);
  return { position: { ...position, length: 0 }, replacement: `#[repr(C)]${before.trim() ? " " : `\n${before}`}` };
}

/** Gives one of C's names, with a path unless the module imports it. */
function inScope(name: string, { tokens, items, node }: SpeltItem, { edition }: Places): string {
  if (!name.startsWith("c_")) return name;
  let scope = items;
  walk(items, (other) => {
    if (other.kind === "mod" && other.from < node.from && node.from < other.to) scope = other.children;
  });
  const leaves = scope
    .filter(({ kind, attributes }) => kind === "use" && attributes.length === 0)
    .flatMap((use) => useLeaves(tokens, use));
  if (leaves.some(({ path, binding }) => binding === name || (!binding && C_NAMES.test(path.join("::"))))) return name;
  return edition === "2015" ? `::std::os::raw::${name}` : `core::ffi::${name}`;
}
