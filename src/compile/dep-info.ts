export interface RustcDepInfo {
  files: string[];
  variables: string[];
}

/** rustc's dep-info, in which every file that was read has an empty rule of its own, and only spaces are escaped. */
export function parseRustcDepInfo(text: string): RustcDepInfo {
  const lines = text.split(/\r?\n/);
  const variables = lines.flatMap((line) => line.match(/^# env-dep:([^=]+)/)?.[1] ?? []);
  const files = lines
    .filter((line) => line.endsWith(":") && !line.startsWith("# "))
    .map((line) => line.slice(0, -1).replaceAll("\\ ", " "));
  return { files, variables };
}

/** What the first rule of a makefile depends on, as C compilers and linkers write it. */
export function parseMakeRule(text: string): string[] {
  const rule = text.replace(/\\\r?\n/g, " ").split(/\r?\n/, 1)[0] ?? "";
  const words = rule.match(/(?:\\\\|\\ |[^ \t])+/g) ?? [];
  return words.slice(words.findIndex((word) => word.endsWith(":")) + 1).map(unescapeMakeWord);
}

/** Backslashes are doubled only where they come before a space. */
function unescapeMakeWord(word: string): string {
  return word
    .replace(/(\\*)\\ /g, (_, slashes: string) => `${slashes.slice(slashes.length / 2)} `)
    .replaceAll("\\#", "#")
    .replaceAll("$$", "$");
}
