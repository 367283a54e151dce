// Reads the types, functions and variables that DWARF describes into trees of entries.

import { memoize } from "../../base/collections.js";
import { type Cursor, FormatError } from "../cursor.js";
import { type DebugSections, debugSections } from "../debug-sections.js";
import { elfTypeUnitSections } from "../elf-debug.js";
import type { DebugEntry } from "./entry.js";
import {
  AT,
  IMPLICIT_CONST,
  readUnitHeader,
  readValue,
  SUPPLEMENT_STRINGS,
  sourceFiles,
  textOf,
  UNIT_KINDS,
  type UnitFormat,
  type Value,
} from "./forms.js";

export interface DebugUnit {
  /** This is undefined for any other language, such as assembly. */
  language: "C" | "C++" | undefined;
  producer: string;
  /** Whether it describes types, and not only lines. */
  hasTypes: boolean;
  entries: DebugEntry[];
}

const TAGS: Record<number, string> = {
  1: "array_type",
  2: "structure_type", // class
  4: "enumeration_type",
  5: "formal_parameter",
  13: "member",
  15: "pointer_type",
  16: "pointer_type", // reference
  19: "structure_type",
  21: "subroutine_type",
  22: "typedef",
  23: "union_type",
  24: "unspecified_parameters",
  28: "member", // inheritance
  33: "subrange_type",
  36: "base_type",
  38: "const_type",
  40: "enumerator",
  46: "subprogram",
  52: "variable",
  53: "volatile_type",
  55: "restrict_type",
  57: "namespace",
  66: "pointer_type", // rvalue reference
  71: "atomic_type",
};

/** These are the tags of a label, a block, an inlined call, a variable and a call site. */
const LOCAL_TAGS = new Set([10, 11, 29, 52, 72, 0x4109]);

const ENCODINGS: Record<number, string> = {
  2: "boolean",
  3: "complex_float",
  4: "float",
  5: "signed",
  6: "signed_char",
  7: "unsigned",
  8: "unsigned_char",
  16: "UTF",
};

const C_LANGUAGES = [0x01, 0x02, 0x0c, 0x10, 0x1d, 0x2c, 0x3e];
const CXX_LANGUAGES = [0x04, 0x11, 0x19, 0x1a, 0x21, 0x2a, 0x2b, 0x3a];
const UNREAD_TYPE: DebugEntry = { tag: "unread", children: [] };

interface Abbreviation {
  tag: number;
  hasChildren: boolean;
  attributes: { name: number; form: number; constant: bigint | undefined }[];
}

type Attributes = Map<number, Value>;

/** Gives the compilation units of an object file, and none if it has no DWARF. `supplement` is a file that dwz has split off it. */
export function readDwarf(object: Buffer, supplement?: Buffer): DebugUnit[] {
  return readFile(object, supplement && readFile(supplement)).units;
}

/** Gives the compilation units without the variables and blocks inside functions, which are most of the entries. */
export function readDwarfSignatures(object: Buffer): DebugUnit[] {
  return readFile(object, undefined, true).units;
}

interface DebugFile {
  units: DebugUnit[];
  sections: DebugSections;
  /** The entries of `.debug_info`, by their offsets. */
  entries: Map<number, DebugEntry>;
}

function readFile(object: Buffer, supplement?: DebugFile, skipsLocals = false): DebugFile {
  const own = debugSections(object);
  const splitOff = (): DebugFile => {
    if (!supplement) throw new FormatError("the file that dwz has split off is missing");
    return supplement;
  };
  const sections = memoize((name: string) => (name === SUPPLEMENT_STRINGS ? splitOff().sections("str") : own(name)));
  const entries = new Map<number, DebugEntry>();
  const units: DebugUnit[] = [];
  const bySignature = new Map<string, DebugEntry | undefined>();
  /** A declaration that only stands for the type in a unit of its own. */
  const stubs = new Map<DebugEntry, Value>();
  const references: [DebugEntry, "type" | "origin", Value, Map<number, DebugEntry>][] = [];
  const main = sections("info");
  for (const { name, data } of [...(main ? [{ name: "info", data: main }] : []), ...elfTypeUnitSections(object)]) {
    const byOffset = data === main ? entries : new Map<number, DebugEntry>();
    while (!data.done) {
      const { end, kind, table, format } = readUnitHeader(data, sections, name === "types");
      const ownType =
        kind === UNIT_KINDS.type
          ? { signature: data.take(8).toString("hex"), offset: data.unsigned(format.offsetSize) }
          : undefined;
      if (table && (kind === UNIT_KINDS.full || kind === UNIT_KINDS.partial || ownType)) {
        const unit = readUnit(data, { end, skipsLocals }, format, abbreviations(table), (offset, entry, attributes) => {
          byOffset.set(offset, entry);
          if (attributes.has(AT.signature)) stubs.set(entry, attributes.get(AT.signature));
          if (attributes.has(AT.type)) references.push([entry, "type", attributes.get(AT.type), byOffset]);
          const origin = attributes.get(AT.specification) ?? attributes.get(AT.abstractOrigin);
          if (origin !== undefined) references.push([entry, "origin", origin, byOffset]);
        });
        if (ownType) bySignature.set(ownType.signature, byOffset.get(format.start + ownType.offset));
        else units.push(unit);
      }
      data.at = end;
    }
  }
  const signed = (value: Value): DebugEntry | undefined =>
    Buffer.isBuffer(value) ? bySignature.get(value.toString("hex")) : undefined;
  for (const [entry, key, value, byOffset] of references) {
    const outside = (): DebugEntry | undefined =>
      typeof value === "object" && "inSupplement" in value ? splitOff().entries.get(value.inSupplement) : signed(value);
    const target = typeof value === "object" ? outside() : byOffset.get(Number(value));
    entry[key] = (target && stubs.has(target) ? signed(stubs.get(target)) : target) ?? UNREAD_TYPE;
  }
  return { units, sections, entries };
}

function abbreviations(data: Cursor): Map<number, Abbreviation> {
  const table = new Map<number, Abbreviation>();
  for (let code = data.leb(); code !== 0; code = data.leb()) {
    const abbreviation: Abbreviation = { tag: data.leb(), hasChildren: data.unsigned(1) === 1, attributes: [] };
    for (let name = data.leb(), form = data.leb(); name !== 0; name = data.leb(), form = data.leb()) {
      abbreviation.attributes.push({ name, form, constant: form === IMPLICIT_CONST ? data.wideLeb(true) : undefined });
    }
    table.set(code, abbreviation);
  }
  return table;
}

function readUnit(
  data: Cursor,
  { end, skipsLocals }: { end: number; skipsLocals: boolean },
  format: UnitFormat,
  table: Map<number, Abbreviation>,
  found: (offset: number, entry: DebugEntry, attributes: Attributes) => void,
): DebugUnit {
  const attributes: Attributes = new Map();
  const nextAbbreviation = (): Abbreviation | undefined => {
    const code = data.leb();
    const abbreviation = table.get(code);
    if (code !== 0 && !abbreviation) throw new FormatError("an entry has an unknown abbreviation");
    return abbreviation;
  };
  const readAttributes = (abbreviation: Abbreviation | undefined): void => {
    attributes.clear();
    for (const { name, form, constant } of abbreviation?.attributes ?? []) {
      attributes.set(name, constant ?? readValue(data, form, format));
    }
  };
  const skipWithChildren = (first: Abbreviation): void => {
    let depth = 0;
    for (let one: Abbreviation | undefined = first; ; one = nextAbbreviation()) {
      for (const { form, constant } of one?.attributes ?? []) if (constant === undefined) readValue(data, form, format);
      depth += one ? Number(one.hasChildren) : -1;
      if (depth === 0) return;
    }
  };

  readAttributes(nextAbbreviation());
  const base = numberOf(attributes.get(AT.stringOffsetsBase));
  const text = (name: number): string | undefined =>
    textOf(attributes.get(name), format.sections, base, format.offsetSize);
  const language = numberOf(attributes.get(AT.language)) ?? 0;
  const lineTable = numberOf(attributes.get(AT.lineTable));
  const files = lineTable === undefined ? [] : sourceFiles(format, lineTable, text(AT.compiledIn) ?? "");
  const root: DebugEntry = { tag: "compile_unit", children: [] };
  const unit: DebugUnit = {
    language: C_LANGUAGES.includes(language) ? "C" : CXX_LANGUAGES.includes(language) ? "C++" : undefined,
    producer: text(AT.producer) ?? "",
    hasTypes: false,
    entries: root.children,
  };

  for (let parent: DebugEntry | undefined = root; parent && data.at < end; ) {
    const offset = data.at;
    const abbreviation = nextAbbreviation();
    if (!abbreviation) {
      parent = parent.parent;
      continue;
    }
    if (skipsLocals && parent.tag === "subprogram" && LOCAL_TAGS.has(abbreviation.tag)) {
      skipWithChildren(abbreviation);
      continue;
    }
    readAttributes(abbreviation);
    const entry = entryOf(TAGS[abbreviation.tag] ?? "other", attributes, text, data.bigEndian);
    const file = files[numberOf(attributes.get(AT.file)) ?? -1];
    const line = numberOf(attributes.get(AT.line));
    if (line) entry.place = { file: file ?? "", line };
    if (entry.tag === "pointer_type") entry.size ??= format.addressSize;
    unit.hasTypes ||= attributes.has(AT.type) || attributes.has(AT.prototyped);
    entry.parent = parent;
    parent.children.push(entry);
    found(offset, entry, attributes);
    if (abbreviation.hasChildren) parent = entry;
  }
  return unit;
}

function numberOf(value: Value): number | undefined {
  return typeof value === "number" || typeof value === "bigint" ? Number(value) : undefined;
}

function entryOf(
  tag: string,
  attributes: Attributes,
  text: (name: number) => string | undefined,
  bigEndian: boolean,
): DebugEntry {
  const number = (name: number): number | undefined => numberOf(attributes.get(name));
  const upperBound = number(AT.upperBound);
  const value = attributes.get(AT.constValue);
  return {
    tag,
    children: [],
    name: text(AT.name),
    linkageName: text(AT.linkageName),
    size: number(AT.byteSize),
    align: number(AT.alignment),
    encoding: ENCODINGS[number(AT.encoding) ?? 0],
    offset: tag === "member" ? memberOffset(attributes, bigEndian) : undefined,
    width: number(AT.bitSize),
    // Older gcc writes the bound of an empty array as -1, unsigned.
    count: number(AT.count) ?? (upperBound === undefined || upperBound >= 0xffffffff ? undefined : upperBound + 1),
    value: typeof value === "number" || typeof value === "bigint" ? BigInt(value) : undefined,
    convention: number(AT.convention),
    declaration: Boolean(number(AT.declaration)),
    external: Boolean(number(AT.external)),
    prototyped: Boolean(number(AT.prototyped)),
    vector: Boolean(number(AT.vector)),
  };
}

function memberOffset(attributes: Attributes, bigEndian: boolean): number {
  const number = (name: number): number => numberOf(attributes.get(name)) ?? 0;
  if (attributes.has(AT.dataBitOffset)) return number(AT.dataBitOffset);
  const location = attributes.get(AT.memberLocation);
  // DWARF 2 has an expression: one operation that adds a constant.
  const bytes = Buffer.isBuffer(location)
    ? location.subarray(1).reduceRight((sum, byte) => sum * 128 + (byte & 127), 0)
    : number(AT.memberLocation);
  const written = attributes.get(AT.bitOffset);
  if (written === undefined) return 8 * bytes;
  // Before DWARF 4's way, bits count from the top of a storage unit; a packed field may start above it.
  const fromTop = typeof written === "bigint" ? Number(BigInt.asIntN(64, written)) : number(AT.bitOffset);
  return 8 * bytes + (bigEndian ? fromTop : 8 * number(AT.byteSize) - fromTop - number(AT.bitSize));
}
