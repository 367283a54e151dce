// The header, the sections and the symbol tables of an ELF file.

import { Cursor, FormatError } from "./cursor.js";

export interface ElfSection {
  name: string;
  type: number;
  flags: number;
  address: number;
  offset: number;
  size: number;
  link: number;
  info: number;
}

export const ET_DYN = 3;
export const SHT_SYMTAB = 2;
export const SHT_RELA = 4;
export const SHT_DYNSYM = 11;
export const SHF_ALLOC = 2;
export const SHF_GROUP = 0x200;
export const SHF_COMPRESSED = 0x800;
export const STB_LOCAL = 0;
export const STB_GLOBAL = 1;
export const STB_WEAK = 2;
const DATA_TYPES = [1, 6];
const HIDDEN_VISIBILITIES = [1, 2];
const SHN_RESERVED = 0xff00;
const SHN_COMMON = 0xfff2;

export class Elf {
  readonly file: Cursor;
  /** The size of an address. */
  readonly word: number;
  readonly sections: ElfSection[];

  constructor(source: Buffer | Cursor) {
    const start = source instanceof Cursor ? source : new Cursor(source);
    const [wordKind, byteOrder] = start.from(4).take(2);
    const file = start.over(start.bytes, 0, byteOrder === 2);
    const word = wordKind === 2 ? 8 : 4;
    const table = file.from(24 + 2 * word).unsigned(word);
    const counts = file.from(34 + 3 * word);
    const [entrySize, count, namesIndex] = [counts.unsigned(2), counts.unsigned(2), counts.unsigned(2)];
    const header = (index: number): Omit<ElfSection, "name"> & { nameOffset: number } => {
      const entry = file.from(table + index * Math.max(entrySize, 40));
      return {
        nameOffset: entry.unsigned(4),
        type: entry.unsigned(4),
        flags: entry.unsigned(word),
        address: entry.unsigned(word),
        offset: entry.unsigned(word),
        size: entry.unsigned(word),
        link: entry.unsigned(4),
        info: entry.unsigned(4),
      };
    };
    this.file = file;
    this.word = word;
    this.sections = [];
    if (table === 0) return;
    // Numbers too large for the file's header are in the first section's.
    const names = header(namesIndex === 0xffff ? header(0).link : namesIndex).offset;
    for (let index = 0, total = count || header(0).size; index < total; index++) {
      const section = header(index);
      this.sections.push({ ...section, name: file.from(names + section.nameOffset).text() });
    }
  }

  content(section: ElfSection | undefined): Cursor {
    const content = this.file.from(section?.offset ?? 0).part(section?.size ?? 0);
    if (!section || !(section.flags & SHF_COMPRESSED)) return content;
    if (this.file.from(section.offset).unsigned(4) !== 1) throw new FormatError("it is compressed, and not with zlib");
    const { inflateSync } = process.getBuiltinModule("node:zlib");
    return new Cursor(inflateSync(content.take(section.size).subarray(3 * this.word)), 0, this.file.bigEndian);
  }

  /** Gives the first section of a type. */
  sectionOfType(wanted: number): ElfSection | undefined {
    return this.sections.find(({ type }) => type === wanted);
  }

  /** Gives the string table that a section's entries refer to. */
  stringsOf(section: ElfSection | undefined): Cursor {
    return this.content(section && this.sections[section.link]);
  }

  get machine(): number {
    return this.file.from(18).unsigned(2);
  }

  get symbolSize(): number {
    return 8 + 2 * this.word;
  }
}

export function isElf(bytes: Buffer): boolean {
  return bytes.toString("hex", 0, 4) === "7f454c46";
}

export interface ElfSymbol {
  name: string;
  /** Whether it is bound weakly, or in a way of the system's own. */
  weak: boolean;
  /** Whether it is a variable, thread-local or not. */
  data: boolean;
  /** Whether its visibility keeps it from being exported. */
  hidden: boolean;
  /** A `shared` definition is a common one or lies in a section group, so that a link may hold it more than once. */
  definition: "none" | "own" | "shared";
}

/** Gives the symbols of an object or a shared library that are not local to it, and none for a file of another format. */
export function elfSymbols(bytes: Buffer): ElfSymbol[] {
  if (!isElf(bytes)) return [];
  const elf = new Elf(bytes);
  return symbolTable(elf, elf.sectionOfType(SHT_DYNSYM) ?? elf.sectionOfType(SHT_SYMTAB));
}

/** Gives the symbols of one table that are not local, each with its index there and its size. */
export function symbolTable(elf: Elf, table: ElfSection | undefined): (ElfSymbol & { index: number; size: number })[] {
  return symbolEntries(elf, table, { withLocals: false }).map(
    ({ name, index, size, binding, type, visibility, section }) => {
      const flags = section < SHN_RESERVED ? (elf.sections[section]?.flags ?? 0) : 0;
      return {
        name,
        index,
        size,
        weak: binding !== STB_GLOBAL,
        data: DATA_TYPES.includes(type),
        hidden: HIDDEN_VISIBILITIES.includes(visibility),
        definition: section === 0 ? "none" : section === SHN_COMMON || flags & SHF_GROUP ? "shared" : "own",
      };
    },
  );
}

/** An entry of a symbol table, with its fields as the file has them. */
export interface SymbolEntry {
  index: number;
  name: string;
  value: number;
  size: number;
  type: number;
  binding: number;
  visibility: number;
  section: number;
}

/** Most entries are local, so a caller that has no use for those saves the decoding of their names. */
export function symbolEntries(
  elf: Elf,
  table: ElfSection | undefined,
  { withLocals }: { withLocals: boolean },
): SymbolEntry[] {
  const { word, symbolSize } = elf;
  const [entries, names] = [elf.content(table), elf.stringsOf(table)];
  const symbols: SymbolEntry[] = [];
  for (; !entries.done; entries.skip(symbolSize)) {
    const kind = entries.from(entries.at + (word === 8 ? 4 : 12));
    const [info, other, section] = [kind.unsigned(1), kind.unsigned(1), kind.unsigned(2)];
    if (!withLocals && info >> 4 === STB_LOCAL) continue;
    const place = entries.from(entries.at + word);
    symbols.push({
      index: entries.at / symbolSize,
      name: names.from(entries.from(entries.at).unsigned(4)).text(),
      value: place.unsigned(word),
      size: place.unsigned(word),
      type: info & 0xf,
      binding: info >> 4,
      visibility: other & 3,
      section,
    });
  }
  return symbols;
}

/** Gives every name in a linked file's tables, local ones too, and undefined for a file of another format. */
export function linkedSymbols(bytes: Buffer): { names: Set<string>; stripped: boolean } | undefined {
  if (!isElf(bytes)) return undefined;
  const elf = new Elf(bytes);
  const names = new Set<string>();
  for (const table of elf.sections.filter(({ type }) => type === SHT_SYMTAB || type === SHT_DYNSYM)) {
    const strings = elf.stringsOf(table);
    for (const entries = elf.content(table); !entries.done; entries.skip(elf.symbolSize)) {
      const name = strings.from(entries.from(entries.at).unsigned(4)).text();
      names.add(name.replace(/@.*/, ""));
    }
  }
  return { names, stripped: !elf.sectionOfType(SHT_SYMTAB) };
}
