// Compilers are told to write `.` and `/cargo` for folders that differ between checkouts, so that their results can be
// shared. This puts the real folders back into the DWARF of a linked ELF file, for debuggers.
//
// Nothing that is there moves within its section. Longer strings and line tables are added at the end of theirs, and the
// offsets that led to the old ones are changed.

import { memoize } from "../../base/collections.js";
import { type Cursor, FormatError } from "../cursor.js";
import { Elf, type ElfSection, isElf, SHF_ALLOC, SHF_COMPRESSED } from "../elf.js";
import type { PagedFile, Patch } from "../paged-file.js";
import {
  AT,
  IMPLICIT_CONST,
  readInitialLength,
  readUnitHeader,
  readValue,
  textOf,
  UNIT_KINDS,
  type UnitFormat,
  type Value,
} from "./forms.js";

/** Gives the real path for one in the debug info, or undefined if that one is right already. */
export type PathMap = (written: string) => string | undefined;

const RUST = 0x1c;
const PATH_COLUMN = 1;
/** Sections move by a multiple of this, which keeps them aligned. */
const ALIGNMENT = 64;

interface Rewrite {
  patches: Patch[];
  insertions: Patch[];
}

/** Leaves the file as it is if it has no such paths, or none in a form that is understood. */
export function putSourcePaths(file: PagedFile, realPath: PathMap): void {
  const rewrite = rewriteOf(file.cursor(), realPath);
  if (rewrite) file.edit(rewrite.patches, rewrite.insertions);
}

function rewriteOf(file: Cursor, realPath: PathMap): Rewrite | undefined {
  try {
    if (!isElf(file.from(0).take(4))) return undefined;
    const patcher = new Patcher(new Elf(file), realPath);
    for (const units = patcher.section("info"); units && !units.done; ) patcher.patchUnit(units);
    return patcher.rewrite();
  } catch (error) {
    if (error instanceof FormatError) return undefined;
    throw error;
  }
}

class Patcher {
  readonly #elf: Elf;
  readonly #realPath: PathMap;
  /** These bytes are to be appended to each section. */
  readonly #added = new Map<string, { parts: Buffer[]; size: number }>();
  readonly #patches: Patch[] = [];

  constructor(elf: Elf, realPath: PathMap) {
    this.#elf = elf;
    this.#realPath = memoize(realPath);
  }

  readonly #header = memoize((name: string) => this.#elf.sections.find((section) => section.name === `.debug_${name}`));

  readonly #content = memoize((name: string): Cursor | undefined => {
    const header = this.#header(name);
    if (header && header.flags & SHF_COMPRESSED) throw new FormatError("it is compressed");
    return header && this.#elf.content(header);
  });

  /** Gives a cursor over the file's own bytes. */
  readonly section = (name: string): Cursor | undefined => this.#content(name)?.from(0);

  /** Reads one unit's header and first entry, and leaves `data` at the next unit. */
  patchUnit(data: Cursor): void {
    const { end, kind, table: abbreviations, format } = readUnitHeader(data, this.section);
    refuse64Bit(format);
    if (kind === UNIT_KINDS.skeleton) data.skip(8);
    if (abbreviations && (kind === UNIT_KINDS.full || kind === UNIT_KINDS.skeleton)) {
      const attributes = new Map<number, { place: Cursor; value: Value }>();
      for (const [name, form] of formsOf(abbreviations, data.leb())) {
        attributes.set(name, {
          place: data.from(data.at),
          value: form === IMPLICIT_CONST ? undefined : readValue(data, form, format),
        });
      }
      const base = Number(attributes.get(AT.stringOffsetsBase)?.value ?? (format.version >= 5 ? 8 : 0));
      const folder = textOf(attributes.get(AT.compiledIn)?.value, this.section, base) ?? ".";
      // A build script's compiler was told of no remap, so its `./` starts at the folder that it names itself.
      const isRemapped =
        attributes.get(AT.language)?.value === RUST || !folder.startsWith("/") || this.#realPath(folder);
      for (const name of isRemapped ? [AT.name, AT.compiledIn] : []) {
        const attribute = attributes.get(name);
        if (attribute) this.#patchString(attribute.place, attribute.value, base);
      }
      const table = attributes.get(AT.lineTable);
      if (isRemapped && typeof table?.value === "number") this.#patchLineTable(table.place, table.value, format);
    }
    data.at = end;
  }

  rewrite(): Rewrite | undefined {
    if (this.#added.size === 0) return undefined;
    const { file, word, sections } = this.#elf;
    const growths = [...this.#added].map(([name, { parts, size }]) => {
      const section = this.#header(name) as ElfSection;
      return {
        section,
        end: section.offset + section.size,
        size,
        added: Buffer.concat([...parts, Buffer.alloc(-size & (ALIGNMENT - 1))]),
      };
    });
    const shifted = (offset: number): number =>
      growths.reduce(
        (sum, { end, size }) => sum + (end <= offset ? Math.ceil(size / ALIGNMENT) * ALIGNMENT : 0),
        offset,
      );
    if (sections.some(({ flags, offset }) => flags & SHF_ALLOC && shifted(offset) !== offset)) return undefined;

    const tableField = file.from(24 + 2 * word);
    const [table, entrySize] = [file.from(tableField.at).unsigned(word), file.from(34 + 3 * word).unsigned(2)];
    for (const [index, section] of sections.entries()) {
      const fields = table + index * entrySize + 8 + 2 * word;
      this.#put(file.from(fields), word, shifted(section.offset));
      const growth = growths.find((one) => one.section === section)?.size ?? 0;
      this.#put(file.from(fields + word), word, section.size + growth);
    }
    this.#put(tableField, word, shifted(table));
    return { patches: this.#patches, insertions: growths.map(({ end, added }) => [end, added]) };
  }

  #put({ bytes, at, bigEndian }: Cursor, size: number, value: number): void {
    if (at + size > bytes.length) throw new FormatError("the data ends too early");
    this.#patches.push([bytes.byteOffset + at, encoded(value, size, bigEndian)]);
  }

  /** Gives the offset at which `bytes` will lie in the section. */
  #add(name: string, bytes: Buffer): number {
    const added = this.#added.get(name) ?? { parts: [], size: 0 };
    this.#added.set(name, added);
    added.parts.push(bytes);
    added.size += bytes.length;
    const end = (this.#header(name)?.size ?? 0) + added.size;
    if (end > 0xffffffff) throw new FormatError("a section would outgrow its offsets");
    return end - bytes.length;
  }

  readonly #addString = memoize((name: string) => memoize((text: string) => this.#add(name, Buffer.from(`${text}\0`))));

  #patchString(place: Cursor, value: Value, stringOffsetsBase: number): void {
    if (typeof value !== "object" || Buffer.isBuffer(value) || "inSupplement" in value) return;
    const real = this.#realPath(textOf(value, this.section, stringOffsetsBase) ?? "");
    if (real === undefined) return;
    const [field, section] =
      "section" in value
        ? [place, value.section]
        : [this.section("str_offsets")?.from(stringOffsetsBase + 4 * value.stringIndex), "str"];
    const offset = this.#addString(section)(real);
    if (field) this.#put(field, 4, offset);
  }

  #patchLineTable(reference: Cursor, offset: number, format: UnitFormat): void {
    const data = this.section("line")?.from(offset);
    if (!data) return;
    const initial = readInitialLength(data);
    refuse64Bit(initial);
    const end = data.at + initial.length;
    const version = data.unsigned(2);
    const headerLengthAt = data.skip(version >= 5 ? 2 : 0).at - offset;
    const headerLength = data.unsigned(4);
    data.skip(version >= 4 ? 5 : 4);
    data.skip(data.unsigned(1) - 1);
    if (version >= 5) {
      const columns = Array.from({ length: data.unsigned(1) }, () => [data.leb(), data.leb()] as const);
      for (let left = data.leb(); left > 0; left--) {
        for (const [content, form] of columns) {
          const [place, value] = [data.from(data.at), readValue(data, form, format)];
          if (content === PATH_COLUMN) this.#patchString(place, value, 0);
        }
      }
      return;
    }
    // Before version 5 the folders' names stand in the table itself, so it needs a longer copy.
    const [foldersAt, folders] = [data.at, [] as string[]];
    for (let name = data.text(); name; name = data.text()) folders.push(name);
    if (data.at > end) throw new FormatError("a line table ends within its header");
    const real = folders.map((name) => this.#realPath(name) ?? name);
    if (real.every((name, at) => name === folders[at])) return;
    const copy = Buffer.concat([
      data.from(offset).take(foldersAt - offset),
      Buffer.from(`${real.join("\0")}\0\0`),
      data.take(end - data.at),
    ]);
    encoded(copy.length - 4, 4, data.bigEndian).copy(copy);
    encoded(headerLength + copy.length - (end - offset), 4, data.bigEndian).copy(copy, headerLengthAt);
    this.#put(reference, 4, this.#add("line", copy));
  }
}

/** Every patch writes an offset of 4 bytes. */
function refuse64Bit({ offsetSize }: { offsetSize: number }): void {
  if (offsetSize !== 4) throw new FormatError("it is 64-bit DWARF");
}

/** Gives the attributes of one abbreviation, each with its form. It reads no further, since a unit's own mostly comes first. */
function formsOf(table: Cursor, wanted: number): [name: number, form: number][] {
  for (let code = table.leb(); code !== 0; code = table.leb()) {
    const forms: [number, number][] = [];
    table.leb();
    table.skip(1);
    for (let name = table.leb(), form = table.leb(); name !== 0; name = table.leb(), form = table.leb()) {
      if (form === IMPLICIT_CONST) table.leb();
      forms.push([name, form]);
    }
    if (code === wanted) return forms;
  }
  throw new FormatError("an entry has an unknown abbreviation");
}

function encoded(value: number, size: number, bigEndian: boolean): Buffer {
  const field = Buffer.allocUnsafe(size);
  if (size === 8) field[bigEndian ? "writeBigUInt64BE" : "writeBigUInt64LE"](BigInt(value));
  else field[bigEndian ? "writeUInt32BE" : "writeUInt32LE"](value);
  return field;
}
