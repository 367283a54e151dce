/**
 * Text as editors save it: UTF-8, UTF-16 with or without a byte-order mark, any line ending.
 * Bytes of a legacy code page become U+FFFD, for the caller to refuse where they matter.
 */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
}

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && Boolean(second))) return "utf-16be";
  return "utf-8";
}

/** An order that is the same in every locale. */
export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** A file's control characters must not reach the terminal. */
export function withoutControls(text: string): string {
  return text.replace(/\p{Cc}/gu, "\uFFFD");
}

/** `a`, `b` and `c`, each in backticks. */
export function quotedList(items: Iterable<string>, conjunction: "and" | "or" = "and"): string {
  const quoted = [...items].map((item) => `\`${item}\``);
  return quoted.length < 2 ? quoted.join("") : `${quoted.slice(0, -1).join(", ")} ${conjunction} ${quoted.at(-1)}`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
