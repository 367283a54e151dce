/**
 * Decodes text as editors save it: UTF-8, UTF-16 with or without a byte-order mark, any line ending.
 * Bytes of a legacy code page become U+FFFD, for the caller to refuse where they matter.
 */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
}

export function encodingOf([first, second]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && Boolean(second))) return "utf-16be";
  return "utf-8";
}
