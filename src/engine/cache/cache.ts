import {
  accessSync,
  chmodSync,
  constants,
  copyFileSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { copyFile } from "node:fs/promises";
import path from "node:path";
import { readChecksummed, writeChecksummed } from "../../base/checksummed-json.js";
import { allEnded } from "../../base/collections.js";
import { systemErrorCode } from "../../base/diagnostic.js";
import { digestOf, shortDigest } from "../../base/digest.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import { makeFolder, temporaryName, touch } from "../../base/write-file.js";
import { readContent } from "../content.js";
import type { Digests } from "../digests.js";
import { writeOutputs } from "../outputs.js";
import type { PathRoots } from "../path-roots.js";
import type { ActionRecord, Output } from "../record.js";
import { CacheFolder, RECORD_FORMAT } from "./folder.js";

/** One key has a result for each state of the inputs that its action discovers. Older ones make way. */
const MOST_RESULTS_A_KEY = 32;

/** A killed build leaves at most this much uncounted. */
const COUNT_EVERY_BYTES = 16 * 1024 * 1024;

/** Below this size, handing a copy to another thread costs more than making it. */
const SMALL_BYTES = 256 * 1024;

export interface Candidate {
  record: ActionRecord;
  markUsed(): void;
}

/**
 * Results by key and files by digest, shared by all of a user's checkouts and by builds that run at once. It takes no
 * lock: every entry appears by a rename, and nothing is believed before its digest is checked.
 */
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

  /** The results stored under a key, the last used first. */
  *candidates(key: string, roots: PathRoots): Iterable<Candidate> {
    for (const file of this.#results(key)) {
      const record = readChecksummed(file, RECORD_FORMAT, (json) => roots.parse<ActionRecord>(json));
      if (record) yield { record, markUsed: () => touch(file) };
    }
  }

  /** Copies a result's files to their places. False if any is missing or damaged. */
  restore(outputs: Record<string, Output>, digests: Digests): Promise<boolean> {
    return writeOutputs(outputs, (file, digest, mode) => this.#restoreFile(file, digest, mode, digests));
  }

  /** `record` has marks for the checkout's folders; `outputs` has the real paths. */
  async store(record: ActionRecord, outputs: Record<string, Output>): Promise<void> {
    if (this.#added === undefined) this.folder.create();
    this.#added ??= 0;
    const result = path.join(this.folder.results(record.key), shortDigest([record.found, record.fixedRoots]));
    try {
      for (const [file, output] of Object.entries(outputs)) {
        if ("digest" in output) await this.#storeFile(file, output.digest);
      }
      writeChecksummed(result, RECORD_FORMAT, record);
    } catch (error) {
      if (systemErrorCode(error) !== "ENOENT") throw error;
      // Another process trimmed away what was half stored. Node says the same of a read-only file system.
      accessSync(this.folder.root, constants.W_OK);
      return;
    }
    this.#count(statOf(result)?.size ?? 0);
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
    return entriesOf(folder)
      .map((entry) => path.join(folder, entry.name))
      .map((file) => ({ file, usedAt: statOf(file)?.mtimeMs ?? 0 }))
      .sort((a, b) => b.usedAt - a.usedAt)
      .map(({ file }) => file);
  }

  async #restoreFile(file: string, digest: string, mode: number, digests: Digests): Promise<boolean> {
    const blob = this.folder.blob(digest);
    try {
      const copied = await copyOut(blob, file);
      chmodSync(file, mode);
      if (copied === digest) {
        digests.noteOwn(file, digest);
        touch(blob);
        return true;
      }
      rmSync(blob, { force: true });
    } catch {
      // Trimmed away or unreadable: the action runs instead, and reports any trouble with the target folder.
    }
    return false;
  }

  /** A copy, never a hard link: users do change outputs in place, with `strip` for one. */
  async #storeFile(file: string, digest: string): Promise<void> {
    const blob = this.folder.blob(digest);
    const size = statOf(file)?.size ?? 0;
    if (statOf(blob)?.size === size) return touch(blob);
    const temporary = temporaryName(blob);
    try {
      makeFolder(path.dirname(blob));
      await (size < SMALL_BYTES ? copyFileSync : copyFile)(file, temporary, constants.COPYFILE_FICLONE);
      renameSync(temporary, blob);
    } catch (error) {
      rmSync(temporary, { force: true });
      throw error;
    }
    this.#count(size);
  }
}

/** Gives the digest of what was copied. */
async function copyOut(blob: string, file: string): Promise<string> {
  const { ino, size } = statSync(blob);
  if (size < SMALL_BYTES) {
    const bytes = readFileSync(blob);
    writeFileSync(file, bytes);
    return digestOf(bytes);
  }
  // The copy runs on another thread while this one reads the same bytes.
  const [, content] = await allEnded([copyFile(blob, file, constants.COPYFILE_FICLONE), readContent(blob)]);
  // Unless another build replaced the file between the two.
  return (statOf(blob)?.ino === ino ? content : await readContent(file)).digest;
}
