// What a linked ELF file puts in memory, and which symbols lie there.

import { type Elf, SHF_ALLOC, SHT_SYMTAB, STB_LOCAL, symbolEntries } from "./elf.js";

const SHT_NOBITS = 8;
const SHF_WRITE = 1;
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
  /** Where its content is stored, which for a firmware's variables is in flash. It is undefined without content. */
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

/** Gives the sections that take memory when the file is loaded. */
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

/** Gives the whole symbol table in its order, local symbols included. A stripped file has none. */
export function placedSymbols(elf: Elf): PlacedSymbol[] {
  const largeIndices = elf.content(elf.sectionOfType(SHT_SYMTAB_SHNDX));
  const isArm = elf.machine === EM_ARM;
  const threadLocals = elf.sections.find(({ flags }) => flags & SHF_TLS)?.address ?? 0;
  const entries = symbolEntries(elf, elf.sectionOfType(SHT_SYMTAB), { withLocals: true });
  return entries.map(({ index, name, value, size, type, binding, section }) => ({
    name,
    section: section === SHN_XINDEX ? largeIndices.from(4 * index).unsigned(4) : section,
    // The lowest bit of a function's address says that it is Thumb code. A thread-local variable has only an offset.
    address: isArm && type === STT_FUNC ? value - (value % 2) : type === STT_TLS ? threadLocals + value : value,
    size,
    isLocal: binding === STB_LOCAL,
  }));
}
