/** This is well below the length that any system allows a command. */
export const LONGEST_LINE = 30_000;

/** Gives the arguments in the form that a tool reads from `@FILE`. */
export function responseFile(words: readonly string[], microsoft = false): string {
  return words.map((word) => `"${word.replace(microsoft ? /"/g : /["\\]/g, "\\$&")}"\n`).join("");
}
