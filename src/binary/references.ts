// What refers to what in an ELF object, by its relocations.

import { Elf, type ElfSection, elfSymbols, isElf, SHF_ALLOC, SHT_RELA } from "./elf.js";
import { type PlacedSymbol, placedSymbols } from "./elf-image.js";

const SHT_REL = 9;

/** Gives the names of the sections that refer to each of `symbols`, and none for a file of another format. */
export function referringSections(object: Buffer, symbols: ReadonlySet<string>): [symbol: string, section: string][] {
  const unversioned = (name: string): string => name.replace(/@.*/, "");
  if (!isElf(object) || !elfSymbols(object).some(({ name }) => symbols.has(unversioned(name)))) return [];
  const found: [string, string][] = [];
  for (const { from, to } of referencesIn(new Elf(object), ({ name }) => !name.startsWith(".debug"))) {
    if (symbols.has(unversioned(to.name))) found.push([unversioned(to.name), from.name]);
  }
  return found;
}

/** Maps each section's name to that of the first other section that refers to it. Unwind tables refer to all, so they do not count. */
export function firstReferrers(elf: Elf): Map<string, string> {
  const counts = ({ flags, name }: ElfSection): boolean =>
    (flags & SHF_ALLOC) !== 0 && !/^\.(eh_frame|ARM\.exidx)/.test(name);
  const referrers = new Map<string, string>();
  for (const { from, to } of referencesIn(elf, counts)) {
    const section = elf.sections[to.section];
    if (section?.name && section !== from && !referrers.has(section.name)) referrers.set(section.name, from.name);
  }
  return referrers;
}

function* referencesIn(
  elf: Elf,
  counts: (from: ElfSection) => boolean,
): Generator<{ from: ElfSection; to: PlacedSymbol }> {
  const { word, sections, file } = elf;
  const symbols = placedSymbols(elf);
  for (const table of sections.filter(({ type }) => type === SHT_REL || type === SHT_RELA)) {
    const from = sections[table.info];
    if (!from || !counts(from)) continue;
    const entrySize = word * (table.type === SHT_RELA ? 3 : 2);
    for (const entries = elf.content(table); !entries.done; entries.skip(entrySize)) {
      // The symbol's index is in the upper 32 bits of an entry's second word, or in the upper 24 of a 32-bit word.
      const high = entries.from(entries.at + (file.bigEndian ? word : 2 * word - 4)).unsigned(4);
      const to = symbols[word === 8 ? high : high >>> 8];
      if (to) yield { from, to };
    }
  }
}
