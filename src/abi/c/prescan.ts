// What can be told of a C source without the preprocessor. It decides whether that is worth running; no type comes from it.
import path from "node:path";
import { lazy, memoize, reachable } from "../../base/collections.js";
import type { FileView } from "../../base/files/file-view.js";

export interface Prescan {
  /** Whatever looks declared and not `static`, under any condition. */
  declared: string[];
  hasExtern: boolean;
  /** Whether the text has one of the names, or a macro could make one. */
  mayMention(names: ReadonlySet<string>): boolean;
}

interface FilePrescan {
  /** Undefined for one that a macro names. */
  includes: (string | undefined)[];
  declared: string[];
  hasExtern: boolean;
  pastes: boolean;
  words(): string[];
}

const COMMENT_OR_LITERAL = /\/\*[\s\S]*?\*\/|\/\/.*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;
const INCLUDE = /^[ \t]*#[ \t]*(?:include(?:_next)?|import)\b[ \t]*(?:[<"]([^>"\n]+))?/gm;
const DIRECTIVE_OR_ATTRIBUTE =
  /^[ \t]*#.*|\b__(?:attribute__|declspec)\s*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[\[.*?\]\]/gm;
const NO_DECLARATION = /\b(?:static|typedef|return|else|do|case|goto)\b/;
const PROTOTYPE = /^\s*(?:\w+[\s*]+)+(?:\([\s*]*)?(\w+)[\s)]*\(/;
/** Flags that bring in text, or folders, in another way than `-IFOLDER`. */
const HIDES_TEXT = /^(?:-i|--include|-I$|-F|-Wp,|-X|@)/;

export class Prescanner {
  readonly #files: FileView;

  constructor(files: FileView) {
    this.#files = files;
  }

  /** At a source and the headers outside the system's that it could include. Undefined if those cannot be told. */
  source(file: string, { args, cwd }: { args: readonly string[]; cwd: string }): Prescan | undefined {
    if (args.some((arg) => HIDES_TEXT.test(arg))) return undefined;
    const folders = args.filter((arg) => arg.startsWith("-I")).map((arg) => path.resolve(cwd, arg.slice(2)));
    const included = (from: string): string[] =>
      this.#file(from)
        .includes.flatMap((name = "") => [path.dirname(from), ...folders].map((folder) => path.resolve(folder, name)))
        .filter((header) => this.#files.isFile(header));
    const all = reachable([file], included).map(this.#file);
    if (all.some(({ includes }) => includes.includes(undefined))) return undefined;
    const defined = args.filter((arg) => arg.startsWith("-D")).flatMap((arg) => arg.slice(2).split(/\W+/));
    return {
      declared: all.flatMap(({ declared }) => declared),
      hasExtern: all.some(({ hasExtern }) => hasExtern),
      mayMention: (names) =>
        names.size > 0 &&
        (defined.some((word) => names.has(word)) ||
          all.some(({ pastes, words }) => pastes || words().some((word) => names.has(word)))),
    };
  }

  readonly #file = memoize((file: string): FilePrescan => {
    const text = this.#files.text(file).replace(/\\\r?\n/g, "");
    const uncommented = text.replace(COMMENT_OR_LITERAL, (found) => (found.startsWith("/") ? " " : found));
    const code = uncommented.replace(COMMENT_OR_LITERAL, " ");
    const statements = code.replace(DIRECTIVE_OR_ATTRIBUTE, " ").split(/(?<=[;{}])/);
    return {
      includes: Array.from(uncommented.matchAll(INCLUDE), (match) => match[1]),
      declared: statements.flatMap(declaredIn),
      hasExtern: /\bextern\b/.test(code),
      pastes: code.includes("##"),
      // A string may be an `asm` label.
      words: lazy(() => [...new Set(uncommented.match(/[\w$]+/g))]),
    };
  });
}

function declaredIn(statement: string): string[] {
  if (!statement.endsWith(";") || NO_DECLARATION.test(statement)) return [];
  const first = PROTOTYPE.exec(statement)?.[1];
  if (first) return [first, ...Array.from(statement.matchAll(/\)\s*,[\s*]*(\w+)\s*\(/g), (match) => match[1] ?? "")];
  return /\bextern\b/.test(statement) ? (statement.match(/\w+(?=\s*[,;[)])/g) ?? []) : [];
}
