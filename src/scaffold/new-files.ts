import { lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { statOf } from "../base/files/stamp.js";
import { ancestors } from "../base/paths.js";

export interface CopiedFile {
  bytes: Buffer;
  isExecutable: boolean;
}

/** Holds what to write, by each file's path from the project's folder. */
export type NewFileContents = Map<string, string | CopiedFile>;

/** Whether anything is at this path, a broken link included. */
export function isTaken(file: string): boolean {
  return statOf(file, lstatSync) !== undefined;
}

/** Makes files without replacing any, and can take back all that it made. */
export class NewFiles {
  readonly #made: string[] = [];

  #makeFolder(folder: string): void {
    for (const missing of ancestors(folder).reverse()) {
      if (isTaken(missing)) continue;
      mkdirSync(missing);
      this.#made.push(missing);
    }
  }

  write(file: string, content: string | CopiedFile): void {
    const { bytes, isExecutable } = typeof content === "string" ? { bytes: content, isExecutable: false } : content;
    this.#makeFolder(path.dirname(file));
    // The file is recorded before it is filled, so that `undo` removes it if the disk is full.
    writeFileSync(file, "", { flag: "wx", mode: isExecutable ? 0o777 : 0o666 });
    this.#made.push(file);
    writeFileSync(file, bytes);
  }

  undo(): void {
    for (const made of this.#made.toReversed()) rmSync(made, { recursive: true, force: true });
  }
}
