// What can be told of a C source without the preprocessor. It decides whether that is worth running, so it errs on
// the side of yes. No type comes from it.
import path from "node:path";
import { addTo, lazy, memoize, reachable } from "../../base/collections.js";
import type { FileView } from "../../base/files/file-view.js";
import type { FileMemo } from "../../base/files/memory.js";

/** It covers a source and the headers outside the system's that it could include, under any condition. */
export interface Prescan {
  /** The names of what is written as a prototype or with `extern`. */
  declared: string[];
  hasExtern: boolean;
  /** All that follows `#include`, the system's headers among it. */
  includes: string[];
  /** Whether the text has one of the names, or a macro could make one. */
  mayMention(names: ReadonlySet<string>): boolean;
  /** Whether one of the names stands where it could be declared, also by a macro, and is not merely used. */
  mayDeclare(names: ReadonlySet<string>): boolean;
  /** Whether the pattern matches outside comments. */
  hasMatch(pattern: RegExp): boolean;
}

export interface FilePrescan {
  includes: string[];
  /** What follows `#include` where that is no file's name. */
  computedIncludes: string[];
  /** By name, the words in all of a macro's definitions, and `##` if one has that. */
  macros: Map<string, string[]>;
  declared: string[];
  /** The words outside all brackets, each with those in the parentheses after it. */
  outer: Map<string, string[]>;
  hasExtern: boolean;
  pastes: boolean;
  words(): ReadonlySet<string>;
  hasMatch(pattern: RegExp): boolean;
}

const COMMENT_OR_LITERAL = /\/\*[\s\S]*?\*\/|\/\/.*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;
const INCLUDE = /^[ \t]*#[ \t]*(?:include(?:_next)?|import)\b[ \t]*(?:[<"]([^>"\n]+)|(.*))/gm;
const DEFINE = /^[ \t]*#[ \t]*define[ \t]+(\w+)(.*)/gm;
const DIRECTIVE = /^[ \t]*#.*/gm;
const ATTRIBUTE = /\b__(?:attribute__|declspec)\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[\[.*?\]\]/g;
const LABEL = /\b(?:__)?asm(?:__)?\s*\(\s*(?:""\s*)?"(\w+)"\s*\)/g;
const NO_DECLARATION = /\b(?:static|typedef|return|if|else|for|while|switch|do|case|goto)\b/;
const PROTOTYPE = /^\s*(?:\w+[\s*]+)+(?:\([\s*]*)?(\w+)[\s)]*\(/;
/** Flags that bring in text, or folders, in another way than `-IFOLDER`. */
const HIDES_TEXT = /^(?:-i|--include|-I$|-F|-Wp,|-X|@)/;
/** With no limit, the one-letter variables of any source would make up every name. */
const MOST_PASTED_PIECES = 4;

/** Gives C text with a space in place of each comment and literal. */
export function withoutComments(text: string): string {
  return text.replace(COMMENT_OR_LITERAL, " ");
}

export class Prescanner {
  readonly #files: FileView;
  readonly #known: FileMemo<FilePrescan>;

  constructor(files: FileView, known: FileMemo<FilePrescan>) {
    this.#files = files;
    this.#known = known;
  }

  /** Scans a source and the headers outside the system's that it could include. Gives undefined if those cannot be told. */
  source(file: string, { args, cwd }: { args: readonly string[]; cwd: string }): Prescan | undefined {
    if (args.some((arg) => HIDES_TEXT.test(arg))) return undefined;
    const folders = args.filter((arg) => arg.startsWith("-I")).map((arg) => path.resolve(cwd, arg.slice(2)));
    const definitions = args.filter((arg, at) => arg.startsWith("-D") || args[at - 1] === "-D");
    const all = [
      ...reachable([file], this.#includedWith(folders.join("\0"))).map(this.#file),
      this.#text(definitions.map((arg) => `#define ${arg.replace(/^-D/, "").replace("=", " ")}`).join("\n")),
    ];
    // A macro that nothing here defines is a hook that is not in use, or the system's name for a header of its own.
    const mayNameHeader = (operand: string): boolean =>
      !/^\w+$/.test(operand) || all.some(({ macros }) => macros.has(operand));
    if (all.some(({ computedIncludes }) => computedIncludes.some(mayNameHeader))) return undefined;
    const words = lazy(() => new Set(all.flatMap((one) => [...one.words()])));
    const declarable = lazy(() => declarableIn(all));
    return {
      declared: all.flatMap(({ declared }) => declared),
      includes: all.flatMap(({ includes }) => includes),
      hasExtern: all.some(({ hasExtern }) => hasExtern),
      mayMention: (names) =>
        names.size > 0 && (hasAny(words(), names) || (all.some(({ pastes }) => pastes) && pastesAny(words(), names))),
      mayDeclare(names) {
        const { spelt, expanded } = declarable();
        return hasAny(spelt, names) || hasAny(expanded, names) || (expanded.has("##") && pastesAny(expanded, names));
      },
      hasMatch: (pattern) => all.some((one) => one.hasMatch(pattern)),
    };
  }

  readonly #text = memoize(prescanText);

  readonly #includedWith = memoize((folders: string) =>
    memoize((from: string): string[] => {
      const searched = [path.dirname(from), ...folders.split("\0").filter(Boolean)];
      return this.#file(from)
        .includes.flatMap((name) => searched.map((folder) => path.resolve(folder, name)))
        .filter((header) => this.#files.isFile(header));
    }),
  );

  readonly #file = memoize((file: string) =>
    this.#known.get(this.#files, file, () => prescanText(this.#files.text(file))),
  );
}

function hasAny(words: ReadonlySet<string>, names: ReadonlySet<string>): boolean {
  return [...words].some((word) => names.has(word));
}

function pastesAny(words: ReadonlySet<string>, names: ReadonlySet<string>): boolean {
  const isMadeOf = (name: string, pieces: number): boolean => {
    if (words.has(name)) return true;
    for (let length = 1; pieces > 1 && length < name.length; length++) {
      if (words.has(name.slice(0, length)) && isMadeOf(name.slice(length), pieces - 1)) return true;
    }
    return false;
  };
  return [...names].some((name) => isMadeOf(name, MOST_PASTED_PIECES));
}

/** Gives the words in the place of a declaration's name, and all that the macros among them are given and could give. */
function declarableIn(files: readonly FilePrescan[]): { spelt: Set<string>; expanded: Set<string> } {
  const bodies = new Map<string, string[][]>();
  for (const { macros } of files) for (const [name, body] of macros) addTo(bodies, name, body);
  const spelt = new Set(files.flatMap(({ declared, outer }) => [...declared, ...outer.keys()]));
  const used = [...spelt].filter((word) => bodies.has(word));
  const given = used.flatMap((macro) => files.flatMap(({ outer }) => outer.get(macro) ?? []));
  return { spelt, expanded: new Set(reachable([...used, ...given], (word) => bodies.get(word)?.flat() ?? [])) };
}

function prescanText(written: string): FilePrescan {
  const text = written.replace(/\\\r?\n/g, "");
  const uncommented = text.replace(COMMENT_OR_LITERAL, (found) => (found.startsWith("/") ? " " : found));
  const plain = uncommented.replace(COMMENT_OR_LITERAL, " ");
  const code = plain.replace(DIRECTIVE, " ").replace(ATTRIBUTE, " ");
  const includes = [...uncommented.matchAll(INCLUDE)];
  const macros = new Map<string, string[]>();
  const bodies = Array.from(plain.matchAll(DEFINE), ([, name = "", definition = ""]) => {
    const body = definition.replace(/^\([^)]*\)/, "").replace(ATTRIBUTE, " ");
    macros.set(name, [...(macros.get(name) ?? []), ...(body.match(/[\w$]+|##/g) ?? [])]);
    return body;
  });
  const statements = [code, ...bodies.filter((body) => body.includes(";"))].flatMap((part) => part.split(/(?<=[;{}])/));
  return {
    includes: includes.flatMap((match) => match[1] ?? []),
    computedIncludes: includes.flatMap((match) => match[2]?.trim() ?? []),
    macros,
    declared: [...statements.flatMap(declaredIn), ...Array.from(uncommented.matchAll(LABEL), ([, name = ""]) => name)],
    outer: outerWords(code),
    hasExtern: /\bextern\b/.test(plain),
    pastes: plain.includes("##"),
    // A string may be an `asm` label.
    hasMatch: memoize((pattern: RegExp) => pattern.test(uncommented)),
    words: lazy(() => new Set(uncommented.match(/[\w$]+/g))),
  };
}

/** The braces of `extern "C"` do not count. A tag is no symbol, and neither is a name right after `static` and a type. */
function outerWords(code: string): Map<string, string[]> {
  const outer = new Map<string, string[]>();
  const text = code.replace(
    /\bextern\s*\{|\b(?:struct|union|enum)\s+\w+|\bstatic\s+(?:\w+[\s*]+)+\w+\s*(?=\()/g,
    " _ ",
  );
  const brace = /[{}]/g;
  const token = /[\w$]+|[(){]/g;
  let [parentheses, last] = [0, ""];
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [found] = match;
    if (found === "{") {
      brace.lastIndex = token.lastIndex;
      let depth = 1;
      while (depth > 0 && brace.test(text)) depth += text[brace.lastIndex - 1] === "{" ? 1 : -1;
      // The branches of an `#if` may each open a brace that is closed once. What follows is then taken as outside.
      if (depth === 0) token.lastIndex = brace.lastIndex;
    } else if (found === "(" || found === ")") parentheses = Math.max(0, parentheses + (found === "(" ? 1 : -1));
    else if (parentheses > 0) addTo(outer, last, found);
    else {
      last = found;
      if (!outer.has(found)) outer.set(found, []);
    }
  }
  return outer;
}

function declaredIn(statement: string): string[] {
  if (!statement.endsWith(";") || NO_DECLARATION.test(statement)) return [];
  const first = PROTOTYPE.exec(statement)?.[1];
  if (first) return [first, ...Array.from(statement.matchAll(/\)\s*,[\s*]*(\w+)\s*\(/g), (match) => match[1] ?? "")];
  return /\bextern\b/.test(statement) ? (statement.match(/\w+(?=\s*[,;[)])/g) ?? []) : [];
}
