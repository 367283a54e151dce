import {
  accessSync,
  chmodSync,
  constants,
  copyFileSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { copyFile } from "node:fs/promises";
import path from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { jsonWithChecksum, readChecksummed } from "../../base/checksummed-json.js";
import { allEnded } from "../../base/collections.js";
import { systemErrorCode } from "../../base/diagnostic.js";
import { digestOf } from "../../base/digest.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import { makeFolder, temporaryName, touch, writeAnew } from "../../base/write-file.js";
import { readContent } from "../content.js";
import type { Digests } from "../digests.js";
import { writeOutputs } from "../outputs.js";
import type { PathRoots } from "../path-roots.js";
import type { ActionRecord, Output, StoredRecord } from "../record.js";
import { CacheFolder, RECORD_FORMAT } from "./folder.js";
import { linkFromCache, linkIntoCache } from "./linked-files.js";

/** One key has a result for each state of the inputs that its action discovers. Older ones make way. */
const MOST_RESULTS_A_KEY = 32;
const NAME_LENGTH = 16;

/** A killed build leaves at most this much uncounted. */
const COUNT_EVERY_BYTES = 16 * 1024 * 1024;

/** Below this size, a copy costs less than a link with its seal. */
const SMALLEST_LINKED = 32 * 1024;
/** Below this size, a copy costs less than handing it to another thread. */
const SMALL_BYTES = 256 * 1024;

/** The action whose files are stored or restored. */
export interface Owner {
  digests: Digests;
  /** False for a file that a user or a tool may change in place, as `strip` does. */
  mayLink(file: string): boolean;
}

export interface Candidate extends StoredRecord {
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
      const read = (json: string): StoredRecord => ({ record: roots.parse<ActionRecord>(json), json });
      const stored = readChecksummed(file, RECORD_FORMAT, read);
      if (stored) yield { ...stored, markUsed: () => touch(file) };
    }
  }

  /** Puts a result's files in their places. False if any is missing or damaged. */
  restore(outputs: Record<string, Output>, owner: Owner): Promise<boolean> {
    return writeOutputs(outputs, (file, digest, mode) => this.#restoreFile(file, digest, mode, owner));
  }

  async store({ record, json }: StoredRecord, roots: PathRoots, owner: Owner): Promise<void> {
    if (this.#added === undefined) this.folder.create();
    this.#added ??= 0;
    const files = Object.entries(record.outputs).flatMap(([file, output]) =>
      "digest" in output ? { file, ...output } : [],
    );
    // A link moves a file's stamp, so all are made before anything else can look.
    const toCopy = files.filter(({ file, digest }) => !this.#link(file, digest, owner));
    // The tools that wait for this result start in the next turn of the event loop, and the copies can run beside them.
    for (const _ of [1, 2]) await nextTurn();
    const result = path.join(
      this.folder.results(record.key),
      roots.digest([record.found, record.fixedRoots]).slice(0, NAME_LENGTH),
    );
    try {
      for (const { file, digest } of toCopy) await this.#storeFile(file, digest);
      writeAnew(result, jsonWithChecksum(RECORD_FORMAT, json));
    } catch (error) {
      if (systemErrorCode(error) !== "ENOENT") throw error;
      // Another process trimmed away what was half stored. Node says the same of a read-only file system.
      accessSync(this.folder.root, constants.W_OK);
      return;
    }
    this.#count(json.length);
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

  async #restoreFile(file: string, digest: string, mode: number, { digests, mayLink }: Owner): Promise<boolean> {
    const blob = this.folder.blob(digest);
    try {
      const stats = statSync(blob);
      if (stats.size >= SMALLEST_LINKED && mayLink(file) && (await linkFromCache(this.folder, file, digest, mode))) {
        digests.noteOwn(file, digest);
        return true;
      }
      const copied = await copyOut(blob, stats, file);
      chmodSync(file, mode);
      if (copied === digest) {
        digests.noteOwn(file, digest);
        this.#markUsed(digest);
        return true;
      }
      rmSync(blob, { force: true });
    } catch {
      // Trimmed away or unreadable: the action runs instead, and reports any trouble with the target folder.
    }
    return false;
  }

  #markUsed(digest: string): void {
    touch(statOf(this.folder.seal(digest)) ? this.folder.seal(digest) : this.folder.blob(digest));
  }

  #link(file: string, digest: string, { digests, mayLink }: Owner): boolean {
    const size = (mayLink(file) && statOf(file)?.size) || 0;
    if (size < SMALLEST_LINKED || digests.knownOutput(file) !== digest || !linkIntoCache(this.folder, file, digest))
      return false;
    digests.noteOwn(file, digest);
    this.#count(size);
    return true;
  }

  async #storeFile(file: string, digest: string): Promise<void> {
    const blob = this.folder.blob(digest);
    const size = statOf(file)?.size ?? 0;
    if (statOf(blob)?.size === size) return this.#markUsed(digest);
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
async function copyOut(blob: string, { ino, size }: Stats, file: string): Promise<string> {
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
