import { chmodSync, constants, mkdirSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { copyFile, mkdir, rename } from "node:fs/promises";
import path from "node:path";
import { shortDigest } from "../base/digest.js";
import { entriesOf } from "../base/file-view.js";
import { readSealed, writeSealed } from "../base/sealed-json.js";
import { statOf } from "../base/stamp.js";
import { temporaryName } from "../base/write-file.js";
import { CacheFolder, RECORD_FORMAT } from "./cache-folder.js";
import type { Digests } from "./digests.js";
import type { ActionRecord, Output } from "./record.js";

/** One key has a result for each state of the inputs that its action discovers. Older ones make way. */
const MOST_RESULTS_A_KEY = 32;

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
  #added = 0;

  constructor(root: string) {
    this.folder = new CacheFolder(root);
  }

  /** Counts what this build stored, and trims the cache if it has outgrown `limit`. */
  account(limit: number): void {
    try {
      if (this.#added > 0) this.folder.account(this.#added, limit);
    } catch {
      // Storing has warned of a cache that cannot be written.
    }
  }

  /** The results stored under a key, the last used first. */
  *candidates(key: string): Iterable<Candidate> {
    for (const file of this.#results(key)) {
      const record = readSealed<ActionRecord>(file, RECORD_FORMAT);
      if (record?.key === key) yield { record, markUsed: () => markUsed(file) };
    }
  }

  /** Copies a result's files to their places. False if any is missing or damaged. */
  async restore(outputs: Record<string, Output>, digests: Digests): Promise<boolean> {
    const copies: Promise<boolean>[] = [];
    for (const [file, output] of Object.entries(outputs)) {
      if ("folder" in output) mkdirSync(file, { recursive: true });
      else if ("link" in output) symlinkSync(output.link, file);
      else copies.push(this.#restoreFile(file, output.digest, output.executable ?? false, digests));
    }
    return (await Promise.all(copies)).every(Boolean);
  }

  /** `record` has marks for the checkout's folders; `outputs` has the real paths. */
  async store(record: ActionRecord, outputs: Record<string, Output>): Promise<void> {
    for (const [file, output] of Object.entries(outputs)) {
      if ("digest" in output) await this.#storeFile(file, output.digest);
    }
    const { suspected, ...found } = record.found;
    const result = path.join(this.folder.results(record.key), shortDigest([found, suspected?.digest, record.pinnedTo]));
    writeSealed(result, RECORD_FORMAT, record);
    this.#added += statOf(result)?.size ?? 0;
    for (const old of this.#results(record.key).slice(MOST_RESULTS_A_KEY)) rmSync(old, { force: true });
  }

  #results(key: string): string[] {
    const folder = this.folder.results(key);
    return entriesOf(folder)
      .map((entry) => path.join(folder, entry.name))
      .map((file) => ({ file, usedAt: statOf(file)?.mtimeMs ?? 0 }))
      .sort((a, b) => b.usedAt - a.usedAt)
      .map(({ file }) => file);
  }

  async #restoreFile(file: string, digest: string, executable: boolean, digests: Digests): Promise<boolean> {
    const blob = this.folder.blob(digest);
    try {
      await copyFile(blob, file, constants.COPYFILE_FICLONE);
      chmodSync(file, executable ? 0o755 : 0o644);
      if ((await digests.readOwn(file)).digest === digest) {
        markUsed(blob);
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
    if (statOf(blob)?.size === size) return markUsed(blob);
    const temporary = temporaryName(blob);
    try {
      await mkdir(path.dirname(blob), { recursive: true });
      await copyFile(file, temporary, constants.COPYFILE_FICLONE);
      await rename(temporary, blob);
    } catch (error) {
      rmSync(temporary, { force: true });
      throw error;
    }
    this.#added += size;
  }
}

function markUsed(file: string): void {
  try {
    utimesSync(file, new Date(), new Date());
  } catch {
    // A cache that cannot be written still serves.
  }
}
