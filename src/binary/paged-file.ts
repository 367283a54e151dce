// A large file of which little is looked at, such as a program whose debug info gets a few new paths.

import { fstatSync, readSync, writeFileSync } from "node:fs";
import { Cursor, FormatError } from "./cursor.js";

const PAGE_BYTES = 4096;
const COPY_BYTES = 256 * PAGE_BYTES;
/** A smaller file is read sooner at once than in pages. */
const SMALLEST_PAGED = 8 * 2 ** 20;

/** Reads a page when a cursor first comes to it. The others take no memory, since nothing touches them. */
export class PagedFile {
  readonly #descriptor: number;
  readonly #bytes: Buffer;
  readonly #isRead: Uint8Array;
  readonly #isWhole: boolean;

  constructor(descriptor: number, smallestPaged = SMALLEST_PAGED) {
    this.#descriptor = descriptor;
    this.#bytes = Buffer.alloc(fstatSync(descriptor).size);
    this.#isRead = new Uint8Array(Math.ceil(this.#bytes.length / PAGE_BYTES));
    this.#isWhole = this.#bytes.length < smallestPaged;
    if (this.#isWhole) this.load(0, this.#bytes.length);
  }

  /** Of its `bytes`, only those are the file's that some cursor has passed. */
  cursor(): Cursor {
    return this.#isWhole ? new Cursor(this.#bytes) : new PagedCursor(this, this.#bytes, 0, false);
  }

  load(start: number, end: number): void {
    const last = Math.min(Math.ceil(end / PAGE_BYTES), this.#isRead.length);
    for (let page = Math.floor(start / PAGE_BYTES); page < last; page++) {
      if (this.#isRead[page]) continue;
      const first = page;
      while (page < last && !this.#isRead[page]) this.#isRead[page++] = 1;
      this.#fill(this.#bytes.subarray(first * PAGE_BYTES, page * PAGE_BYTES), first * PAGE_BYTES);
    }
  }

  /** Writes a part of the file, with what has been changed in its pages. */
  copyTo(output: number, start: number, end: number): void {
    if (this.#isWhole) return void writeFileSync(output, this.#bytes.subarray(start, end));
    const buffer = Buffer.allocUnsafe(Math.min(COPY_BYTES, end - start));
    for (let at = start; at < end; at += buffer.length) {
      const chunk = buffer.subarray(0, end - at);
      this.#fill(chunk, at);
      for (let page = Math.floor(at / PAGE_BYTES); page * PAGE_BYTES < at + chunk.length; page++) {
        const from = Math.max(at, page * PAGE_BYTES);
        if (this.#isRead[page]) this.#bytes.copy(chunk, from - at, from, (page + 1) * PAGE_BYTES);
      }
      writeFileSync(output, chunk);
    }
  }

  #fill(into: Buffer, position: number): void {
    for (let done = 0; done < into.length; ) {
      const count = readSync(this.#descriptor, into, done, into.length - done, position + done);
      if (count === 0) throw new FormatError("the file was cut short while it was read");
      done += count;
    }
  }
}

class PagedCursor extends Cursor {
  constructor(
    private readonly file: PagedFile,
    bytes: Buffer,
    at: number,
    bigEndian: boolean,
  ) {
    super(bytes, at, bigEndian);
  }

  override over(bytes: Buffer, at: number, bigEndian = this.bigEndian): Cursor {
    return new PagedCursor(this.file, bytes, at, bigEndian);
  }

  override skip(length: number): this {
    const start = this.bytes.byteOffset + this.at;
    super.skip(length);
    this.file.load(start, start + length);
    return this;
  }

  override text(): string {
    // A page that is not read yet is all zeros, and would end the text.
    for (let [from, end] = [-1, this.at]; end > from; end = this.bytes.indexOf(0, from)) {
      from = end;
      this.file.load(this.bytes.byteOffset + from, this.bytes.byteOffset + from + 1);
    }
    return super.text();
  }
}
