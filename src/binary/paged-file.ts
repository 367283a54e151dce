// A large file of which little is looked at, such as a program whose debug info gets a few new paths.

import { fstatSync, readSync, writeSync } from "node:fs";
import { lazy } from "../base/collections.js";
import { Cursor, FormatError } from "./cursor.js";

const PAGE_BYTES = 4096;
const COPY_BYTES = 256 * PAGE_BYTES;
const copyBuffer = lazy(() => Buffer.allocUnsafe(COPY_BYTES));

/** Bytes that take the place of the file's own, or go in before them. */
export type Patch = readonly [offset: number, bytes: Buffer];

/** Reads a page when a cursor first comes to it. The others take no memory, since nothing touches them. */
export class PagedFile {
  readonly #descriptor: number;
  readonly #bytes: Buffer;
  readonly #isRead: Uint8Array;

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
    // V8 would count all of an ordinary buffer as in use, and collect the whole heap to make room for it.
    this.#bytes = Buffer.from(new SharedArrayBuffer(fstatSync(descriptor).size));
    this.#isRead = new Uint8Array(Math.ceil(this.#bytes.length / PAGE_BYTES));
  }

  /** The cursor's `bytes` hold the file's content only where some cursor has passed. Their `byteOffset` is an offset in the file. */
  cursor(): Cursor {
    return new PagedCursor(this, this.#bytes, 0, false);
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

  /**
   * Changes the file where it lies, and moves only what follows the first insertion. All offsets refer to the file
   * before the edit.
   */
  edit(patches: readonly Patch[], insertions: readonly Patch[]): void {
    for (const [place, bytes] of patches) this.#write(bytes, place);
    let shift = insertions.reduce((sum, [, bytes]) => sum + bytes.length, 0);
    let end = this.#bytes.length;
    // Going backwards overwrites only what has been moved already.
    for (const [place, bytes] of insertions.toSorted(([a], [b]) => a - b).reverse()) {
      while (end > place) {
        const chunk = copyBuffer().subarray(0, end - place);
        end -= chunk.length;
        this.#fill(chunk, end);
        this.#write(chunk, end + shift);
      }
      shift -= bytes.length;
      this.#write(bytes, place + shift);
    }
  }

  #write(bytes: Buffer, position: number): void {
    for (let done = 0; done < bytes.length; )
      done += writeSync(this.#descriptor, bytes, done, bytes.length - done, position + done);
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
