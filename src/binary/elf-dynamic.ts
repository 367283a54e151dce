// What an ELF file offers to the loader and asks of it: its name, its run paths, and its symbols with their versions.

import { Elf, type ElfSymbol, ET_DYN, isElf, SHT_DYNSYM, symbolTable } from "./elf.js";
import { dynamicStrings } from "./elf-linking.js";

const DT_SONAME = 14;
const DT_RPATH = 15;
const DT_RUNPATH = 29;
const SHT_GNU_VERDEF = 0x6ffffffd;
const SHT_GNU_VERNEED = 0x6ffffffe;
const SHT_GNU_VERSYM = 0x6fffffff;
const VER_FLG_BASE = 1;
const VER_FLG_WEAK = 2;
const VER_NDX_GLOBAL = 1;
const VERSYM_HIDDEN = 0x8000;
/** Older linkers export these from every library. */
const LINKERS_OWN = /^(_init|_fini|_end|_edata|_etext|__end__|__bss_start(__)?|_?_bss_end__|_f(bss|data|text)|_gp)$/;

export interface DynamicSymbol extends Pick<ElfSymbol, "name" | "data"> {
  /** This is in bytes, and 0 where it is not known. */
  size: number;
  /** This is what `nm` writes after the name: `@@V2` for the default, `@V1` for an older one, or nothing. */
  version: string;
}

export interface SharedObject {
  /** This is equal for two files that one loader could take. */
  machine: string;
  soname: string | undefined;
  symbols: DynamicSymbol[];
  /** The symbols that it needs without a version. A symbol with a version is one that the linker has found in another library. */
  unversionedImports: string[];
}

/** Gives undefined for an ELF file of another kind. Throws a `FormatError` for a damaged one. */
export function readSharedObject(bytes: Buffer): SharedObject | undefined {
  const elf = new Elf(bytes);
  if (elf.file.from(16).unsigned(2) !== ET_DYN || !elf.sectionOfType(SHT_DYNSYM)) return undefined;
  const soname = sonameOf(elf);
  // A position-independent program has a library's type.
  if (soname === undefined && elf.sections.some(({ name }) => name === ".interp")) return undefined;
  const names = versionNames(elf);
  const all = dynamicSymbols(elf);
  const unversionedImports = all
    .filter(({ definition, weak, entry }) => definition === "none" && !weak && entry <= VER_NDX_GLOBAL)
    .map(({ name }) => name);
  const symbols = all.flatMap(({ name, data, size, entry, definition }) => {
    const version = names.get(entry & ~VERSYM_HIDDEN);
    // GNU's linkers also define a symbol for each version.
    if (definition === "none" || name === version || LINKERS_OWN.test(name)) return [];
    return [{ name, data, size, version: version ? `${entry & VERSYM_HIDDEN ? "@" : "@@"}${version}` : "" }];
  });
  const machine = [elf.machine, elf.word, elf.file.bigEndian].join();
  return { machine, soname, symbols, unversionedImports };
}

export function sonameOf(elf: Elf): string | undefined {
  return dynamicStrings(elf, DT_SONAME)[0];
}

/** Gives each symbol of the dynamic table, with its entry in the table of versions. */
function dynamicSymbols(elf: Elf): (ReturnType<typeof symbolTable>[number] & { entry: number })[] {
  const indices = elf.content(elf.sectionOfType(SHT_GNU_VERSYM));
  return symbolTable(elf, elf.sectionOfType(SHT_DYNSYM)).map((symbol) => ({
    ...symbol,
    entry: indices.done ? 0 : indices.from(2 * symbol.index).unsigned(2),
  }));
}

export interface NeededVersion {
  /** Such as `GLIBC_2.25`. */
  version: string;
  /** A version that only marks a feature of the loader has no symbols. */
  symbols: string[];
}

/** Gives the versions without which the loader refuses a program or library. A weak symbol does not make its version optional. */
export function neededVersions(bytes: Buffer): NeededVersion[] {
  if (!isElf(bytes)) return [];
  const elf = new Elf(bytes);
  const section = elf.sectionOfType(SHT_GNU_VERNEED);
  const [entries, strings] = [elf.content(section), elf.stringsOf(section)];
  const symbols = section ? dynamicSymbols(elf) : [];
  const needed: NeededVersion[] = [];
  for (let library = 0, next = section ? 1 : 0; next > 0; library += next) {
    const header = entries.from(library + 2);
    const [count, first] = [header.unsigned(2), header.skip(4).unsigned(4)];
    next = header.unsigned(4);
    for (let at = library + first, left = count; left > 0; left--) {
      const entry = entries.from(at + 4);
      const [flags, index, name] = [entry.unsigned(2), entry.unsigned(2), entry.unsigned(4)];
      at += entry.unsigned(4);
      const users = symbols.filter((symbol) => (symbol.entry & ~VERSYM_HIDDEN) === index).map((symbol) => symbol.name);
      if (!(flags & VER_FLG_WEAK)) needed.push({ version: strings.from(name).text(), symbols: users });
    }
  }
  return needed;
}

/** Gives the run paths of a program or library, and none for a file of another format. */
export function elfRunPaths(bytes: Buffer): string[] {
  const elf = isElf(bytes) ? new Elf(bytes) : undefined;
  return elf
    ? [DT_RPATH, DT_RUNPATH].flatMap((tag) => dynamicStrings(elf, tag)).flatMap((list) => list.split(":"))
    : [];
}

/** Gives the versions that the file defines, by their indices. */
function versionNames(elf: Elf): Map<number, string> {
  const section = elf.sectionOfType(SHT_GNU_VERDEF);
  const [entries, strings] = [elf.content(section), elf.stringsOf(section)];
  const names = new Map<number, string>();
  for (let at = 0, next = section ? 1 : 0; next > 0; at += next) {
    const entry = entries.from(at + 2);
    const [flags, index, first] = [entry.unsigned(2), entry.unsigned(2), entry.skip(6).unsigned(4)];
    next = entry.unsigned(4);
    if (!(flags & VER_FLG_BASE)) names.set(index, strings.from(entries.from(at + first).unsigned(4)).text());
  }
  return names;
}
