// The symbol table that LLVM puts in a bitcode file for linkers, as its `IRSymtab.h` lays it out.

import { Cursor } from "./cursor.js";
import type { ElfSymbol } from "./elf.js";

const MAGIC = "4243c0de";
const BLOCKS = { strings: 23, symbols: 25 };
/** The places in the header of two lists, each an offset and a count. */
const LISTS = { symbols: 28, uncommons: 36 };
const ENTRY_BYTES = 24;
const FLAGS = {
  hidden: 1 << 0,
  uncommon: 1 << 2,
  undefined: 1 << 3,
  weak: 1 << 4,
  common: 1 << 5,
  global: 1 << 10,
  llvmsOwn: 1 << 11,
  code: 1 << 12,
};
const NO_COMDAT = 0xffffffff;

export interface BitcodeSymbol extends ElfSymbol {
  isGlobal: boolean;
  /** This is empty unless the source names one. */
  section: string;
}

/** Gives no symbols for a file of another format. */
export function bitcodeSymbols(bytes: Buffer): BitcodeSymbol[] {
  const blocks = bytes.toString("hex", 0, 4) === MAGIC ? topBlocks(bytes) : undefined;
  const [table, strings] = [BLOCKS.symbols, BLOCKS.strings].map((id) => blobIn(blocks?.get(id)));
  if (!table || !strings) return [];
  const word = (at: number): number => new Cursor(table, at).unsigned(4);
  const text = (at: number): string => strings.toString("utf8", word(at), word(at) + word(at + 4));
  const symbols: BitcodeSymbol[] = [];
  let uncommon = word(LISTS.uncommons) - ENTRY_BYTES;
  for (let index = 0; index < word(LISTS.symbols + 4); index++) {
    const at = word(LISTS.symbols) + index * ENTRY_BYTES;
    const has = (flag: keyof typeof FLAGS): boolean => (word(at + 20) & FLAGS[flag]) !== 0;
    if (has("uncommon")) uncommon += ENTRY_BYTES;
    if (has("llvmsOwn")) continue;
    symbols.push({
      name: text(at),
      weak: has("weak"),
      data: !has("code") && !has("undefined"),
      hidden: has("hidden"),
      definition: has("undefined") ? "none" : has("common") || word(at + 16) !== NO_COMDAT ? "shared" : "own",
      isGlobal: has("global"),
      section: has("uncommon") ? text(uncommon + 16) : "",
    });
  }
  return symbols;
}

/** Gives the outermost blocks by their ids. Each starts with a word that holds its id, and one with its length in words. */
function topBlocks(bytes: Buffer): Map<number, Buffer> {
  const blocks = new Map<number, Buffer>();
  for (let at = 4; at + 8 <= bytes.length && (bytes.readUInt8(at) & 3) === 1; ) {
    const end = at + 8 + 4 * bytes.readUInt32LE(at + 4);
    blocks.set((bytes.readUInt32LE(at) >> 2) & 0xff, bytes.subarray(at + 8, end));
    at = end;
  }
  return blocks;
}

/** A block that holds a blob has 24 bits that announce a blob, its length in pieces of 6 bits, and from the next word its bytes. */
function blobIn(block: Buffer | undefined): Buffer | undefined {
  if (!block) return undefined;
  let [length, bit] = [0, 24];
  for (let scale = 1, piece = 32; piece >= 32; scale *= 32, bit += 6) {
    piece = (new Cursor(block, bit >> 3).unsigned(2) >> (bit & 7)) & 63;
    length += (piece & 31) * scale;
  }
  return new Cursor(block, 4 * Math.ceil(bit / 32)).take(length);
}
