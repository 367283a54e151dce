/** The global symbols of one object. */
export interface ObjectSymbols {
  /** Those that it defines, and of which a link can have no second: neither weak, nor common, nor in a group. */
  strong: string[];
  undefined: string[];
}

/** Where the fields lie in the file's header, a section's header and a symbol. */
const LAYOUTS = [
  { word: 4, sections: 32, count: 48, section: 40, offset: 16, size: 20, link: 24, symbol: 16, info: 12, index: 14 },
  { word: 8, sections: 40, count: 60, section: 64, offset: 24, size: 32, link: 40, symbol: 24, info: 4, index: 6 },
];
const SYMBOL_TABLE = 2;
const IN_GROUP = 0x200;
const GLOBAL = 1;
const COMMON = 0xfff2;
const RESERVED = 0xff00;

/** Anything but a sound ELF object has none. */
export function elfSymbols(bytes: Buffer): ObjectSymbols {
  const symbols: ObjectSymbols = { strong: [], undefined: [] };
  const layout = bytes.toString("latin1", 0, 4) === "\x7fELF" ? LAYOUTS[(bytes[4] ?? 0) - 1] : undefined;
  if (!layout) return symbols;
  const read = (at: number, width = layout.word): number => {
    if (bytes[5] === 1) return width === 8 ? Number(bytes.readBigUInt64LE(at)) : bytes.readUIntLE(at, width);
    return width === 8 ? Number(bytes.readBigUInt64BE(at)) : bytes.readUIntBE(at, width);
  };
  const header = (index: number): number => read(layout.sections) + index * layout.section;
  try {
    const count = read(layout.count, 2) || read(header(0) + layout.size);
    let index = 0;
    while (index < count && read(header(index) + 4, 4) !== SYMBOL_TABLE) index++;
    if (index === count) return symbols;
    const start = read(header(index) + layout.offset);
    const names = read(header(read(header(index) + layout.link, 4)) + layout.offset);
    for (let at = start; at < start + read(header(index) + layout.size); at += layout.symbol) {
      const section = read(at + layout.index, 2);
      if (read(at + layout.info, 1) >> 4 !== GLOBAL || section === COMMON) continue;
      if (section < RESERVED && read(header(section) + 8) & IN_GROUP) continue;
      const name = names + read(at, 4);
      symbols[section === 0 ? "undefined" : "strong"].push(bytes.toString("utf8", name, bytes.indexOf(0, name)));
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return symbols;
}
