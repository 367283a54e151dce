import path from "node:path";
import { memoize, reachable } from "../base/collections.js";
import type { FileView } from "../base/file-view.js";
import { filesBelow } from "../base/walk.js";
import type { FileGlance, Sign } from "./prescan.js";
import { glanceAt } from "./prescan.js";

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

export class MentionReader {
  /** By file. */
  readonly glances = new Map<string, FileGlance>();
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

  readonly #file = memoize((file: string): FileGlance & { named: string[] } => {
    const glance = glanceAt(this.#files, file);
    this.glances.set(file, glance);
    const named = glance.paths
      .map((name) => path.resolve(path.dirname(file), name))
      .filter((other) => this.#files.isFile(other))
      .flatMap((other) => [other, ...(isModuleFile(other) ? this.#rustFilesBelow(path.dirname(other)) : [])]);
    return { ...glance, named };
  });
}

function isModuleFile(file: string): boolean {
  return path.basename(file) === "mod.rs";
}
