import type { Stats } from "node:fs";
import { systemErrorCode } from "../base/diagnostic.js";
import type { FileView } from "../base/file-view.js";
import { readSealed, writeSealed } from "../base/sealed-json.js";
import { ABSENT, type Stamp, settledAt, stampOf, statOf } from "../base/stamp.js";
import { type Content, readContent } from "./content.js";

const FORMAT = "rabi digests 1";

export const FOLDER = "folder";

/** What is at a path now. */
export interface Sighting {
  /** Of the content; else `absent`, `folder` or why it cannot be read. */
  digest: string;
  stamp: Stamp;
  /** A time since which the path is known to have been as it is. */
  since: number;
}

interface Known {
  stamp: Stamp;
  digest: string;
  /** When this build wrote the file. */
  writtenAt?: number;
}

/** Digests of files, remembered by stamp, so that an unchanged file is read once in the life of a target folder. */
export class Digests {
  readonly #files: FileView;
  readonly #store: string;
  readonly #known: Map<string, Known>;
  readonly #reading = new Map<string, Promise<string>>();
  #changed = false;

  constructor(files: FileView, store: string) {
    this.#files = files;
    this.#store = store;
    const saved = readSealed<[string, Stamp, string][]>(store, FORMAT) ?? [];
    this.#known = new Map(saved.map(([file, stamp, digest]) => [file, { stamp, digest }]));
  }

  /** Looks at something that the build reads. */
  async input(file: string, view = this.#files): Promise<Sighting> {
    const stats = view.stat(file);
    if (!stats) return { digest: ABSENT, stamp: ABSENT, since: 0 };
    if (!stats.isFile()) return { digest: FOLDER, stamp: FOLDER, since: 0 };
    const stamp = stampOf(stats);
    const known = this.#known.get(file);
    const digest = known?.stamp === stamp ? known.digest : await this.#read(file, stats);
    const writtenAt = known?.stamp === stamp ? known.writtenAt : undefined;
    return { digest, stamp, since: writtenAt ?? settledAt(stats) };
  }

  /** The digest of something that an earlier build wrote. */
  async output(file: string): Promise<string> {
    const stats = this.#files.statOwn(file);
    if (!stats?.isFile()) return ABSENT;
    const known = this.#known.get(file);
    return known?.stamp === stampOf(stats) ? known.digest : (await this.readOwn(file)).digest;
  }

  /** Reads a file that the build has just written, looking for `texts` in it on the way. */
  async readOwn(file: string, texts?: readonly string[]): Promise<Content> {
    const stamp = stampOf(this.#files.statOwn(file));
    const content = await readContent(file, texts);
    this.#remember(file, { stamp, digest: content.digest, writtenAt: this.#writtenAt(file, stamp) });
    return content;
  }

  /** Takes note of a file that the build has just written, with content that it knows. */
  noteOwn(file: string, digest: string): void {
    const stamp = stampOf(this.#files.statOwn(file));
    this.#remember(file, { stamp, digest, writtenAt: this.#writtenAt(file, stamp) });
  }

  save(): void {
    if (!this.#changed) return;
    const entries = [...this.#known].map(([file, { stamp, digest }]) => [file, stamp, digest]);
    writeSealed(this.#store, FORMAT, entries);
  }

  #writtenAt(file: string, stamp: Stamp): number {
    const known = this.#known.get(file);
    return (known?.stamp === stamp ? known.writtenAt : undefined) ?? Date.now();
  }

  async #read(file: string, stats: Stats): Promise<string> {
    const stamp = stampOf(stats);
    // A file edited within this tick of the clock could change again under the same stamp.
    if (settledAt(stats) >= Date.now()) return digestOrFailure(file);
    const key = `${stamp}:${file}`;
    const reading = this.#reading.get(key) ?? digestOrFailure(file);
    this.#reading.set(key, reading);
    const digest = await reading;
    this.#reading.delete(key);
    if (stampOf(statOf(file)) === stamp) this.#remember(file, { stamp, digest });
    return digest;
  }

  #remember(file: string, known: Known): void {
    this.#known.set(file, known);
    this.#changed = true;
  }
}

async function digestOrFailure(file: string): Promise<string> {
  try {
    return (await readContent(file)).digest;
  } catch (error) {
    return `unreadable: ${systemErrorCode(error)}`;
  }
}
