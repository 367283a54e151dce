import { lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { statOf } from "../base/files/stamp.js";
import { ancestors } from "../base/paths.js";

/** By each file's path from the project's folder. */
export type NewFileContents = Map<string, string | Buffer>;

/** Whether anything is at this path, a broken link included. */
export function isTaken(file: string): boolean {
  return statOf(file, lstatSync) !== undefined;
}

/** Makes files without replacing any, and can take back all that it made. */
export class NewFiles {
  readonly #made: string[] = [];

  folder(folder: string): void {
    for (const missing of ancestors(folder).reverse()) {
      if (isTaken(missing)) continue;
      mkdirSync(missing);
      this.#made.push(missing);
    }
  }

  write(file: string, text: string | Buffer): void {
    this.folder(path.dirname(file));
    // Noted between creating and filling, so that a full disk leaves no empty file.
    writeFileSync(file, "", { flag: "wx" });
    this.#made.push(file);
    writeFileSync(file, text);
  }

  undo(): void {
    for (const made of this.#made.toReversed()) rmSync(made, { recursive: true, force: true });
  }
}
