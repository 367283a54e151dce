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

export const SHT_SYMTAB = 2;
const SHT_RELA = 4;
export const SHT_DYNSYM = 11;
const SHF_GROUP = 0x200;
const SHF_COMPRESSED = 0x800;
const STB_LOCAL = 0;
const STB_GLOBAL = 1;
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
  /** `shared` is common or in a group, so that a link may hold it more than once. */
  definition: "none" | "own" | "shared";
}

/** The symbols of an object or a shared library that are not local to it; none for a file of another format. */
export function elfSymbols(bytes: Buffer): ElfSymbol[] {
  if (!isElf(bytes)) return [];
  const elf = new Elf(bytes);
  const table = [SHT_DYNSYM, SHT_SYMTAB]
    .map((type) => elf.sections.find((section) => section.type === type))
    .find(Boolean);
  return symbolTable(elf, table);
}

/** The symbols of one table that are not local, each with its place there and its size. */
export function symbolTable(elf: Elf, table: ElfSection | undefined): (ElfSymbol & { index: number; size: number })[] {
  const [entries, names] = [elf.content(table), elf.content(table && elf.sections[table.link])];
  const symbols: ReturnType<typeof symbolTable> = [];
  for (; !entries.done; entries.skip(elf.symbolSize)) {
    const kind = entries.from(entries.at + (elf.word === 8 ? 4 : 12));
    const [info, other, section] = [kind.unsigned(1), kind.unsigned(1), kind.unsigned(2)];
    const binding = info >> 4;
    if (binding === STB_LOCAL) continue;
    const flags = section < SHN_RESERVED ? (elf.sections[section]?.flags ?? 0) : 0;
    symbols.push({
      name: names.from(entries.from(entries.at).unsigned(4)).text(),
      index: entries.at / elf.symbolSize,
      size: entries.from(entries.at + 2 * elf.word).unsigned(elf.word),
      weak: binding !== STB_GLOBAL,
      data: DATA_TYPES.includes(info & 0xf),
      hidden: HIDDEN_VISIBILITIES.includes(other & 3),
      definition: section === 0 ? "none" : section === SHN_COMMON || flags & SHF_GROUP ? "shared" : "own",
    });
  }
  return symbols;
}

/** By machine, the relocation that stores a symbol's value plus the addend in 32 bits. */
const ABSOLUTE_32: Record<number, number[]> = {
  2: [3, 23], // SPARC
  4: [1], // m68k
  20: [1], // PowerPC
  21: [1], // PowerPC 64
  22: [4], // s390x
  43: [3, 23], // SPARC V9
  62: [10], // x86-64
  83: [1], // AVR
  94: [1], // Xtensa
  105: [1], // MSP430
  183: [258], // AArch64
  243: [1], // RISC-V
  258: [1], // LoongArch
};

/** The same in 64 bits, which 64-bit DWARF has for its offsets. */
const ABSOLUTE_64: Record<number, number[]> = {
  21: [38],
  22: [22],
  43: [32, 54],
  62: [1],
  183: [257],
  243: [2],
  258: [2],
};

export function elfDebugSections(bytes: Buffer): (name: string) => Cursor | undefined {
  const elf = new Elf(bytes);
  return (name) => {
    const index = elf.sections.findIndex(
      (section) => section.name === `.debug_${name}` && !(section.flags & SHF_GROUP),
    );
    return index < 0 ? undefined : debugContent(elf, index);
  };
}

/** The sections that `-fdebug-types-section` adds, by name without the `.debug_`. None for another format. */
export function elfTypeUnitSections(bytes: Buffer): { name: string; data: Cursor }[] {
  if (!isElf(bytes)) return [];
  const elf = new Elf(bytes);
  return elf.sections.flatMap(({ name, flags }, index) =>
    name === ".debug_types" || (name === ".debug_info" && flags & SHF_GROUP)
      ? [{ name: name.slice(".debug_".length), data: debugContent(elf, index) }]
      : [],
  );
}

function debugContent(elf: Elf, index: number): Cursor {
  const content = elf.content(elf.sections[index]);
  // Without explicit addends, as on 32-bit x86 and ARM, the offsets already stand in place.
  const relocations = elf.sections.find((section) => section.type === SHT_RELA && section.info === index);
  return relocations ? relocated(elf, content, relocations) : content;
}

function relocated(elf: Elf, content: Cursor, relocations: ElfSection): Cursor {
  const { word, file } = elf;
  const machine = file.from(18).unsigned(2);
  const absolute = ABSOLUTE_32[machine];
  if (!absolute) throw new FormatError("its processor's relocations are not known");
  const bytes = Buffer.from(content.bytes);
  const symbols = elf.content(elf.sections[relocations.link]);
  const low = (cursor: Cursor): number => {
    const start = cursor.skip(word).at - word;
    return cursor.from(file.bigEndian ? start + word - 4 : start).unsigned(4);
  };
  for (const entry = elf.content(relocations); !entry.done; ) {
    const start = low(entry);
    const high = entry.from(file.bigEndian ? entry.at : entry.at + word - 4).unsigned(4);
    const info = low(entry);
    const addend = low(entry);
    const isWide = word === 8 && ABSOLUTE_64[machine]?.includes(info);
    if (!isWide && !absolute.includes(word === 8 ? info : info & 0xff)) continue;
    // No section is so large that the upper half of an offset matters.
    const offset = isWide && file.bigEndian ? start + 4 : start;
    const symbol = word === 8 ? high : info >>> 8;
    const value = (low(symbols.from(symbol * elf.symbolSize + word)) + addend) >>> 0;
    if (offset + 4 > bytes.length) throw new FormatError("a relocation lies outside its section");
    if (file.bigEndian) bytes.writeUInt32BE(value, offset);
    else bytes.writeUInt32LE(value, offset);
  }
  return new Cursor(bytes, 0, file.bigEndian);
}

/** Every name in a linked file's tables, local ones too. Undefined for another format. */
export function linkedSymbols(bytes: Buffer): { names: Set<string>; stripped: boolean } | undefined {
  if (!isElf(bytes)) return undefined;
  const elf = new Elf(bytes);
  const names = new Set<string>();
  for (const table of elf.sections.filter(({ type }) => type === SHT_SYMTAB || type === SHT_DYNSYM)) {
    const strings = elf.content(elf.sections[table.link]);
    for (const entries = elf.content(table); !entries.done; entries.skip(elf.symbolSize)) {
      const name = strings.from(entries.from(entries.at).unsigned(4)).text();
      names.add(name.replace(/@.*/, ""));
    }
  }
  return { names, stripped: !elf.sections.some(({ type }) => type === SHT_SYMTAB) };
}
