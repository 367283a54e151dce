import path from "node:path";
import { memoize, reachable } from "../base/collections.js";
import type { FileView } from "../base/files/file-view.js";
import type { FileMemo } from "../base/files/memory.js";
import { filesBelow } from "../base/files/walk.js";
import type { FilePrescan, Marker } from "./prescan.js";
import { prescanFile } from "./prescan.js";

/** What can be told of a crate from its text alone. It decides whether the compiler is worth asking. */
export interface CratePrescan {
  /** The Rust files that could be part of the crate. */
  files: string[];
  markers: ReadonlySet<Marker>;
  noStd: boolean;
  /** The most folders that a path in the text climbs with `../`. */
  climb: number;
  hasWord(word: string): boolean;
}

export type FilePrescans = FileMemo<FilePrescan>;

export class CratePrescanner {
  readonly #files: FileView;
  readonly #targetFolder: string;
  readonly #known: FilePrescans;

  constructor(files: FileView, targetFolder: string, known: FilePrescans) {
    this.#files = files;
    this.#targetFolder = targetFolder;
    this.#known = known;
  }

  /** `generated` are the Rust files that the crate's build script wrote. */
  crate(root: string, generated: readonly string[] = []): CratePrescan {
    const { hasModules, noStd } = this.#file(root);
    const near = hasModules ? this.#rustFilesBelow(path.dirname(root)) : [];
    const files = reachable([root, ...near, ...generated], (file) => this.#file(file).named);
    const all = files.map(this.#file);
    // Words are asked for in bursts, and the texts are too large to keep.
    let recent: WeakRef<string[]> | undefined;
    return {
      files,
      markers: new Set(all.flatMap((file) => file.markers)),
      noStd,
      climb: all.reduce((most, file) => Math.max(most, file.climb), 0),
      hasWord: (word) => {
        const pattern = new RegExp(`(?<!\\w)${word.replace(/\W/g, ".")}(?!\\w)`);
        const texts = recent?.deref() ?? files.map((file) => this.text(file));
        recent = new WeakRef(texts);
        return texts.some((text) => pattern.test(text));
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

  readonly #file = memoize((file: string): FilePrescan & { named: string[] } => {
    const prescan = this.#known.get(this.#files, file, () => prescanFile(this.#files, file));
    const named = prescan.paths
      .map((name) => path.resolve(path.dirname(file), name))
      .filter((other) => this.#files.isFile(other))
      .flatMap((other) => [other, ...(isModuleFile(other) ? this.#rustFilesBelow(path.dirname(other)) : [])]);
    return { ...prescan, named };
  });
}

function isModuleFile(file: string): boolean {
  return path.basename(file) === "mod.rs";
}
