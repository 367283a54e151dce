// What a link needs to know of ELF files and their objects.

import { bytesAt } from "./archive.js";
import { bitcodeSymbols } from "./bitcode.js";
import { Elf, type ElfSymbol, elfSymbols, isElf } from "./elf.js";

const SHT_DYNAMIC = 6;
const DT_NEEDED = 1;

/** Tells whether a file, or the archive member at `start` in it, is ELF. It reads only the first bytes. */
export function isElfFile(file: string, start = 0): boolean {
  return isElf(bytesAt(file, { start, size: 4 }));
}

/** Gives the global symbols of an ELF object, or of the bitcode that takes its place under LTO. */
export function objectSymbols(bytes: Buffer): ElfSymbol[] {
  return isElf(bytes) ? elfSymbols(bytes) : bitcodeSymbols(bytes).filter(({ isGlobal }) => isGlobal);
}

/** Bitcode has only the sections that its source names. A file that is neither ELF nor bitcode has none. */
export function sectionNames(bytes: Buffer): string[] {
  return isElf(bytes)
    ? new Elf(bytes).sections.map(({ name }) => name)
    : bitcodeSymbols(bytes).flatMap(({ section }) => section || []);
}

/** Tells whether the linker gives the section a `__start_` and a `__stop_` symbol. The compilers' own sections do not count. */
export function isEntrySection(name: string): boolean {
  return /^[A-Za-z_]\w*$/.test(name) && !/^(__llvm_|__sancov_|__patchable_|asan_|xray_)/.test(name);
}

/** Gives the shared libraries that a program or library asks the loader for. */
export function neededLibraries(bytes: Buffer): string[] {
  return isElf(bytes) ? dynamicStrings(new Elf(bytes), DT_NEEDED) : [];
}

/** Gives the values of the dynamic section's entries with one tag. The tag must be one whose values are strings. */
export function dynamicStrings(elf: Elf, wanted: number): string[] {
  const table = elf.sectionOfType(SHT_DYNAMIC);
  const [entries, names] = [elf.content(table), elf.stringsOf(table)];
  const values: string[] = [];
  while (!entries.done) {
    const [tag, value] = [entries.unsigned(elf.word), entries.from(entries.at)];
    if (tag === wanted) values.push(names.from(value.unsigned(elf.word)).text());
    entries.skip(elf.word);
  }
  return values;
}
