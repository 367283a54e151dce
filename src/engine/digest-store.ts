import { appendFileSync } from "node:fs";
import { linesIn, verifiedJson, withChecksum } from "../base/checksummed-json.js";
import type { Stamp } from "../base/files/stamp.js";
import { stampOf, statOf } from "../base/files/stamp.js";
import { writeAnew } from "../base/write-file.js";

const FORMAT = "rabi digests 3";
/** The log is written anew, less the files that are gone, once it has grown by this much. */
const REWRITE_AT_GROWTH = 1.5;

export interface KnownDigest {
  stamp: Stamp;
  digest: string;
  /** When this build wrote the file. */
  writtenAt?: number | undefined;
}

type Entry = [file: string, stamp: Stamp, digest: string];

/**
 * Digests by stamp, so that an unchanged file is read once. An entry is right as long as a file's stamp changes whenever
 * the file does, whoever wrote the entry and whatever else is lost. Each build adds a line to the log.
 */
export class DigestStore {
  readonly #file: string;
  readonly #known = new Map<string, KnownDigest>();
  readonly #reading = new Map<string, Promise<string>>();
  /** What this build has learned. */
  readonly #added = new Map<string, KnownDigest>();
  /** The number of entries in each line of the log. */
  #lines: number[] = [];
  #logStamp: Stamp | undefined;

  constructor(file: string) {
    this.#file = file;
  }

  /** Reads the log, unless it is as this store left it. */
  load(): void {
    if (stampOf(statOf(this.#file)) === this.#logStamp) return;
    const lines = linesIn(this.#file).map((line): Entry[] => JSON.parse(verifiedJson(FORMAT, line) ?? "[]"));
    for (const entries of lines) for (const [file, stamp, digest] of entries) this.#known.set(file, { stamp, digest });
    this.#lines = lines.map(({ length }) => length);
  }

  get(file: string): KnownDigest | undefined {
    return this.#known.get(file);
  }

  set(file: string, known: KnownDigest): void {
    this.#known.set(file, known);
    this.#added.set(file, known);
  }

  /** Runs `read` once for all who ask for the same key while it is under way. */
  readOnce(key: string, read: () => Promise<string>): Promise<string> {
    const reading = this.#reading.get(key) ?? read().finally(() => this.#reading.delete(key));
    this.#reading.set(key, reading);
    return reading;
  }

  /** Ends a build. */
  save(): void {
    const added = new Map(this.#added);
    this.#added.clear();
    for (const known of added.values()) known.writtenAt = undefined;
    const total = this.#lines.reduce((sum, count) => sum + count, added.size);
    if (added.size > 0 && total > (this.#lines[0] ?? 0) * REWRITE_AT_GROWTH) {
      for (const file of this.#known.keys()) if (!added.has(file) && !statOf(file)) this.#known.delete(file);
      writeAnew(this.#file, lineOf(this.#known));
      this.#lines = [this.#known.size];
    } else if (added.size > 0) {
      appendFileSync(this.#file, `\n${lineOf(added)}`);
      this.#lines.push(added.size);
    }
    this.#logStamp = stampOf(statOf(this.#file));
  }
}

function lineOf(known: ReadonlyMap<string, KnownDigest>): string {
  return withChecksum(
    FORMAT,
    [...known].map(([file, { stamp, digest }]): Entry => [file, stamp, digest]),
  );
}
