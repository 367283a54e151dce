const HEADER_BYTES = 20;
const SECTION_BYTES = 40;
const SYMBOL_BYTES = 18;
const IMPORT_BYTES = 20;
const PE32_PLUS = 0x20b;
const EXTERNAL = 2;
const EXECUTABLE = 0x2000_0000;

/** Gives the global variables that a COFF object defines, without its functions. Any other kind of file has none. */
export function coffVariables(object: Buffer): string[] {
  try {
    const [table, count] = [object.readUInt32LE(8), object.readUInt32LE(12)];
    const sections = HEADER_BYTES + object.readUInt16LE(16);
    const variables: string[] = [];
    for (let index = 0; index < count; index += 1 + object.readUInt8(table + index * SYMBOL_BYTES + 17)) {
      const at = table + index * SYMBOL_BYTES;
      const section = object.readInt16LE(at + 12);
      const isCommon = section === 0 && object.readUInt32LE(at + 8) > 0;
      const isData = section > 0 && !(object.readUInt32LE(sections + (section - 1) * SECTION_BYTES + 36) & EXECUTABLE);
      if (object.readUInt8(at + 16) === EXTERNAL && (isCommon || isData))
        variables.push(nameAt(object, at, table + count * SYMBOL_BYTES));
    }
    return variables;
  } catch (error) {
    if (error instanceof RangeError) return [];
    throw error;
  }
}

/** Gives the symbols that an object marks `dllexport`, which it tells the linker in the text of a command line. */
export function coffExports(object: Buffer): string[] {
  let text = "";
  try {
    const first = HEADER_BYTES + object.readUInt16LE(16);
    for (let index = 0; index < object.readUInt16LE(2); index++) {
      const at = first + index * SECTION_BYTES;
      const [size, start] = [object.readUInt32LE(at + 16), object.readUInt32LE(at + 20)];
      if (object.toString("latin1", at, at + 8) === ".drectve")
        text += ` ${object.toString("utf8", start, start + size)}`;
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return Array.from(text.matchAll(/ [-/]export:"?([^\s",\0]+)/gi), ([, name = ""]) => name);
}

/** A name of up to eight bytes stands in the symbol itself; a longer one in the table of strings. */
function nameAt(object: Buffer, symbol: number, strings: number): string {
  if (object.readUInt32LE(symbol) !== 0) return object.toString("utf8", symbol, symbol + 8).replace(/\0.*/s, "");
  const start = strings + object.readUInt32LE(symbol + 4);
  return object.toString("utf8", start, object.indexOf(0, start));
}

/** Gives the DLLs that the loader opens for a Windows program or DLL. Any other kind of file has none. */
export function importedDlls(image: Buffer): string[] {
  if (image.toString("latin1", 0, 2) !== "MZ") return [];
  const header = image.readUInt32LE(0x3c) + "PE\0\0".length;
  const optional = header + HEADER_BYTES;
  const sections = Array.from(
    { length: image.readUInt16LE(header + 2) },
    (_, index) => optional + image.readUInt16LE(header + 16) + index * SECTION_BYTES,
  );
  const offsetOf = (address: number): number => {
    const section = sections.findLast((at) => image.readUInt32LE(at + 12) <= address) ?? 0;
    return address - image.readUInt32LE(section + 12) + image.readUInt32LE(section + 20);
  };
  const table = image.readUInt32LE(optional + (image.readUInt16LE(optional) === PE32_PLUS ? 120 : 104));
  const names: string[] = [];
  for (let at = table && offsetOf(table); at > 0 && image.readUInt32LE(at + 12) > 0; at += IMPORT_BYTES) {
    const start = offsetOf(image.readUInt32LE(at + 12));
    names.push(image.toString("utf8", start, image.indexOf(0, start)));
  }
  return names;
}
