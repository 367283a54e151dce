// The DWARF sections of an ELF file, with the relocations of an object applied to them.

import { Cursor, FormatError } from "./cursor.js";
import { Elf, type ElfSection, isElf, SHF_GROUP, SHT_RELA } from "./elf.js";

/** These are, by machine, the relocations that store a symbol's value plus the addend in 32 bits. */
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

/** These store it in 64 bits, as the offsets of 64-bit DWARF need. */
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

/** Gives the sections that `-fdebug-types-section` adds, named without the `.debug_`. A file of another format has none. */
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
  const { word, file, machine } = elf;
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
