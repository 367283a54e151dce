import type { ElfSection } from "./elf.js";
import { Elf, elfSymbols, isElf } from "./elf.js";

const [SHT_RELA, SHT_REL] = [4, 9];

/** The sections of an ELF object that refer to each of `symbols`, by name. None for another format. */
export function referringSections(object: Buffer, symbols: ReadonlySet<string>): [symbol: string, section: string][] {
  if (!isElf(object) || !elfSymbols(object).some(({ name }) => symbols.has(unversionedName(name)))) return [];
  const elf = new Elf(object);
  const { word } = elf;
  const referencesIn = (relocations: ElfSection): [string, string][] => {
    const table = elf.sections[relocations.link];
    const [entries, names] = [elf.content(table), elf.content(table && elf.sections[table.link])];
    const found: [string, string][] = [];
    for (const entry = elf.content(relocations); !entry.done; entry.skip(relocations.type === SHT_RELA ? word : 0)) {
      const index = Number(entry.skip(word).wide(word) >> (word === 8 ? 32n : 8n));
      const name = unversionedName(names.from(entries.from(index * elf.symbolSize).unsigned(4)).text());
      if (symbols.has(name)) found.push([name, elf.sections[relocations.info]?.name ?? ""]);
    }
    return found;
  };
  const isLoaded = ({ type, info }: ElfSection): boolean =>
    (type === SHT_RELA || type === SHT_REL) && !elf.sections[info]?.name.startsWith(".debug");
  return elf.sections.filter(isLoaded).flatMap(referencesIn);
}

function unversionedName(name: string): string {
  return name.replace(/@.*/, "");
}
