import { readChecksummed, writeChecksummed } from "../base/checksummed-json.js";
import { systemErrorCode } from "../base/diagnostic.js";
import type { FileView } from "../base/file-view.js";
import { ABSENT, type Stamp, settledAt, stampOf, statOf } from "../base/stamp.js";
import { type Content, readContent } from "./content.js";

const FORMAT = "rabi digests 2";

const FOLDER = "folder";
const OWN = "own";
const UNREADABLE = "unreadable";

/** What is at a path now. */
export interface FileState {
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
  /** Whether this build read it. */
  checked?: true;
}

interface Saved {
  swept: number;
  entries: [file: string, stamp: Stamp, digest: string][];
}

/** Files that are gone are looked for whenever the memory has grown by this much. */
const SWEEP_AT_GROWTH = 1.25;

/** Digests of files, remembered by stamp, so that an unchanged file is read once in the life of a target folder. */
export class Digests {
  readonly #files: FileView;
  readonly #store: string;
  readonly #known: Map<string, Known>;
  readonly #reading = new Map<string, Promise<string>>();
  /** How many files were known when those that are gone were last forgotten. */
  #swept: number;
  #changed = false;

  constructor(files: FileView, store: string) {
    this.#files = files;
    this.#store = store;
    const { swept = 0, entries = [] } = readChecksummed<Saved>(store, FORMAT) ?? {};
    this.#swept = swept;
    this.#known = new Map(entries.map(([file, stamp, digest]) => [file, { stamp, digest }]));
  }

  /** Looks at something that the build reads. */
  async input(file: string): Promise<FileState> {
    const known = this.#known.get(file);
    if (known?.writtenAt !== undefined) return this.#ownInput(file, known, known.writtenAt);
    const stats = this.#files.statInput(file);
    if (!stats) return { digest: ABSENT, stamp: ABSENT, since: 0 };
    if (!stats.isFile()) return { digest: FOLDER, stamp: FOLDER, since: 0 };
    const stamp = stampOf(stats);

    if (known?.stamp === stamp) return { digest: known.digest, stamp, since: settledAt(stats) };
    // A file edited within this tick of the clock could change again under the same stamp.
    const settled = settledAt(stats) < Date.now();
    const digest = await (settled ? this.#readOnce(file, stamp) : digestOrFailure(file));
    if (stampOf(statOf(file)) !== stamp) return { digest, stamp, since: Number.POSITIVE_INFINITY };
    if (settled && !digest.startsWith(UNREADABLE)) this.#remember(file, { stamp, digest });
    return { digest, stamp, since: settledAt(stats) };
  }

  /** The digest of something that an earlier build wrote. */
  async output(file: string): Promise<string> {
    return this.knownOutput(file) ?? (await this.readOwn(file)).digest;
  }

  /** The same, if that takes no reading. */
  knownOutput(file: string): string | undefined {
    const stats = this.#files.statOutput(file);
    if (!stats?.isFile()) return ABSENT;
    const known = this.#known.get(file);
    return known?.stamp === stampOf(stats) ? known.digest : undefined;
  }

  /** Reads a file that the build has just written, looking for `texts` in it on the way. */
  async readOwn(file: string, texts?: readonly string[]): Promise<Content> {
    const stamp = stampOf(this.#files.statOutput(file));
    const content = await readContent(file, texts);
    this.#remember(file, { stamp, digest: content.digest, writtenAt: this.#writtenAt(file, content.digest) });
    return content;
  }

  /** Takes note of a file that the build has just written, with content that it knows. */
  noteOwn(file: string, digest: string): void {
    const stamp = stampOf(this.#files.statOutput(file));
    this.#remember(file, { stamp, digest, writtenAt: this.#writtenAt(file, digest) });
  }

  save(): void {
    if (!this.#changed) return;
    if (this.#known.size > this.#swept * SWEEP_AT_GROWTH) {
      for (const [file, { checked }] of this.#known) if (!checked && !statOf(file)) this.#known.delete(file);
      this.#swept = this.#known.size;
    }
    const entries: Saved["entries"] = [...this.#known].map(([file, { stamp, digest }]) => [file, stamp, digest]);
    writeChecksummed(this.#store, FORMAT, { swept: this.#swept, entries } satisfies Saved);
  }

  /** Content alone counts here: a tool may hard-link its output after it is complete, which changes the stamp. */
  async #ownInput(file: string, known: Known, writtenAt: number): Promise<FileState> {
    const stats = this.#files.statOutput(file);
    const stamp = stampOf(stats);
    const digest = stamp === known.stamp ? known.digest : stats ? await digestOrFailure(file) : ABSENT;
    if (digest !== known.digest) {
      this.#files.distrust();
      return { digest, stamp, since: Number.POSITIVE_INFINITY };
    }
    known.stamp = stamp;
    return { digest, stamp: OWN, since: writtenAt };
  }

  #writtenAt(file: string, digest: string): number {
    const known = this.#known.get(file);
    return (known?.digest === digest ? known.writtenAt : undefined) ?? Date.now();
  }

  #readOnce(file: string, stamp: Stamp): Promise<string> {
    const key = `${stamp}:${file}`;
    const reading = this.#reading.get(key) ?? digestOrFailure(file).finally(() => this.#reading.delete(key));
    this.#reading.set(key, reading);
    return reading;
  }

  #remember(file: string, known: Known): void {
    this.#known.set(file, { ...known, checked: true });
    this.#changed = true;
  }
}

async function digestOrFailure(file: string): Promise<string> {
  try {
    return (await readContent(file)).digest;
  } catch (error) {
    return `${UNREADABLE}: ${systemErrorCode(error)}`;
  }
}
