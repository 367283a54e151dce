const MACHO_64 = 0xfeedfacf;
const MACHO_32 = 0xfeedface;
const LC_LOAD_DYLIB = 0xc;
const LC_ID_DYLIB = 0xd;
const LC_LOAD_WEAK_DYLIB = 0x80000018;
const LC_REEXPORT_DYLIB = 0x8000001f;
const LC_RPATH = 0x8000001c;

/** Gives the name that a Mach-O dylib has given itself, and undefined for any other file. */
export function installNameIn(bytes: Buffer): string | undefined {
  return loadCommandTexts(bytes, LC_ID_DYLIB)[0];
}

/** Gives the run paths of a Mach-O file, and none for any other file. */
export function machoRunPaths(bytes: Buffer): string[] {
  return loadCommandTexts(bytes, LC_RPATH);
}

/** Gives the install names of the dylibs and frameworks that a Mach-O file loads, and none for any other file. */
export function loadedDylibs(bytes: Buffer): string[] {
  return [LC_LOAD_DYLIB, LC_LOAD_WEAK_DYLIB, LC_REEXPORT_DYLIB].flatMap((command) => loadCommandTexts(bytes, command));
}

function loadCommandTexts(bytes: Buffer, command: number): string[] {
  const magic = bytes.length >= 32 ? bytes.readUInt32LE(0) : 0;
  if (magic !== MACHO_64 && magic !== MACHO_32) return [];
  const texts: string[] = [];
  let at = magic === MACHO_64 ? 32 : 28;
  for (let left = bytes.readUInt32LE(16); left > 0 && at + 12 <= bytes.length; left--) {
    const end = at + bytes.readUInt32LE(at + 4);
    if (bytes.readUInt32LE(at) === command)
      texts.push(bytes.toString("utf8", at + bytes.readUInt32LE(at + 8), end).split("\0")[0] ?? "");
    at = end;
  }
  return texts;
}
