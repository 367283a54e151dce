import { Elf, isElf, SHT_SYMTAB, STB_GLOBAL, STB_WEAK } from "./elf.js";

/** Makes every global definition of an ELF object weak, in place, so that another of the same name takes its place. */
export function weakenDefinitions(object: Buffer): void {
  if (!isElf(object)) return;
  const elf = new Elf(object);
  const entries = elf.content(elf.sectionOfType(SHT_SYMTAB));
  for (; !entries.done; entries.skip(elf.symbolSize)) {
    const at = entries.at + (elf.word === 8 ? 4 : 12);
    const [info, section] = [entries.from(at).unsigned(1), entries.from(at + 2).unsigned(2)];
    if (info >> 4 === STB_GLOBAL && section !== 0) entries.bytes[at] = (STB_WEAK << 4) | (info & 0xf);
  }
}
