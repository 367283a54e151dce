/** Compares texts in an order that is the same in every locale. */
export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** A file's control characters must not reach the terminal. */
export function withoutControls(text: string): string {
  return text.replace(/\p{Cc}/gu, "\uFFFD");
}

/** Lists items in backticks, as in "`a`, `b` and `c`". */
export function quotedList(items: Iterable<string>, conjunction: "and" | "or" = "and"): string {
  const quoted = [...items].map((item) => `\`${item}\``);
  return quoted.length < 2 ? quoted.join("") : `${quoted.slice(0, -1).join(", ")} ${conjunction} ${quoted.at(-1)}`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

const MAX_LISTED = 20;

/** Like `quotedList`, for a list that may be too long to read. */
export function shortList(names: string[]): string {
  if (names.length <= MAX_LISTED) return quotedList(names);
  const shown = names.slice(0, MAX_LISTED).map((name) => `\`${name}\``);
  return `${shown.join(", ")} and ${names.length - MAX_LISTED} more`;
}

/** Gives `text` up to the parenthesis that closes its first one. */
export function throughFirstList(text: string): string | undefined {
  let depth = 0;
  for (const { 0: bracket, index } of text.matchAll(/[()]/g)) {
    depth += bracket === "(" ? 1 : -1;
    if (depth === 0) return text.slice(0, index + 1);
  }
  return undefined;
}

export function rustString(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];

export function showSize(bytes: number): string {
  const step = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${step === 0 ? bytes : (bytes / 1024 ** step).toFixed(1)} ${UNITS[step]}`;
}
