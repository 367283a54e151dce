// The output of `cc -E -dD`, as lines that know where they came from, and as tokens.
import path from "node:path";
import type { Token } from "../../scan/tokens.js";

export interface SourceFile {
  file: string;
  system: boolean;
}

/** An index into the files, and a line there. */
export type Origin = [file: number, line: number];

export interface Preprocessed {
  /** Without line markers, definitions of macros and empty lines. */
  text: string;
  /** For each line of the text. */
  origins: Origin[];
  files: SourceFile[];
  tokens: CToken[];
  macros: Macros["definitions"];
}

export interface Macros {
  /** By name, what follows the name in the last `#define`. */
  definitions: Map<string, { body: string; origin: Origin }>;
  files: SourceFile[];
}

export interface CToken extends Token {
  /** Counts from 0. */
  line: number;
}

const LINE_MARKER = /^#(?:line)? (\d+) "((?:[^"\\]|\\.)*)"([ \d]*)$/;
const DEFINITION = /^#(define|undef) ([\w$]+)(.*)/;

export function readPreprocessed(output: string, cwd: string): Preprocessed {
  const macros: Macros["definitions"] = new Map();
  const files: SourceFile[] = [];
  const indices = new Map<string, number>();
  const lines: string[] = [];
  const origins: Origin[] = [];
  let [file, line] = [0, 1];
  for (const text of output.split(/\r?\n/)) {
    const marker = text.startsWith("#") ? LINE_MARKER.exec(text) : null;
    if (marker) {
      const [, number, name = "", flags = ""] = marker;
      // gcc also flags the expansion of a system header's macro in the user's file; a file is what it was at first.
      if (!indices.has(name)) {
        indices.set(name, files.push({ file: path.resolve(cwd, unescaped(name)), system: flags.includes("3") }) - 1);
      }
      [file, line] = [indices.get(name) as number, Number(number)];
      continue;
    }
    const [, directive, macro = "", body = ""] = (text.startsWith("#") && DEFINITION.exec(text)) || [];
    if (directive === "define") macros.set(macro, { body, origin: [file, line] });
    else if (directive) macros.delete(macro);
    else if (text.trim()) {
      lines.push(text);
      origins.push([file, line]);
    }
    line++;
  }
  const text = lines.join("\n");
  return { text, origins, files, macros, tokens: tokenize(text) };
}

function unescaped(name: string): string {
  const bytes = Buffer.from(name)
    .toString("latin1")
    .replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : ({ t: "\t", n: "\n" }[code] ?? code),
    );
  return Buffer.from(bytes, "latin1").toString();
}

// For C89, clang's preprocessor leaves `//` comments in, which its compiler then accepts.
const TOKEN =
  /(\n|^[ \t]*#.*|\/\/.*)|((?:u8|[uUL])?(?:R"([^(\s"]{0,16})\([\s\S]*?\)\3"|"[^"\\\n]*(?:\\.[^"\\\n]*)*"))|(\d[\w.']*|(?:u8|[uUL])?'(?:[^'\\\n]|\\.)*')|([A-Za-z_$\u0080-\uffff][\w$\u0080-\uffff]*)|([([{])|([)\]}])|::|\.\.\.|->|\S/gm;

export function tokenize(text: string): CToken[] {
  const tokens: CToken[] = [];
  const open: CToken[] = [];
  let line = 0;
  for (const match of text.matchAll(TOKEN)) {
    const [found, skipped, string, , literal, word, opening, closing] = match;
    if (skipped) {
      if (skipped === "\n") line++;
      continue;
    }
    const bracket = opening ? "open" : closing ? "close" : "punctuation";
    const kind = word ? "word" : string ? "string" : literal ? "literal" : bracket;
    const start = match.index;
    const token: CToken = { kind, text: found, start, end: start + found.length, last: tokens.length, line };
    if (string) line += string.split("\n").length - 1;
    if (opening) open.push(token);
    const partner = closing ? open.pop() : undefined;
    if (partner) partner.last = tokens.length;
    tokens.push(token);
  }
  for (const token of open) token.last = tokens.length;
  return tokens;
}
