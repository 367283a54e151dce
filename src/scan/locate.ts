import path from "node:path";
import { addTo, memoize, memoizeWeakly } from "../base/collections.js";
import type { Position } from "../base/diagnostic.js";
import type { FileView } from "../base/files/file-view.js";
import { lineFinder } from "../base/lines.js";
import { attributesNamed, functionParts, listValue, outline } from "./item-parts.js";
import { itemAt, type Node, parse, type Surroundings, type Syntax, walk } from "./syntax.js";
import { after, findInTypes, nameOf, type Range, spanOf, stringValue } from "./tokens.js";

export interface Wanted {
  kind: "declaration" | "definition" | "link" | "type" | "constant";
  /** The item's own name, not its symbol; for `link`, the library's. */
  name: string;
  module?: readonly string[];
  /** A macro may have made it of other words than the name. */
  symbol?: string | undefined;
  /** The item's `outline`. */
  outline?: string;
  /** What to point at in place of the name, where the source shows it: a parameter by its index, or a field. */
  part?: { parameter: number } | { field: string } | "result" | undefined;
}

interface SourceFile extends Syntax {
  file: string;
  /** By the text of each identifier and string. */
  mentions: Map<string, number[]>;
  /** By name; an extern block is listed under each library that it links. */
  named: Map<string, { node: Node; around: Surroundings }[]>;
  placeOf: ReturnType<typeof lineFinder>;
}

interface Candidate {
  source: SourceFile;
  range: Range;
  score: number;
  /** The item, where the source spells it out. */
  node?: Node | undefined;
}

const REAL_ITEM = 1000;
const SAME_OUTLINE = 100;
const LOOKS_ALIKE = 100;

/** Finds an item of the expanded text again in the crate's own files. */
export function locate(files: FileView, sources: readonly string[], wanted: Wanted): Position | undefined {
  let best: Candidate | undefined;
  for (const file of sources) {
    const source = readerFor(files)(file, wanted.name);
    for (const candidate of source ? [...realItems(source, wanted), ...mentions(source, wanted)] : []) {
      if (!best || candidate.score > best.score) best = candidate;
    }
  }
  return best && positionOf(best);
}

/** Works as `locate` does, but a name that a macro made up leads to the longest part of it that a macro's call has. */
export function locateInCrate(files: FileView, sources: readonly string[], wanted: Wanted): Position | undefined {
  const found = locate(files, sources, wanted);
  if (found) return found;
  let best: Candidate | undefined;
  const name = `${wanted.name} ${wanted.symbol ?? ""}`.toLowerCase();
  for (const source of sources.flatMap((file) => (file.endsWith(".rs") && readerFor(files)(file, "")) || [])) {
    for (const index of macroWords(source)) {
      const word = (source.tokens[index]?.text ?? "").replaceAll('"', "").toLowerCase();
      // Failing all else, the first of them.
      const score = name.includes(word) ? 2 * word.length + Number(source.tokens[index - 1]?.text === "fn") : 0;
      if (!best || score > best.score) best = { source, range: { from: index, to: index + 1 }, score };
    }
  }
  return best ? positionOf(best) : sources[0] === undefined ? undefined : { file: sources[0], line: 1, column: 1 };
}

/**
 * Gives the tokens that a macro may have made a name from: the name of each macro that is called, the words and strings
 * that it is given, and the names of functions, which an attribute macro is given.
 */
const macroWords = memoizeWeakly(({ tokens }: SourceFile): number[] => {
  const words: number[] = [];
  for (let index = 0; index < tokens.length; index++) {
    if (tokens[index]?.kind === "word" && tokens[index - 1]?.text === "fn") words.push(index);
    if (tokens[index]?.kind !== "word" || tokens[index + 1]?.text !== "!") continue;
    const isDefinition = tokens[index]?.text === "macro_rules";
    if (!isDefinition && tokens[index + 2]?.kind !== "open") continue;
    const end = after(tokens, index + (isDefinition ? 3 : 2));
    for (; index < end; index++)
      if (!isDefinition && /^(word|string)$/.test(tokens[index]?.kind ?? "")) words.push(index);
    index--;
  }
  return words;
});

/** An item or a part of one in its file. */
export interface SpeltItem extends Syntax {
  node: Node;
  range: Range;
  positionOf(range: Range): Position;
}

/**
 * Gives the item as the source spells it, if that is just what the compiler saw and no twin under another `cfg` could
 * be.
 */
export function locateCertainly(files: FileView, sources: readonly string[], wanted: Wanted): SpeltItem | undefined {
  const all = sources.flatMap((file) => {
    const source = readerFor(files)(file, wanted.name);
    return source ? [...realItems(source, wanted), ...mentions(source, wanted)] : [];
  });
  const spelt = all.filter(
    ({ source, node }) => node && (wanted.outline ?? outline(source.tokens, node)) === outline(source.tokens, node),
  );
  const [first] = spelt;
  if (
    !first?.node ||
    spelt.some(({ source, node }) => source !== first.source || node?.nameIndex !== first.node?.nameIndex)
  )
    return undefined;
  return {
    ...first.source,
    node: first.node,
    range: first.range,
    positionOf: (range) => positionOf({ ...first, range }),
  };
}

type Reader = (file: string, name: string) => SourceFile | undefined;
/** A table of symbols asks thousands of times, so each file is read once, and parsed once it holds a name. */
const readerFor = memoizeWeakly((files: FileView): Reader => {
  const textOf = memoize((file: string) => files.text(file));
  const parsed = new Map<string, SourceFile>();
  return (file, name) => {
    if (!parsed.has(file) && textOf(file).includes(name)) parsed.set(file, indexed(file, parse(textOf(file))));
    return parsed.get(file);
  };
});

function indexed(file: string, syntax: Syntax): SourceFile {
  const { tokens, text } = syntax;
  const source: SourceFile = { ...syntax, file, mentions: new Map(), named: new Map(), placeOf: lineFinder(text) };
  tokens.forEach((token, index) => {
    const name = token.kind === "word" ? nameOf(token) : stringValue(token)?.replace(/\0$/, "");
    if (name !== undefined) addTo(source.mentions, name, index);
  });
  walk(syntax.items, (node, around) => {
    const links = node.kind === "extern-block" ? attributesNamed(tokens, node.attributes, "link", true) : [];
    for (const name of [node.name, ...links.map((link) => listValue(tokens, link, "name"))]) {
      if (name) addTo(source.named, name, { node, around });
    }
  });
  return source;
}

function realItems(source: SourceFile, wanted: Wanted): Candidate[] {
  return (source.named.get(wanted.name) ?? [])
    .filter(({ node, around }) => kindOf(node, around) === wanted.kind)
    .map(({ node, around }) => ({
      source,
      node,
      range: partOf(source, node, wanted) ?? { from: node.nameIndex, to: node.nameIndex + 1 },
      score:
        REAL_ITEM +
        (wanted.outline !== undefined && wanted.outline === outline(source.tokens, node) ? SAME_OUTLINE : 0) +
        2 * moduleLikeness(source.file, around.module, wanted.module) +
        Number(around.parent?.kind !== "impl" && around.parent?.kind !== "trait"),
    }));
}

function kindOf(node: Node, { parent }: Surroundings): Wanted["kind"] | undefined {
  if (node.kind === "extern-block") return "link";
  if (node.kind === "fn" || node.kind === "static") {
    return parent?.kind === "extern-block" ? "declaration" : "definition";
  }
  if (node.kind === "const") return "constant";
  return TYPE_KEYWORDS.includes(node.kind) ? "type" : undefined;
}

const TYPE_KEYWORDS = ["struct", "enum", "union", "type"];

function partOf({ tokens, mentions }: SourceFile, node: Node, { kind, name, part }: Wanted): Range | undefined {
  if (kind === "link") {
    const links = attributesNamed(tokens, node.attributes, "link", true);
    return links.find((link) => listValue(tokens, link, "name") === name);
  }
  if (typeof part === "object" && "field" in part) {
    const from = mentions
      .get(part.field)
      ?.find((index) => index > node.nameIndex && index < node.to && tokens[index + 1]?.text === ":");
    if (from === undefined) return undefined;
    return { from, to: findInTypes(tokens, { from, to: node.to - 1 }, ",") };
  }
  if (!part || node.kind !== "fn") return undefined;
  const { parameters, result } = functionParts(tokens, node);
  return part === "result" ? result : parameters[part.parameter];
}

/** Counts how many of the wanted module's last segments the file's path and the inline modules repeat. */
function moduleLikeness(file: string, inline: readonly string[], wanted: readonly string[] | undefined): number {
  if (!wanted) return 0;
  const { dir, name } = path.parse(file);
  const isFolderRoot = ["mod", "lib", "main"].includes(name);
  const segments = [...dir.split(path.sep), ...(isFolderRoot ? [] : [name]), ...inline];
  let shared = 0;
  while (shared < wanted.length && segments.at(-1 - shared) === wanted.at(-1 - shared)) shared++;
  const atRoot = isFolderRoot && name !== "mod" && inline.length === wanted.length;
  return 2 * shared + Number(atRoot && shared === wanted.length);
}

/** Gives every use of the name. One that looks like the item, as it would inside a macro, scores higher. */
function mentions(source: SourceFile, wanted: Wanted): Candidate[] {
  const { tokens } = source;
  const resemblance = (index: number): number => {
    const before = (distance: number): string => tokens[index - distance]?.text ?? "";
    if (wanted.kind === "link") {
      return Number(tokens[index]?.kind === "string") + 2 * Number(before(2) === "name" && before(1) === "=");
    }
    if (tokens[index]?.kind === "string") return 0;
    if (wanted.kind === "type") return TYPE_KEYWORDS.includes(before(1)) ? 4 : 1;
    if (wanted.kind === "constant") return before(1) === "const" ? 4 : 1;
    if (before(1) !== "fn" && before(before(1) === "mut" ? 2 : 1) !== "static") {
      return before(2) === "!" ? 2 : 1;
    }
    const end = tokens[findInTypes(tokens, { from: index, to: tokens.length }, ";", "{", "=")];
    return (end?.text === ";") === (wanted.kind === "declaration") ? 4 : 3;
  };
  return (source.mentions.get(wanted.name) ?? []).map((index) => {
    const likeness = resemblance(index);
    // A macro's input mostly spells an item as Rust does, and then has its parts too.
    const isSpelt = wanted.part !== undefined && wanted.kind !== "link" && likeness >= 3;
    const node = isSpelt ? itemAt(tokens, { from: index - 1, to: tokens.length }, 0) : undefined;
    const isSame = node !== undefined && wanted.outline === outline(tokens, node);
    return {
      source,
      node,
      range: (node && partOf(source, node, wanted)) ?? { from: index, to: index + 1 },
      score:
        LOOKS_ALIKE * (likeness + Number(isSame)) +
        Math.min(LOOKS_ALIKE - 1, moduleLikeness(source.file, [], wanted.module)),
    };
  });
}

function positionOf({ source, range }: Candidate): Position {
  const { start, end } = spanOf(source.tokens, range);
  return { file: source.file, ...source.placeOf(start), length: end - start };
}
