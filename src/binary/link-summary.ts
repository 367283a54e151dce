// What an input of a link defines and asks for by names other than Rust's mangled ones, and whether it holds anything
// that acts by its place in the program. Only the tables of 64-bit little-endian ELF are read, and few of their names
// are decoded, since this runs over every object of a program after each edit.

import { withOpen } from "../base/write-file.js";
import { memberPlaces, type Reader, readerOf } from "./archive.js";
import { ET_DYN, SHF_ALLOC, SHT_DYNSYM, SHT_SYMTAB, STB_WEAK } from "./elf.js";
import { CRATE_SYMBOL_IN_TABLE } from "./rust-mangling.js";

export type SymbolKind = "function" | "data" | "other";

export interface Need {
  /** Whether it may stay undefined. */
  isWeak: boolean;
  /** Whether it must be defined within the same linked file. */
  isHidden: boolean;
  /** Whether an object other than rustc's asks for it. */
  isFromC: boolean;
}

export interface LinkSummary {
  isShared: boolean;
  defines: Map<string, SymbolKind>;
  /** A name that the input defines itself is left out. */
  needs: Map<string, Need>;
  /** The loaded sections that are no plain code or data, such as constructors. */
  specialSections: Set<string>;
  /** A name whose meaning depends on which of the archive's members a link takes. */
  ambiguous: string | undefined;
  /** For a shared library, this is one of Rust's mangled names that it asks for. */
  missingRust?: string;
}

const [HEADER_BYTES, SECTION_BYTES, SYMBOL_BYTES] = [64, 64, 24];
/** A label in assembly may have no type, and is then taken for data. */
const KINDS: Record<number, SymbolKind> = { 0: "data", 1: "data", 2: "function" };
const PLAIN_SECTION =
  /\.(?:l?text|l?rodata|l?data|l?bss|tdata|tbss|eh_frame|sframe|gcc_except_table|debug_gdb_scripts|note\.gnu\.property)[.\0]/y;
/** Each linked file rightly has its own copy of these. */
const PRIVATE_COPY = /^(?:DW\.ref\.|__rustc_debug_gdb_scripts_section__$|$)|\.llvm\.\d+$/;

/** Gives undefined if the file, or one of its members, has another format. */
export function summariseLinkInput(file: string): LinkSummary | undefined {
  const summary: LinkSummary = {
    isShared: false,
    defines: new Map(),
    needs: new Map(),
    specialSections: new Set(),
    ambiguous: undefined,
  };
  const isKnown = withOpen(file, "r", (descriptor) => {
    const isArchive = readerOf(descriptor)(0, 8).toString() === "!<arch>\n";
    try {
      return (isArchive ? memberPlaces(file) : [{ name: file, start: 0 }]).every(({ name, start }) =>
        addObject(summary, readerOf(descriptor, start), !/(\.rcgu|\/objects\/(\d+|symbols))\.o$/.test(name)),
      );
    } catch (error) {
      // The linker will report a damaged file.
      if (error instanceof RangeError) return false;
      throw error;
    }
  });
  for (const [name, { isWeak }] of summary.needs) {
    if (!summary.defines.has(name)) continue;
    if (isWeak) summary.ambiguous ??= name;
    summary.needs.delete(name);
  }
  return isKnown ? summary : undefined;
}

function addObject(summary: LinkSummary, read: Reader, isFromC: boolean): boolean {
  const header = read(0, HEADER_BYTES);
  if (header.toString("latin1", 0, 6) !== "\x7fELF\x02\x01") return false;
  summary.isShared = header.readUInt16LE(16) === ET_DYN;
  // Numbers too large for the file's header are in the first section's.
  const tableAt = Number(header.readBigUInt64LE(40));
  const count = header.readUInt16LE(60) || read(tableAt, SECTION_BYTES).readUInt32LE(32);
  const table = read(tableAt, count * SECTION_BYTES);
  const field = (section: number, at: number): number => table.readUInt32LE(section * SECTION_BYTES + at);
  const content = (section: number): Buffer => read(field(section, 24), field(section, 32));
  const namesIndex = header.readUInt16LE(62) === 0xffff ? field(0, 40) : header.readUInt16LE(62);
  const sectionNames = content(namesIndex).toString("latin1");
  let symbolsIndex: number | undefined;
  for (let section = 1; section < count; section++) {
    if (field(section, 4) === (summary.isShared ? SHT_DYNSYM : SHT_SYMTAB)) symbolsIndex = section;
    if (field(section, 8) & SHF_ALLOC && !matchesAt(PLAIN_SECTION, sectionNames, field(section, 0)))
      summary.specialSections.add(nameAt(sectionNames, field(section, 0)));
  }
  if (symbolsIndex === undefined) return !summary.isShared;

  const [symbols, stringsIndex] = [content(symbolsIndex), field(symbolsIndex, 40)];
  const names = stringsIndex === namesIndex ? sectionNames : content(stringsIndex).toString("latin1");
  // The local symbols come first, and the section's header says how many they are.
  for (let at = field(symbolsIndex, 44) * SYMBOL_BYTES; at < symbols.length; at += SYMBOL_BYTES) {
    const isDefined = symbols.readUInt16LE(at + 6) !== 0;
    if (matchesAt(CRATE_SYMBOL_IN_TABLE, names, symbols.readUInt32LE(at))) {
      if (summary.isShared && !isDefined) summary.missingRust ??= nameAt(names, symbols.readUInt32LE(at));
      continue;
    }
    const name = nameAt(names, symbols.readUInt32LE(at));
    if (PRIVATE_COPY.test(name)) continue;
    const info = symbols.readUInt8(at + 4);
    if (isDefined) {
      if (summary.defines.has(name)) summary.ambiguous ??= name;
      summary.defines.set(name, KINDS[info & 0xf] ?? "other");
      continue;
    }
    const earlier = summary.needs.get(name);
    summary.needs.set(name, {
      isWeak: info >> 4 === STB_WEAK || earlier?.isWeak === true,
      isHidden: (symbols.readUInt8(at + 5) & 3) !== 0 || earlier?.isHidden === true,
      isFromC: isFromC || earlier?.isFromC === true,
    });
  }
  return true;
}

function matchesAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

/** The name is copied, since a slice would keep the whole table in memory. */
function nameAt(table: string, at: number): string {
  return Buffer.from(table.slice(at, table.indexOf("\0", at)), "latin1").toString();
}
