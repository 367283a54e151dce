// What can be told of a C source without the preprocessor. It decides whether that is worth running; no type comes from it.
import path from "node:path";
import { lazy, memoize, reachable } from "../../base/collections.js";
import type { FileView } from "../../base/files/file-view.js";
import type { FileMemo } from "../../base/files/memory.js";

export interface Prescan {
  /** Whatever looks declared and not `static`, under any condition. */
  declared: { name: string; file: string }[];
  hasExtern: boolean;
  /** Whether the source itself has the name, its headers aside. */
  spells(name: string): boolean;
  /** Whether the text has one of the names, or a macro could make one. */
  mayMention(names: ReadonlySet<string>): boolean;
}

export interface FilePrescan {
  includes: string[];
  /** What follows `#include` where that is no file's name. */
  computedIncludes: string[];
  macros: string[];
  declared: Prescan["declared"];
  hasExtern: boolean;
  pastes: boolean;
  words(): string[];
}

const COMMENT_OR_LITERAL = /\/\*[\s\S]*?\*\/|\/\/.*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;
const INCLUDE = /^[ \t]*#[ \t]*(?:include(?:_next)?|import)\b[ \t]*(?:[<"]([^>"\n]+)|(.*))/gm;
const DEFINE = /^[ \t]*#[ \t]*define[ \t]+(\w+)/gm;
const DIRECTIVE_OR_ATTRIBUTE =
  /^[ \t]*#.*|\b__(?:attribute__|declspec)\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[\[.*?\]\]/gm;
const NO_DECLARATION = /\b(?:static|typedef|return|if|else|for|while|switch|do|case|goto)\b/;
const PROTOTYPE = /^\s*(?:\w+[\s*]+)+(?:\([\s*]*)?(\w+)[\s)]*\(/;
/** Flags that bring in text, or folders, in another way than `-IFOLDER`. */
const HIDES_TEXT = /^(?:-i|--include|-I$|-F|-Wp,|-X|@)/;

/** C text with a space in place of each comment and literal. */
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

  /** At a source and the headers outside the system's that it could include. Undefined if those cannot be told. */
  source(file: string, { args, cwd }: { args: readonly string[]; cwd: string }): Prescan | undefined {
    if (args.some((arg) => HIDES_TEXT.test(arg))) return undefined;
    const folders = args.filter((arg) => arg.startsWith("-I")).map((arg) => path.resolve(cwd, arg.slice(2)));
    const all = reachable([file], this.#includedWith(folders.join("\0"))).map(this.#file);
    const defined = args
      .filter((arg, at) => arg.startsWith("-D") || args[at - 1] === "-D")
      .flatMap((arg) => arg.replace(/^-D/, "").split(/\W+/));
    // A macro that nothing here defines is a hook that is not in use, or the system's name for a header of its own.
    const mayNameHeader = (operand: string): boolean =>
      !/^\w+$/.test(operand) || defined.includes(operand) || all.some(({ macros }) => macros.includes(operand));
    if (all.some(({ computedIncludes }) => computedIncludes.some(mayNameHeader))) return undefined;
    return {
      declared: all.flatMap(({ declared }) => declared),
      hasExtern: all.some(({ hasExtern }) => hasExtern),
      spells: (name) => this.#file(file).words().includes(name),
      mayMention: (names) =>
        names.size > 0 &&
        (defined.some((word) => names.has(word)) ||
          all.some(({ pastes, words }) => pastes || words().some((word) => names.has(word)))),
    };
  }

  readonly #includedWith = memoize((folders: string) =>
    memoize((from: string): string[] => {
      const searched = [path.dirname(from), ...folders.split("\0").filter(Boolean)];
      return this.#file(from)
        .includes.flatMap((name) => searched.map((folder) => path.resolve(folder, name)))
        .filter((header) => this.#files.isFile(header));
    }),
  );

  readonly #file = memoize((file: string) =>
    this.#known.get(this.#files, file, () => prescanText(file, this.#files.text(file))),
  );
}

function prescanText(file: string, written: string): FilePrescan {
  const text = written.replace(/\\\r?\n/g, "");
  const uncommented = text.replace(COMMENT_OR_LITERAL, (found) => (found.startsWith("/") ? " " : found));
  const code = uncommented.replace(COMMENT_OR_LITERAL, " ");
  const statements = code.replace(DIRECTIVE_OR_ATTRIBUTE, " ").split(/(?<=[;{}])/);
  const includes = [...uncommented.matchAll(INCLUDE)];
  return {
    includes: includes.flatMap((match) => match[1] ?? []),
    computedIncludes: includes.flatMap((match) => match[2]?.trim() ?? []),
    macros: Array.from(uncommented.matchAll(DEFINE), (match) => match[1] ?? ""),
    declared: statements.flatMap(declaredIn).map((name) => ({ name, file })),
    hasExtern: /\bextern\b/.test(code),
    pastes: code.includes("##"),
    // A string may be an `asm` label.
    words: lazy(() => [...new Set(uncommented.match(/[\w$]+/g))]),
  };
}

function declaredIn(statement: string): string[] {
  if (!statement.endsWith(";") || NO_DECLARATION.test(statement)) return [];
  const first = PROTOTYPE.exec(statement)?.[1];
  if (first) return [first, ...Array.from(statement.matchAll(/\)\s*,[\s*]*(\w+)\s*\(/g), (match) => match[1] ?? "")];
  return /\bextern\b/.test(statement) ? (statement.match(/\w+(?=\s*[,;[)])/g) ?? []) : [];
}
