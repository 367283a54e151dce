// The members and the symbol index of an `ar` archive, in its System V, BSD and thin forms.

import { readSync } from "node:fs";
import path from "node:path";
import type { FileView } from "../base/files/file-view.js";
import { withOpen } from "../base/write-file.js";

export interface ArchiveMember {
  name: string;
  /** A member of a thin archive lies in this file, and not in the archive. */
  ownFile?: string;
  /** Where its content starts, in the archive or in its own file. */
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
 * Gives an archive's members and what each defines, from its own index. That serves every object format, and bitcode
 * too new for the installed `nm`. A file that is no archive has no members.
 */
export function readArchive(files: FileView, file: string): ArchiveMember[] {
  files.stat(file);
  return membersIfMarked(file, [MAGIC, THIN_MAGIC]);
}

/** Lists the members without the cost of decoding the index. The caller has to record the read in its `FileView`. */
export function memberPlaces(file: string): Omit<ArchiveMember, "symbols">[] {
  return membersIfMarked(file, [MAGIC], false);
}

/** Gives the file, and for a thin archive its members too, since those can change while the archive's own bytes do not. */
export function withThinMembers(files: FileView, file: string): string[] {
  if (!file.endsWith(".a") || !files.stat(file)?.isFile()) return [file];
  return [file, ...membersIfMarked(file, [THIN_MAGIC]).flatMap(({ ownFile }) => ownFile ?? [])];
}

/** Gives the content of a member that `readArchive` has listed. */
export function memberBytes(files: FileView, archive: string, member: ArchiveMember): Buffer {
  return member.ownFile === undefined ? bytesAt(archive, member) : (files.read(member.ownFile) ?? Buffer.alloc(0));
}

/** Gives a part of a file, cut short where the file ends. */
export function bytesAt(file: string, { start, size }: Pick<ArchiveMember, "start" | "size">): Buffer {
  return withOpen(file, "r", (descriptor) => readerOf(descriptor)(start, size));
}

export type Reader = (offset: number, size: number) => Buffer;

/** Reads parts of an open file, at offsets that count from `start`. */
export function readerOf(descriptor: number, start = 0): Reader {
  return (offset, size) => {
    const bytes = Buffer.allocUnsafe(size);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, size, start + offset));
  };
}

function membersIfMarked(file: string, marks: readonly string[], readsIndex = true): ArchiveMember[] {
  try {
    return withOpen(file, "r", (descriptor) => {
      const read = readerOf(descriptor);
      const mark = read(0, MAGIC.length).toString();
      const members = marks.includes(mark) ? readMembers(read, mark === THIN_MAGIC, readsIndex) : [];
      if (mark !== THIN_MAGIC) return members;
      return members.map((member) => ({ ...member, ownFile: path.resolve(path.dirname(file), member.name), start: 0 }));
    });
  } catch (error) {
    // The linker will report a damaged index.
    if (error instanceof RangeError) return [];
    throw error;
  }
}

/** Gives the global symbols of all the members. */
export function archiveSymbols(files: FileView, file: string): string[] {
  return readArchive(files, file).flatMap((member) => member.symbols);
}

function readMembers(read: Reader, thin: boolean, readsIndex: boolean): ArchiveMember[] {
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

/** Mach-O, and COFF for 32-bit x86, put an underscore before each name. */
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
