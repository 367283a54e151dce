import { closeSync, openSync, readSync } from "node:fs";
import path from "node:path";
import type { FileView } from "../base/files/file-view.js";

export interface ArchiveMember {
  name: string;
  /** Where its content lies in the archive. */
  start: number;
  size: number;
  /** The global symbols that it defines, without the underscore that some object formats put before each. */
  symbols: string[];
}

const MAGIC = "!<arch>\n";
/** Such an archive only names its members, which stay files of their own. */
const THIN_MAGIC = "!<thin>\n";
const HEADER_BYTES = 60;

/**
 * An archive's members and what each defines, from its own index. That serves every object format, and bitcode
 * too new for the installed `nm`. A file that is no archive has no members.
 */
export function readArchive(files: FileView, file: string): ArchiveMember[] {
  files.stat(file);
  return membersIfMarked(file, [MAGIC, THIN_MAGIC]);
}

/** Like `readArchive`, without the cost of decoding the index. The caller answers for noting the read. */
export function memberPlaces(file: string): Omit<ArchiveMember, "symbols">[] {
  return membersIfMarked(file, [MAGIC], false);
}

/** A file that a link takes, with the members of a thin archive: those can change while its own bytes do not. */
export function withThinMembers(files: FileView, file: string): string[] {
  if (!file.endsWith(".a") || !files.stat(file)?.isFile()) return [file];
  const members = membersIfMarked(file, [THIN_MAGIC]);
  return [file, ...members.map(({ name }) => path.resolve(path.dirname(file), name))];
}

function membersIfMarked(file: string, marks: readonly string[], readsIndex = true): ArchiveMember[] {
  const descriptor = openSync(file, "r");
  const read = (offset: number, size: number): Buffer => {
    const bytes = Buffer.alloc(size);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, size, offset));
  };
  try {
    const mark = read(0, MAGIC.length).toString();
    return marks.includes(mark) ? readMembers(read, mark === THIN_MAGIC, readsIndex) : [];
  } catch (error) {
    // A damaged index is the linker's to complain of.
    if (error instanceof RangeError) return [];
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

/** The global symbols of all its members. */
export function archiveSymbols(files: FileView, file: string): string[] {
  return readArchive(files, file).flatMap((member) => member.symbols);
}

function readMembers(
  read: (offset: number, size: number) => Buffer,
  thin: boolean,
  readsIndex: boolean,
): ArchiveMember[] {
  const members = new Map<number, ArchiveMember>();
  let index: [offset: number, symbol: string][] | undefined = readsIndex ? undefined : [];
  let longNames: Buffer = Buffer.alloc(0);
  for (let offset = MAGIC.length; ; ) {
    const header = read(offset, HEADER_BYTES).toString("latin1");
    const size = Number(header.slice(48, 58));
    if (header.length < HEADER_BYTES || !(size >= 0)) break;
    const field = Buffer.from(header.slice(0, 16), "latin1").toString().trimEnd();
    const inlineName = Number(field.match(/^#1\/(\d+)$/)?.[1] ?? 0);
    const name = inlineName ? textAt(read(offset + HEADER_BYTES, inlineName), 0) : field;
    const body = (): Buffer => read(offset + HEADER_BYTES + inlineName, size - inlineName);
    if (name === "/" || name === "/SYM64/") index ??= systemVIndex(body(), name === "/" ? 4 : 8);
    else if (name.startsWith("__.SYMDEF")) index ??= bsdIndex(body());
    else if (name === "//") longNames = body();
    else {
      const full = /^\/\d+/.test(name) ? textAt(longNames, Number.parseInt(name.slice(1), 10)) : name;
      const start = offset + HEADER_BYTES + inlineName;
      members.set(offset, { name: full.replace(/\/$/, ""), start, size: size - inlineName, symbols: [] });
    }
    offset += HEADER_BYTES + (thin && members.has(offset) ? 0 : size + (size % 2));
  }
  if (!readsIndex) return [...members.values()];
  const prefixed = new Set(
    [...members].filter(([, { start }]) => hasPrefixedNames(read(start, 4))).map(([offset]) => offset),
  );
  for (const [offset, symbol] of index ?? []) {
    members.get(offset)?.symbols.push(prefixed.has(offset) ? symbol.replace(/^_/, "") : symbol);
  }
  return [...members.values()];
}

/** Mach-O, and COFF for 32-bit x86. */
function hasPrefixedNames(magic: Buffer): boolean {
  return /^(cffaedfe|cefaedfe|4c01)/.test(magic.toString("hex"));
}

function systemVIndex(body: Buffer, width: number): [number, string][] {
  const number = (at: number): number => (width === 4 ? body.readUInt32BE(at) : Number(body.readBigUInt64BE(at)));
  const count = number(0);
  const names = body.toString("utf8", width * (count + 1)).split("\0", count);
  return names.map((name, at) => [number(width * (at + 1)), name]);
}

function bsdIndex(body: Buffer): [number, string][] {
  const tableBytes = body.readUInt32LE(0);
  const entries: [number, string][] = [];
  for (let at = 4; at < 4 + tableBytes; at += 8) {
    entries.push([body.readUInt32LE(at + 4), textAt(body, tableBytes + 8 + body.readUInt32LE(at))]);
  }
  return entries;
}

function textAt(bytes: Buffer, start: number): string {
  let end = start;
  while (end < bytes.length && bytes[end] !== 0 && bytes[end] !== 0x0a) end++;
  return bytes.toString("utf8", start, end);
}
