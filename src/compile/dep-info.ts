import path from "node:path";

export interface RustcDepInfo {
  files: string[];
  variables: string[];
}

/** Reads rustc's dep-info. There every file that was read has an empty rule of its own, and only spaces are escaped. */
export function parseRustcDepInfo(text: string): RustcDepInfo {
  const lines = text.split(/\r?\n/);
  const variables = lines.flatMap((line) => line.match(/^# env-dep:([^=]+)/)?.[1] ?? []);
  const files = lines
    .filter((line) => line.endsWith(":") && !/^# (env-dep|checksum):/.test(line))
    .map((line) => line.slice(0, -1).replaceAll("\\ ", " "));
  return { files, variables };
}

/** What the first rule of a makefile depends on, as C compilers and linkers write it. */
export function parseMakeRule(text: string): string[] {
  return prerequisites(ruleLines(text)[0] ?? "");
}

function ruleLines(text: string): string[] {
  return text.replace(/\\\r?\n/g, " ").split(/\r?\n/);
}

function prerequisites(rule: string): string[] {
  const words = rule.match(/(?:\\\\|\\[ \t]|[^ \t])+/g) ?? [];
  return words.slice(words.findIndex((word) => word.endsWith(":")) + 1).map(unescapeMakeWord);
}

/** Backslashes are doubled only where they come before a space. */
function unescapeMakeWord(word: string): string {
  return word
    .replace(/(\\*)\\([ \t])/g, (_, slashes: string, space: string) => slashes.slice(slashes.length / 2) + space)
    .replaceAll("\\#", "#")
    .replaceAll("$$", "$");
}

/** Gives the path of a product's dep-info file. */
export function depInfoBeside(product: string): string {
  return path.join(path.dirname(product), `${path.parse(product).name}.d`);
}

/** Has a C compiler list all that it reads, under a target that needs no quoting. */
export function depFileFlags(file: string): string[] {
  return ["-MD", "-MF", file, "-MT", "object"];
}
