// A file name is bytes, and need not be UTF-8. As in Python, each stray byte is held in a string as a lone surrogate
// from U+DC80 to U+DCFF, which no valid text has and which survives JSON.

import { isUtf8 } from "node:buffer";

const STRAY_BYTE = /([\udc80-\udcff])/u;

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = "";
  for (let at = 0; at < bytes.length; ) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)));
    name += length ? bytes.toString("utf8", at, at + length) : String.fromCharCode(0xdc00 + bytes.readUInt8(at));
    at += length ?? 1;
  }
  return name;
}

/** Gives a decoded name in the form in which `node:fs` finds the file. */
export function fsName(name: string): string | Buffer {
  if (!STRAY_BYTE.test(name)) return name;
  const parts = name.split(STRAY_BYTE);
  return Buffer.concat(parts.map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) - 0xdc00) : Buffer.from(part))));
}
