import { readSync } from "node:fs";
import { systemErrorCode } from "../diagnostic.js";
import { withOpen } from "../write-file.js";
import { statOf } from "./stamp.js";

/** Follows a log that other processes append to, each line by one write that ends with a line break. */
export class LogReader {
  #inode: number | undefined;
  #offset = 0;

  constructor(readonly file: string) {}

  /** Gives the whole lines that were added since the last call, or all of a log that was replaced. */
  newLines(): string[] {
    const { ino, size = 0 } = statOf(this.file) ?? {};
    if (ino !== this.#inode || size < this.#offset) [this.#inode, this.#offset] = [ino, 0];
    if (size === this.#offset) return [];
    const bytes = Buffer.alloc(size - this.#offset);
    try {
      withOpen(this.file, "r", (descriptor) => readSync(descriptor, bytes, 0, bytes.length, this.#offset));
    } catch (error) {
      if (systemErrorCode(error) !== "ENOENT") throw error;
    }
    const end = bytes.lastIndexOf("\n") + 1;
    this.#offset += end;
    return bytes.toString("utf8", 0, end).split("\n").filter(Boolean);
  }
}
