// How DWARF 2 to 5 store a unit's header, a value, and the table of source files.

import path from "node:path";
import { type Cursor, FormatError } from "../cursor.js";
import type { DebugSections } from "../debug-sections.js";

export interface UnitFormat {
  sections: DebugSections;
  version: number;
  addressSize: number;
  /** The size of an offset into a section: 8 in 64-bit DWARF, and otherwise 4. */
  offsetSize: number;
  /** Where the unit starts in its section. */
  start: number;
}

/** The name under which a file's sections offer the strings of the file that dwz has split off. */
export const SUPPLEMENT_STRINGS = "supplement_str";

/** A reference is an offset in the section; strings stay unread until they are wanted. */
export type Value =
  | number
  | bigint
  | string
  | Buffer
  | { section: "str" | "line_str" | typeof SUPPLEMENT_STRINGS; offset: number }
  | { inSupplement: number }
  | { stringIndex: number }
  | undefined;

export const IMPLICIT_CONST = 0x21;
export const UNIT_KINDS = { full: 1, type: 2, partial: 3, skeleton: 4 };

/** The numbers of the attributes. */
export const AT = {
  name: 0x03,
  byteSize: 0x0b,
  bitOffset: 0x0c,
  bitSize: 0x0d,
  lineTable: 0x10,
  language: 0x13,
  compiledIn: 0x1b,
  constValue: 0x1c,
  producer: 0x25,
  prototyped: 0x27,
  upperBound: 0x2f,
  abstractOrigin: 0x31,
  convention: 0x36,
  count: 0x37,
  memberLocation: 0x38,
  file: 0x3a,
  line: 0x3b,
  declaration: 0x3c,
  encoding: 0x3e,
  external: 0x3f,
  specification: 0x47,
  type: 0x49,
  signature: 0x69,
  dataBitOffset: 0x6b,
  linkageName: 0x6e,
  stringOffsetsBase: 0x72,
  alignment: 0x88,
  vector: 0x2107,
};

/** `holdsTypes` is for `.debug_types`, whose units do not state their kind. `table` has the abbreviations. */
export function readUnitHeader(
  data: Cursor,
  sections: DebugSections,
  holdsTypes = false,
): { end: number; kind: number; table: Cursor | undefined; format: UnitFormat } {
  const start = data.at;
  const { length, offsetSize } = readInitialLength(data);
  const end = data.at + length;
  const version = data.unsigned(2);
  if (version < 2 || version > 5) throw new FormatError(`DWARF version ${version} is not read`);
  const kind = version >= 5 ? data.unsigned(1) : holdsTypes ? UNIT_KINDS.type : UNIT_KINDS.full;
  const firstSize = version >= 5 ? data.unsigned(1) : undefined;
  const offset = data.unsigned(offsetSize);
  const format = { sections, version, start, offsetSize, addressSize: firstSize ?? data.unsigned(1) };
  return { end, kind, table: sections("abbrev")?.from(offset), format };
}

export function readValue(data: Cursor, form: number, unit: UnitFormat): Value {
  const { offsetSize } = unit;
  switch (form) {
    case 0x01: // addr
      return data.unsigned(unit.addressSize);
    case 0x03: // block2
      return data.take(data.unsigned(2));
    case 0x04: // block4
      return data.take(data.unsigned(4));
    case 0x0a: // block1
      return data.take(data.unsigned(1));
    case 0x09: // block
    case 0x18: // exprloc
      return data.take(data.leb());
    case 0x0b: // data1
    case 0x0c: // flag
      return data.unsigned(1);
    case 0x05: // data2
      return data.unsigned(2);
    case 0x06: // data4
      return data.unsigned(4);
    case 0x17: // sec_offset
      return data.unsigned(offsetSize);
    case 0x07: // data8
      return data.wide(8);
    case 0x1e: // data16
      return data.wide(16);
    case 0x0d: // sdata
    case 0x0f: // udata
      return data.wideLeb(form === 0x0d);
    case 0x08: // string
      return data.text();
    case 0x0e: // strp
    case 0x1f: // line_strp
      return { section: form === 0x0e ? "str" : "line_str", offset: data.unsigned(offsetSize) };
    case 0x1a: // strx
      return { stringIndex: data.leb() };
    case 0x25: // strx1 to strx4
    case 0x26:
    case 0x27:
    case 0x28:
      return { stringIndex: data.unsigned(form - 0x24) };
    case 0x10: // ref_addr
      return data.unsigned(unit.version === 2 ? unit.addressSize : offsetSize);
    case 0x11: // ref1 to ref8
    case 0x12:
    case 0x13:
    case 0x14:
      return unit.start + data.unsigned(2 ** (form - 0x11));
    case 0x15: // ref_udata
      return unit.start + data.leb();
    case 0x16: // indirect
      return readValue(data, data.leb(), unit);
    case 0x19: // flag_present
      return 1;
    case 0x1b: // addrx, loclistx, rnglistx
    case 0x22:
    case 0x23:
      return data.leb();
    case 0x29: // addrx1 to addrx4
    case 0x2a:
    case 0x2b:
    case 0x2c:
      return data.unsigned(form - 0x28);
    case 0x20: // ref_sig8: the type is in a unit of its own
      return data.take(8);
    case 0x1f20: // GNU_ref_alt
      return { inSupplement: data.unsigned(offsetSize) };
    case 0x1f21: // GNU_strp_alt
      return { section: SUPPLEMENT_STRINGS, offset: data.unsigned(offsetSize) };
    default:
      throw new FormatError(`DWARF form 0x${form.toString(16)} is not known`);
  }
}

export function textOf(
  value: Value,
  sections: DebugSections,
  stringOffsetsBase = 8,
  offsetSize = 4,
): string | undefined {
  if (typeof value !== "object" || Buffer.isBuffer(value)) return typeof value === "string" ? value : undefined;
  if ("section" in value) return sections(value.section)?.from(value.offset).text();
  if ("inSupplement" in value) return undefined;
  const offset = sections("str_offsets")
    ?.from(stringOffsetsBase + offsetSize * value.stringIndex)
    .unsigned(offsetSize);
  return offset === undefined ? undefined : sections("str")?.from(offset).text();
}

/** Reads the length that starts a unit or a line table. */
export function readInitialLength(data: Cursor): { length: number; offsetSize: number } {
  const length = data.unsigned(4);
  return length === 0xffffffff ? { length: data.unsigned(8), offsetSize: 8 } : { length, offsetSize: 4 };
}

/** Gives the files of the line table at `offset`, by the number that entries use for them. */
export function sourceFiles(unit: UnitFormat, offset: number, compiledIn: string): string[] {
  const data = unit.sections("line")?.from(offset);
  if (!data) return [];
  const { offsetSize } = readInitialLength(data);
  const version = data.unsigned(2);
  data.skip((version >= 5 ? 2 : 0) + offsetSize + (version >= 4 ? 5 : 4));
  data.skip(data.unsigned(1) - 1);
  const joined = (folder: string | undefined, name: string): string =>
    [folder ?? "", name].reduce((base, part) => (path.isAbsolute(part) ? part : path.join(base, part)), compiledIn);

  if (version < 5) {
    const folders = [""];
    for (let name = data.text(); name; name = data.text()) folders.push(name);
    const files = [""];
    for (let name = data.text(); name; name = data.text()) {
      const [folder] = [data.leb(), data.leb(), data.leb()];
      files.push(joined(folders[folder], name));
    }
    return files;
  }
  const table = (): { name: string; folder: number }[] => {
    const columns = Array.from({ length: data.unsigned(1) }, () => [data.leb(), data.leb()] as const);
    return Array.from({ length: Math.min(data.leb(), data.bytes.length) }, () => {
      const row = new Map(columns.map(([content, form]) => [content, readValue(data, form, { ...unit, offsetSize })]));
      return { name: textOf(row.get(1), unit.sections) ?? "", folder: Number(row.get(2) ?? 0) };
    });
  };
  const folders = table();
  // The first folder is the one that the compiler ran in.
  return table().map(({ name, folder }) => joined(folder === 0 ? "" : folders[folder]?.name, name));
}
