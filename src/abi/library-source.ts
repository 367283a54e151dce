// Compiled code: what an archive, an object or a shared library defines, and the types in its debug information.

import { readFileSync } from "node:fs";
import path from "node:path";
import type { Position } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import type { FileView } from "../base/files/file-view.js";
import { readArchive } from "../binary/archive.js";
import { FormatError } from "../binary/cursor.js";
import type { DebugEntry } from "../binary/dwarf/entry.js";
import { type DebugUnit, readDwarfSignatures } from "../binary/dwarf/reader.js";
import { elfSymbols } from "../binary/elf.js";
import { CTypes } from "./c/c-types.js";
import { CheckFailure, type InspectionContext, runInspection } from "./inspection.js";
import { positionIn } from "./places.js";
import type { Entry, Language, Source } from "./source.js";
import { packTypes, type TypeTable, unpackTypes } from "./type-table.js";
import { type Place, type Type, unknownType } from "./types.js";

export interface Library {
  file: string;
  /** The name in messages. */
  name: string;
  /** What the target puts before each C name. */
  symbolPrefix: string;
}

/** An object file's part of `file`. */
interface Member {
  start?: number;
  /** Without a size, the member runs to the end of the file. */
  size?: number;
  symbols: string[];
}

interface Found {
  language: Language;
  parameterNames: string[];
  place: Place | undefined;
}

export async function librarySource(
  context: InspectionContext,
  { file, name, symbolPrefix }: Library,
): Promise<Source> {
  // 32-bit Windows also appends the size of a `stdcall` function's arguments.
  const plain = (symbol: string): string =>
    symbolPrefix && symbol.startsWith(symbolPrefix) ? symbol.slice(symbolPrefix.length).replace(/@\d+$/, "") : symbol;
  const { details: members } = await runInspection(context, {
    name: idOf(context, file),
    subject: name,
    inputs: [file],
    read() {
      try {
        const members = membersOf(context.files, file);
        return { summary: null, details: members.map((member) => ({ ...member, symbols: member.symbols.map(plain) })) };
      } catch (error) {
        throw error instanceof FormatError ? new CheckFailure(`cannot read ${name}: ${error.message}`) : error;
      }
    },
  });
  return compiledSource(context, { file, name }, members());
}

function idOf({ root }: InspectionContext, file: string): string {
  return `library-${shortDigest(path.relative(root, file))}`;
}

/** Opens a compiled file whose symbols are already known. */
export function compiledSource(
  context: InspectionContext,
  { file, name }: Pick<Library, "file" | "name">,
  members: readonly Member[],
): Source {
  const places = new Map<Entry, Place | undefined>();
  const positionOf = (place: Place | undefined, word: string, parameter?: number): Position | undefined =>
    place && positionIn(context.files, place, word, parameter);
  return {
    name,
    entries: members.flatMap(({ symbols }) => symbols.map((symbol): Entry => ({ symbol, role: "definition" }))),
    async describe(entries) {
      const symbols = entries.map(({ symbol }) => symbol);
      const { details } = await runInspection(context, {
        name: `${idOf(context, file)}-${shortDigest(symbols)}`,
        subject: name,
        inputs: [file],
        read: () => ({ summary: null, details: describeSymbols(readFileSync(file), members, symbols, name) }),
      });
      const types = unpackTypes(details().types);
      return entries.map((entry, index) => {
        const { language = "C", parameterNames = [], place } = details().found[index] ?? {};
        places.set(entry, place);
        return { language, parameterNames, type: types[index] as Type };
      });
    },
    locate: (entry, part) =>
      positionOf(places.get(entry), entry.symbol, typeof part === "object" ? part.parameter : undefined),
    locateType: (type, field) => positionOf((field ?? type).place, (field ?? type).name),
  };
}

export function definedSymbols(files: FileView, file: string): string[] {
  return membersOf(files, file).flatMap(({ symbols }) => symbols);
}

function membersOf(files: FileView, file: string): Member[] {
  const members = readArchive(files, file).map(({ start, size, symbols }) => ({ start, size, symbols }));
  if (members.length > 0) return members;
  const bytes = readFileSync(file);
  const symbols = elfSymbols(bytes).flatMap(({ name, definition }) => (definition === "none" ? [] : [name]));
  // Of a shared library only the names are read.
  return [{ start: 0, size: file.endsWith(".o") ? bytes.length : 0, symbols }];
}

function describeSymbols(
  bytes: Buffer,
  members: readonly Member[],
  symbols: readonly string[],
  library: string,
): { types: TypeTable; found: (Found | null)[] } {
  const wanted = new Set(symbols);
  const known = new Map<string, { type: Type; found: Found | null }>();
  for (const { start = 0, size = bytes.length, symbols: defined } of members) {
    const own = defined.filter((symbol) => wanted.has(symbol) && !known.has(symbol));
    if (own.length === 0) continue;
    let type = unknownType(
      `${library} has no debug information on it, and no header was found; name its header with \`headers\` under \`[native]\``,
    );
    try {
      for (const [symbol, description] of size > 0
        ? definitionsIn(readDwarfSignatures(bytes.subarray(start, start + size)), own)
        : []) {
        known.set(symbol, description);
      }
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      type = unknownType(`cannot read the debug information of ${library}: ${error.message}`);
    }
    for (const symbol of own) if (!known.has(symbol)) known.set(symbol, { type, found: null });
  }
  return {
    types: packTypes(symbols.map((symbol) => known.get(symbol)?.type as Type)),
    found: symbols.map((symbol) => known.get(symbol)?.found ?? null),
  };
}

/** Gives the types that the C and C++ among `units` define these symbols with. */
export function definitionsIn(
  units: readonly DebugUnit[],
  symbols: readonly string[],
): Map<string, { type: Type; found: Found }> {
  const wanted = new Set(symbols);
  const definitions = new Map<string, { type: Type; found: Found }>();
  for (const unit of units) {
    const { language } = unit;
    if (!language || !unit.hasTypes) continue;
    const reader = new CTypes(unit);
    const entries = [...unit.entries];
    for (const entry of entries) {
      if (entry.tag === "namespace") entries.push(...entry.children);
      if (entry.tag !== "subprogram" && entry.tag !== "variable") continue;
      // A definition may only add to an earlier declaration; an inlined function is described once, apart from its code.
      const main = entry.name === undefined ? entry.origin : entry;
      const written = entry.linkageName ?? main?.linkageName ?? main?.name ?? "";
      // The constructor or destructor of a whole object is mostly an alias of that of a base.
      const symbol =
        wanted.has(written) || !written.startsWith("_ZN")
          ? written
          : written.replace(/([CD])2E/, (_, kind) => `${kind}1E`);
      if (!main?.external || entry.declaration || !wanted.has(symbol) || definitions.has(symbol)) continue;
      const type = reader.read(entry.tag === "variable" ? (entry.type ?? main.type) : main);
      const place = entry.place?.file ? entry.place : main.place;
      definitions.set(symbol, { type, found: { language, parameterNames: parameterNames(main), place } });
    }
  }
  return definitions;
}

function parameterNames({ children }: DebugEntry): string[] {
  return children.filter(({ tag }) => tag === "formal_parameter").map(({ name = "" }) => name);
}
