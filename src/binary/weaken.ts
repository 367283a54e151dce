import { Elf, isElf } from "./elf.js";

const SHT_SYMTAB = 2;
const STB_GLOBAL = 1;
const STB_WEAK = 2;

/** Makes every global definition of an ELF object weak, in place, so that another of the same name takes its place. */
export function weakenDefinitions(object: Buffer): void {
  if (!isElf(object)) return;
  const elf = new Elf(object);
  const entries = elf.content(elf.sections.find(({ type }) => type === SHT_SYMTAB));
  for (; !entries.done; entries.skip(elf.symbolSize)) {
    const at = entries.at + (elf.word === 8 ? 4 : 12);
    const [info, section] = [entries.from(at).unsigned(1), entries.from(at + 2).unsigned(2)];
    if (info >> 4 === STB_GLOBAL && section !== 0) entries.bytes[at] = (STB_WEAK << 4) | (info & 0xf);
  }
}
