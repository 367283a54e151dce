// The DWARF sections of ELF, Mach-O, COFF and WebAssembly objects.

import { Cursor, FormatError } from "./cursor.js";
import { isElf } from "./elf.js";
import { elfDebugSections } from "./elf-debug.js";

/** Gives a section by its name without the `.debug_`. Offsets from one section into another are ready to use. */
export type DebugSections = (name: string) => Cursor | undefined;

const COFF_MACHINES = [0x14c, 0x8664, 0xaa64, 0x1c4];

export function debugSections(bytes: Buffer): DebugSections {
  const magic = bytes.toString("hex", 0, 4);
  if (isElf(bytes)) return elfDebugSections(bytes);
  const file = new Cursor(bytes);
  let sections: Map<string, Buffer>;
  if (magic === "cffaedfe" || magic === "cefaedfe") sections = machOSections(file, magic === "cffaedfe" ? 8 : 4);
  else if (magic === "0061736d") sections = wasmSections(file);
  else if (COFF_MACHINES.includes(file.from(0).unsigned(2))) sections = coffSections(file);
  else throw new FormatError("it is not an object file with machine code");
  return (name) => {
    // Mach-O cuts names at 16 characters.
    const section = sections.get(`.debug_${name}`) ?? sections.get(`__debug_${name}`.slice(0, 16));
    return section && new Cursor(section);
  };
}

function machOSections(file: Cursor, word: number): Map<string, Buffer> {
  const sections = new Map<string, Buffer>();
  let at = 24 + word;
  for (let left = file.from(16).unsigned(4); left > 0; left--) {
    const command = file.from(at);
    const isSegment = command.unsigned(4) === (word === 8 ? 0x19 : 1);
    at += Math.max(8, command.unsigned(4));
    if (!isSegment) continue;
    const count = command.skip(24 + 4 * word).unsigned(4);
    command.skip(4);
    for (let index = 0; index < count; index++) {
      const name = command.paddedText(16);
      const size = command.skip(16 + word).unsigned(word);
      const offset = command.unsigned(4);
      command.skip(20 + word);
      if (name.startsWith("__debug_")) sections.set(name, file.from(offset).take(size));
    }
  }
  return sections;
}

function coffSections(file: Cursor): Map<string, Buffer> {
  const sections = new Map<string, Buffer>();
  const strings = file.from(8).unsigned(4) + 18 * file.from(12).unsigned(4);
  const table = file.from(20 + file.from(16).unsigned(2));
  for (let left = file.from(2).unsigned(2); left > 0; left--) {
    const short = table.paddedText(8);
    const name = /^\/\d+$/.test(short) ? file.from(strings + Number(short.slice(1))).text() : short;
    const size = table.skip(8).unsigned(4);
    const offset = table.unsigned(4);
    table.skip(16);
    if (name.startsWith(".debug_")) sections.set(name, file.from(offset).take(size));
  }
  return sections;
}

function wasmSections(file: Cursor): Map<string, Buffer> {
  const sections = new Map<string, Buffer>();
  for (file.skip(8); !file.done; ) {
    const isCustom = file.unsigned(1) === 0;
    const section = new Cursor(file.take(file.leb()));
    if (isCustom) sections.set(section.take(section.leb()).toString(), section.bytes.subarray(section.at));
  }
  return sections;
}
