// Compilers are told to write `.` and `/cargo` for folders that differ between checkouts, so that their results can be
// shared. This puts the real folders back into the DWARF of a linked ELF file, for debuggers.
//
// Nothing that is there moves within its section. Longer strings and line tables are added at the end of theirs, and the
// offsets that led to the old ones are changed.

import { memoize } from "../../base/collections.js";
import { type Cursor, FormatError } from "../cursor.js";
import type { ElfSection } from "../elf.js";
import { Elf, isElf } from "../elf.js";
import type { PagedFile, Patch } from "../paged-file.js";
import type { UnitFormat, Value } from "./forms.js";
import { IMPLICIT_CONST, readLength, readValue, textOf } from "./forms.js";

/** The real path for one in the debug info; undefined if it is right as it is. */
export type PathMap = (written: string) => string | undefined;

const RUST = 0x1c;
const AT = { name: 0x03, lineTable: 0x10, language: 0x13, compiledIn: 0x1b, stringOffsetsBase: 0x72 };
const PATH_COLUMN = 1;
const UNIT_TYPES = { full: 1, skeleton: 4 };
const SHF_ALLOC = 2;
const SHF_COMPRESSED = 0x800;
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
  /** By section. */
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

  /** A cursor over the file's own bytes. */
  readonly section = (name: string): Cursor | undefined => this.#content(name)?.from(0);

  /** Reads one unit's header and first entry, and leaves `data` at the next unit. */
  patchUnit(data: Cursor): void {
    const start = data.at;
    const end = start + 4 + readLength(data);
    const version = data.unsigned(2);
    const type = version >= 5 ? data.unsigned(1) : UNIT_TYPES.full;
    const firstSize = version >= 5 ? data.unsigned(1) : undefined;
    const abbreviations = this.section("abbrev")?.from(data.unsigned(4));
    const format = { sections: this.section, version, start, addressSize: firstSize ?? data.unsigned(1) };
    if (type === UNIT_TYPES.skeleton) data.skip(8);
    if (abbreviations && Object.values(UNIT_TYPES).includes(type)) {
      const attributes = new Map<number, { place: Cursor; value: Value }>();
      for (const [name, form] of formsOf(abbreviations, data.leb())) {
        attributes.set(name, {
          place: data.from(data.at),
          value: form === IMPLICIT_CONST ? undefined : readValue(data, form, format),
        });
      }
      const base = Number(attributes.get(AT.stringOffsetsBase)?.value ?? (version >= 5 ? 8 : 0));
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
    const end = offset + 4 + readLength(data);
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

/** The attributes of one abbreviation, each with its form. */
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
