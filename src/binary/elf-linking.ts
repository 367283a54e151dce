// What a link needs to know of ELF files and their objects.

import { closeSync, openSync, readSync } from "node:fs";
import type { ArchiveMember } from "./archive.js";
import { bitcodeSymbols } from "./bitcode.js";
import type { ElfSymbol } from "./elf.js";
import { Elf, elfSymbols, isElf } from "./elf.js";

const SHT_DYNAMIC = 6;
const DT_NEEDED = 1;

/** A part of a file, such as one member of an archive. It is cut short where the file ends. */
export function bytesAt(file: string, { start, size }: Pick<ArchiveMember, "start" | "size">): Buffer {
  const descriptor = openSync(file, "r");
  try {
    const bytes = Buffer.allocUnsafe(size);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, size, start));
  } finally {
    closeSync(descriptor);
  }
}

/** Of an ELF object, or of the bitcode that takes its place under LTO. */
export function objectSymbols(bytes: Buffer): ElfSymbol[] {
  return isElf(bytes) ? elfSymbols(bytes) : bitcodeSymbols(bytes).filter(({ isGlobal }) => isGlobal);
}

/** Of bitcode, only those that its source names. None for a file of another format. */
export function sectionNames(bytes: Buffer): string[] {
  return isElf(bytes)
    ? new Elf(bytes).sections.map(({ name }) => name)
    : bitcodeSymbols(bytes).flatMap(({ section }) => section || []);
}

/** Whether the linker gives the section a `__start_` and a `__stop_` symbol. The compilers' own are left out. */
export function isEntrySection(name: string): boolean {
  return /^[A-Za-z_]\w*$/.test(name) && !/^(__llvm_|__sancov_|__patchable_|asan_|xray_)/.test(name);
}

/** The shared libraries that a program or library asks the loader for. */
export function neededLibraries(bytes: Buffer): string[] {
  return isElf(bytes) ? dynamicStrings(new Elf(bytes), DT_NEEDED) : [];
}

/** The values of the dynamic section's entries with one tag, which must be one whose values are strings. */
export function dynamicStrings(elf: Elf, wanted: number): string[] {
  const table = elf.sections.find(({ type }) => type === SHT_DYNAMIC);
  const [entries, names] = [elf.content(table), elf.content(table && elf.sections[table.link])];
  const values: string[] = [];
  while (!entries.done) {
    const [tag, value] = [entries.unsigned(elf.word), entries.from(entries.at)];
    if (tag === wanted) values.push(names.from(value.unsigned(elf.word)).text());
    entries.skip(elf.word);
  }
  return values;
}
