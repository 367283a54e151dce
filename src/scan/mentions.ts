import path from "node:path";
import { memoize, reachable } from "../base/collections.js";
import type { FileView } from "../base/file-view.js";
import { filesBelow } from "../base/walk.js";

/** Signs in a crate's text. Each may be a false alarm, from a comment or a `cfg`, but none is missed. */
const SIGNS = {
  externBlock: /\bextern\s*(?:r?#*\\?"[\w-]*\\?"#*\s*|\$\w+\s*)?\{/,
  externRust: /\bextern\s*r?#*\\?"Rust\b/,
  linkAttribute: /[[,]\s*link\s*\(/,
  unmangled: /\b(?:no_mangle|export_name)\b/,
  publicStatic: /\bpub\s+static\b/,
  panicHandler: /\bpanic_handler\b/,
  /** What rustc must know of when it plans a link. */
  allocator: /\bglobal_allocator\b/,
  usesAlloc: /\bextern\s+crate\s+(?:alloc|std)\b/,
  exportsMacros: /\b(?:macro_export|proc_macro)/,
} satisfies Record<string, RegExp>;

export type Sign = keyof typeof SIGNS;

/** What can be told of a crate from its text alone. It decides whether the compiler is worth asking. */
export interface Mentions {
  /** The Rust files that could be part of the crate. */
  files: string[];
  signs: ReadonlySet<Sign>;
  noStd: boolean;
  /** The most folders that a path in the text climbs with `../`. */
  climb: number;
  hasWord(word: string): boolean;
}

interface FileMentions {
  signs: Sign[];
  noStd: boolean;
  climb: number;
  hasModules: boolean;
  /** Rust files that it names by path. */
  named: string[];
}

export class MentionReader {
  readonly #files: FileView;
  readonly #targetFolder: string;

  constructor(files: FileView, targetFolder: string) {
    this.#files = files;
    this.#targetFolder = targetFolder;
  }

  /** `generated` are the Rust files that the crate's build script wrote. */
  crate(root: string, generated: readonly string[] = []): Mentions {
    const { hasModules, noStd } = this.#file(root);
    const near = hasModules ? this.#rustFilesBelow(path.dirname(root)) : [];
    const files = reachable([root, ...near, ...generated], (file) => this.#file(file).named);
    const all = files.map(this.#file);
    return {
      files,
      signs: new Set(all.flatMap((file) => file.signs)),
      noStd,
      climb: all.reduce((most, file) => Math.max(most, file.climb), 0),
      hasWord: (word) => {
        const pattern = new RegExp(`(?<!\\w)${word.replace(/\W/g, ".")}(?!\\w)`);
        return files.some((file) => pattern.test(this.text(file)));
      },
    };
  }

  text(file: string): string {
    return this.#files.read(file)?.toString() ?? "";
  }

  readonly #rustFilesBelow = memoize((folder: string): string[] =>
    filesBelow(this.#files, folder, { onePackage: true, except: this.#targetFolder }).filter((file) =>
      file.endsWith(".rs"),
    ),
  );

  readonly #file = memoize((file: string): FileMentions => {
    const text = this.text(file);
    const named = [...text.matchAll(/(?:\bpath\s*=|\binclude!\s*[({[])\s*r?#*"([^"\n]+)"/g)]
      .map(([, name = ""]) => path.resolve(path.dirname(file), name))
      .filter((other) => this.#files.isFile(other));
    const climbs = text.includes("../") ? [...text.matchAll(/"[^"\n]*\.\.\/[^"\n]*"/g)] : [];
    return {
      signs: (Object.keys(SIGNS) as Sign[]).filter((sign) => SIGNS[sign].test(text)),
      noStd: /\bno_(?:std|core)\b/.test(text),
      climb: climbs.reduce((most, [literal]) => Math.max(most, literal.split("../").length - 1), 0),
      // A macro may declare modules too.
      hasModules: /\bmod\s+[^\s;{]+\s*;|^[\w:]+!/m.test(text),
      named: named.flatMap((other) => [
        other,
        ...(isModuleFile(other) ? this.#rustFilesBelow(path.dirname(other)) : []),
      ]),
    };
  });
}

function isModuleFile(file: string): boolean {
  return path.basename(file) === "mod.rs";
}
