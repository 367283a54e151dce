// What a linked ELF file puts in memory, and which symbols lie there.

import { type Elf, SHT_SYMTAB } from "./elf.js";

const SHT_RELA = 4;
const SHT_NOBITS = 8;
const SHT_REL = 9;
const SHF_WRITE = 1;
const SHF_ALLOC = 2;
const SHF_EXECINSTR = 4;
const SHF_TLS = 0x400;
const PT_LOAD = 1;
const STT_FUNC = 2;
const STT_TLS = 6;
const EM_ARM = 40;
const SHN_XINDEX = 0xffff;
const SHT_SYMTAB_SHNDX = 18;

export interface LoadedSection {
  index: number;
  name: string;
  address: number;
  /** Where its content is stored, which for a firmware's variables is in flash. Undefined if it has none. */
  loadAddress: number | undefined;
  size: number;
  /** The column in which binutils' `size` counts it. */
  kind: "text" | "data" | "bss";
}

export interface PlacedSymbol {
  name: string;
  /** The index of its section; 0 if it is undefined. */
  section: number;
  address: number;
  size: number;
  isLocal: boolean;
}

/** The sections that take memory when the file is loaded. */
export function loadedSections(elf: Elf): LoadedSection[] {
  const segments = loadSegments(elf);
  return elf.sections.flatMap(({ name, type, flags, address, offset, size }, index) => {
    if (!(flags & SHF_ALLOC) || size === 0) return [];
    const isEmpty = type === SHT_NOBITS;
    const kind = flags & SHF_EXECINSTR || !(flags & SHF_WRITE) ? "text" : isEmpty ? "bss" : "data";
    const segment = segments.find((one) => offset >= one.offset && offset < one.offset + one.size);
    const stored = segment ? segment.loadAddress + offset - segment.offset : address;
    return [{ index, name, address, loadAddress: isEmpty ? undefined : stored, size, kind }];
  });
}

function loadSegments({ file, word }: Elf): { offset: number; loadAddress: number; size: number }[] {
  const table = file.from(24 + word).unsigned(word);
  const counts = file.from(30 + 3 * word);
  const [entrySize, count] = [counts.unsigned(2), counts.unsigned(2)];
  return Array.from({ length: count }, (_, index) => table + index * entrySize)
    .filter((at) => file.from(at).unsigned(4) === PT_LOAD)
    .map((at) => {
      const entry = file.from(at + word);
      return { offset: entry.unsigned(word), loadAddress: entry.skip(word).unsigned(word), size: entry.unsigned(word) };
    });
}

/** The whole symbol table in its order, local symbols included. A stripped file has none. */
export function placedSymbols(elf: Elf): PlacedSymbol[] {
  const { word, sections } = elf;
  const table = sections.find(({ type }) => type === SHT_SYMTAB);
  const [entries, names] = [elf.content(table), elf.content(table && sections[table.link])];
  const largeIndices = elf.content(sections.find(({ type }) => type === SHT_SYMTAB_SHNDX));
  const isArm = elf.file.from(18).unsigned(2) === EM_ARM;
  const threadLocals = sections.find(({ flags }) => flags & SHF_TLS)?.address ?? 0;
  const symbols: PlacedSymbol[] = [];
  for (; !entries.done; entries.skip(elf.symbolSize)) {
    const kind = entries.from(entries.at + (word === 8 ? 4 : 12));
    const [info, section] = [kind.unsigned(1), kind.skip(1).unsigned(2)];
    const place = entries.from(entries.at + word);
    const [value, size] = [place.unsigned(word), place.unsigned(word)];
    const type = info & 0xf;
    // The lowest bit of a function's address says that it is Thumb code. A thread-local variable has only an offset.
    const address = isArm && type === STT_FUNC ? value - (value % 2) : type === STT_TLS ? threadLocals + value : value;
    symbols.push({
      name: names.from(entries.from(entries.at).unsigned(4)).text(),
      section: section === SHN_XINDEX ? largeIndices.from(4 * symbols.length).unsigned(4) : section,
      address,
      size,
      isLocal: info >> 4 === 0,
    });
  }
  return symbols;
}

/** For each section of an object, by name, the first other one that refers to it. Unwind tables refer to all, and do not count. */
export function referringSections(elf: Elf): Map<string, string> {
  const { word, sections, file } = elf;
  const symbols = placedSymbols(elf);
  const referrers = new Map<string, string>();
  for (const table of sections.filter(({ type }) => type === SHT_REL || type === SHT_RELA)) {
    const from = sections[table.info];
    if (!from || !(from.flags & SHF_ALLOC) || /^\.(eh_frame|ARM\.exidx)/.test(from.name)) continue;
    const entrySize = word * (table.type === SHT_RELA ? 3 : 2);
    for (const entries = elf.content(table); !entries.done; entries.skip(entrySize)) {
      const high = entries.from(entries.at + (file.bigEndian ? word : 2 * word - 4)).unsigned(4);
      const to = sections[symbols[word === 8 ? high : high >>> 8]?.section ?? 0];
      if (to?.name && to !== from && !referrers.has(to.name)) referrers.set(to.name, from.name);
    }
  }
  return referrers;
}
