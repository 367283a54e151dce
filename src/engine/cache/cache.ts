// The local cache holds results by key and files by digest, for all of a user's checkouts. It is right as long as
//
// 1. a result's key and its recorded inputs name all that the action depended on, and
// 2. no two contents have one SHA-256. Each file is a clone or a copy, and is hashed after it has been copied out.
//
// It takes no lock, since every entry appears by a rename.

import { accessSync, constants, rmSync } from "node:fs";
import path from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { jsonWithChecksum, readChecksummed } from "../../base/checksummed-json.js";
import { systemErrorCode } from "../../base/diagnostic.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import { copyToNewFile, creationMode, replaceWithCopy, touch, writeAnew } from "../../base/write-file.js";
import { readContent } from "../content.js";
import type { Digests } from "../digests.js";
import { writeOutputs } from "../outputs.js";
import type { PathRoots } from "../path-roots.js";
import type { ActionRecord, Output, StoredRecord } from "../record.js";
import { noteEdit, type StoredFiles } from "./edits.js";
import { CacheFolder, RECORD_FORMAT } from "./folder.js";

/** One key has a result for each state of the inputs that its action discovers. Older ones make way. */
const MOST_RESULTS_A_KEY = 32;
const NAME_LENGTH = 16;

/** A killed build leaves at most this much uncounted. */
const COUNT_EVERY_BYTES = 16 * 1024 * 1024;

export interface Candidate extends StoredRecord {
  markUsed(): void;
}

export class Cache {
  readonly folder: CacheFolder;
  /** The bytes that the ledger has not been told of; undefined until something is stored. */
  #added: number | undefined;

  constructor(root: string) {
    this.folder = new CacheFolder(root);
  }

  /** Counts what this build stored, and trims the cache if it has outgrown `limit`. */
  account(limit: number): void {
    try {
      if (this.#added === undefined) return;
      this.folder.count(this.#added);
      this.folder.keepWithin(limit);
    } catch {
      // Storing has warned of a cache that cannot be written.
    }
  }

  /** Gives the results that are stored under a key. The one that was used last comes first. */
  *candidates(key: string, roots: PathRoots): Iterable<Candidate> {
    for (const file of this.#results(key)) {
      const read = (json: string): StoredRecord => ({ record: roots.parse<ActionRecord>(json), json });
      const stored = readChecksummed(file, RECORD_FORMAT, read);
      if (stored) yield { ...stored, markUsed: () => touch(file) };
    }
  }

  /** Puts a result's files in their places. Gives false if any is missing or damaged. */
  restore(outputs: Record<string, Output>, digests: Digests): Promise<boolean> {
    return writeOutputs(outputs, (file, digest, mode) => this.#restoreFile(file, digest, mode, digests));
  }

  /**
   * Stores a result. If an edit has called for it, `history` is the file in which `edits.ts` lists the action's earlier
   * results.
   */
  async store({ record, json }: StoredRecord, roots: PathRoots, history?: string): Promise<void> {
    if (this.#added === undefined) this.folder.create();
    this.#added ??= 0;
    // Waiting lets the tools that need this result start first, so that the copies are made while they run.
    for (const _ of [1, 2]) await nextTurn();
    const result = path.join(
      this.folder.results(record.key),
      roots.digest([record.found, record.fixedRoots]).slice(0, NAME_LENGTH),
    );
    const stored: StoredFiles = { all: [result], created: statOf(result) ? [] : [result] };
    try {
      for (const [file, output] of Object.entries(record.outputs))
        if ("digest" in output) await this.#storeFile(file, output.digest, stored);
      writeAnew(result, jsonWithChecksum(RECORD_FORMAT, json));
    } catch (error) {
      if (systemErrorCode(error) !== "ENOENT") throw error;
      // Another process trimmed away what was half stored. Node says the same of a read-only file system.
      accessSync(this.folder.root, constants.W_OK);
      return;
    }
    this.#count(json.length);
    for (const file of history ? noteEdit(history, stored) : []) this.#count(-this.folder.remove(file));
    for (const old of this.#results(record.key).slice(MOST_RESULTS_A_KEY)) rmSync(old, { force: true });
  }

  #count(bytes: number): void {
    this.#added = (this.#added ?? 0) + bytes;
    if (this.#added < COUNT_EVERY_BYTES) return;
    this.folder.count(this.#added);
    this.#added = 0;
  }

  #results(key: string): string[] {
    const folder = this.folder.results(key);
    // Listing a missing folder builds an error, which costs more than asking.
    const files = statOf(folder) ? entriesOf(folder).map((entry) => path.join(folder, entry.name)) : [];
    if (files.length < 2) return files;
    return files
      .map((file) => ({ file, usedAt: statOf(file)?.mtimeMs ?? 0 }))
      .sort((a, b) => b.usedAt - a.usedAt)
      .map(({ file }) => file);
  }

  async #restoreFile(file: string, digest: string, mode: number, digests: Digests): Promise<boolean> {
    const blob = this.folder.blob(digest);
    try {
      await copyToNewFile(blob, file, mode);
      if ((await readContent(file)).digest === digest) {
        digests.noteOwn(file, digest);
        touch(blob);
        return true;
      }
      rmSync(blob, { force: true });
    } catch {
      // The file was trimmed away or cannot be read. The action runs, and reports any trouble with the target folder.
    }
    return false;
  }

  async #storeFile(file: string, digest: string, { all, created }: StoredFiles): Promise<void> {
    const blob = this.folder.blob(digest);
    const size = statOf(file)?.size ?? 0;
    all.push(blob);
    if (statOf(blob)?.size === size) return touch(blob);
    created.push(blob);
    await replaceWithCopy(blob, file, creationMode(false));
    this.#count(size);
  }
}
