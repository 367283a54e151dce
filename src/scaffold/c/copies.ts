// Copies what the old build has generated into the project, so that its build folder can be deleted.

import path from "node:path";
import { lazy } from "../../base/collections.js";
import { filesBelow } from "../../base/files/walk.js";
import { isInside, relativePath } from "../../base/paths.js";
import { isTaken, type NewFileContents } from "../new-files.js";
import { type Survey, shown } from "./model.js";

export class Copies {
  /** The content of each file to write, by its path from the project's folder. */
  readonly files: NewFileContents = new Map();
  /** The copies go into this folder, which does not exist yet. */
  readonly folder: string;
  readonly #survey: Survey;
  readonly #buildFolders: readonly string[];

  constructor(survey: Survey, buildFolders: readonly string[]) {
    this.#survey = survey;
    this.#buildFolders = buildFolders;
    let folder = path.join(survey.root, "generated");
    for (let count = 2; isTaken(folder); count++) folder = path.join(survey.root, `generated-${count}`);
    this.folder = folder;
  }

  isGenerated(file: string): boolean {
    return this.#buildFolders.some((folder) => isInside(file, folder));
  }

  /** Gives the project's own file that has the content of a generated one, and whose path ends in `name`. */
  originalOf(file: string, name: string): string | undefined {
    const { files } = this.#survey.host;
    const bytes = this.isGenerated(file) ? files.read(file) : undefined;
    return (
      bytes && this.#sources().find((other) => other.endsWith(path.sep + name) && files.read(other)?.equals(bytes))
    );
  }

  readonly #sources = lazy((): string[] =>
    filesBelow(this.#survey.host.files, this.#survey.root, { onePackage: true }).filter(
      (file) => !this.isGenerated(file),
    ),
  );

  /** Gives the path that a file or a folder will have once the build folder is gone. */
  placeOf(file: string): string {
    const original = this.#survey.originals.get(file);
    if (original !== undefined) return original;
    const at = this.#buildFolders.findIndex((folder) => isInside(file, folder));
    const top = this.#buildFolders[at];
    return top === undefined
      ? file
      : path.join(this.folder, at === 0 ? "" : `build-${at + 1}`, path.relative(top, file));
  }

  /** Copies the file if it is generated. */
  keep(file: string): void {
    const { files } = this.#survey.host;
    const bytes = this.isGenerated(file) && !this.#survey.originals.has(file) ? files.read(file) : undefined;
    if (!bytes) return;
    const name = relativePath(this.#survey.root, this.placeOf(file));
    this.files.set(name, { bytes, isExecutable: (files.permissions(file) & 0o100) !== 0 });
    const text =
      "these are copies of what the old build made for this machine; `config-header` and `steps` can make them anew";
    this.#survey.note(text, name);
  }

  /** Adds a file that `init` itself writes, and gives its path. */
  add(name: string, text: string): string {
    const file = path.join(this.folder, name);
    this.files.set(shown(this.#survey, file), text);
    return file;
  }

  /** Whether a folder will be there, and worth searching, once the build folder is gone. */
  isKept(folder: string): boolean {
    if (!this.isGenerated(folder)) return this.#survey.host.files.isFolder(folder);
    return [...this.files.keys()].some((name) => isInside(path.join(this.#survey.root, name), this.placeOf(folder)));
  }
}
