import { appendFileSync, lstatSync, readFileSync, rmdirSync, rmSync } from "node:fs";
import path from "node:path";
import { CACHE_TAG, STARTUP, STORE, TAG_FILE } from "../../base/cache-root.js";
import { RabiError } from "../../base/diagnostic.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import type { Host } from "../../base/host.js";
import { isInside } from "../../base/paths.js";
import { writeAtomically } from "../../base/write-file.js";

export const RECORD_FORMAT = "rabi result 4";

const DEFAULT_LIMIT = "10G";
/** Trimming goes this far below the limit, so that the next few builds need not trim again. */
const TRIM_TO = 0.8;
/** After so many entries in the ledger, the cache is measured again. */
const LONGEST_LEDGER = 1000;

export interface CacheUsage {
  bytes: number;
  results: number;
  files: number;
}

export function cacheLimit({ env }: Host): number {
  return parseSize(env.RABI_CACHE_SIZE || DEFAULT_LIMIT, "`RABI_CACHE_SIZE`");
}

export function parseSize(text: string, setting: string, Refusal = RabiError): number {
  const [, amount, unit = ""] = text.trim().match(/^(\d+(?:\.\d+)?)\s*(?:([KMGT])i?)?B?$/i) ?? [];
  if (amount === undefined) {
    throw new Refusal(`${setting} is \`${text}\`, which is not a size`, { hint: "write it as in `500M` or `20G`" });
  }
  return Math.floor(Number(amount) * 1024 ** ["", "K", "M", "G", "T"].indexOf(unit.toUpperCase()));
}

/** The cache's place on disk and its size. It touches nothing outside its own subfolder of the root. */
export class CacheFolder {
  readonly root: string;
  /** The digests of this machine's large files. */
  readonly digests: string;
  readonly #store: string;
  /** This file has a line for each build with the bytes that it added, so that the size is known without a walk. */
  readonly #ledger: string;

  constructor(root: string) {
    this.root = root;
    this.#store = path.join(root, STORE);
    this.digests = path.join(this.#store, STARTUP, "digests");
    this.#ledger = path.join(this.#store, "ledger");
  }

  blob(digest: string): string {
    return path.join(this.#store, "files", digest.slice(0, 2), digest);
  }

  results(key: string): string {
    return path.join(this.#store, "results", key.slice(0, 2), key);
  }

  usage(): CacheUsage {
    return usageOf(this.#entries());
  }

  /** The tag keeps the cache out of backups, and out of the inputs of a package that it lies in. */
  create(): void {
    const tag = path.join(this.#store, TAG_FILE);
    if (!statOf(tag)) writeAtomically(tag, CACHE_TAG);
  }

  count(added: number): void {
    appendFileSync(this.#ledger, `${added}\n`);
  }

  /** Trims if the cache has outgrown its limit. */
  keepWithin(limit: number): void {
    const lines = readFileSync(this.#ledger, "utf8").split("\n");
    const total = lines.reduce((sum, line) => sum + Number(line), 0);
    if (total > limit) this.trim(limit * TRIM_TO);
    else if (Number.isNaN(total) || lines.length > LONGEST_LEDGER) this.trim(limit);
  }

  /**
   * Removes the least recently used entries until the rest fit, and says what went. A running build takes the loss of
   * any entry for a miss.
   */
  trim(limit: number): CacheUsage {
    const entries = this.#entries().sort((a, b) => a.usedAt - b.usedAt);
    let total = usageOf(entries).bytes;
    const removed: Entry[] = [];
    for (const entry of entries) {
      if (total <= limit) break;
      this.remove(entry.file);
      total -= entry.bytes;
      removed.push(entry);
    }
    if (statOf(this.#store)) writeAtomically(this.#ledger, `${total}\n`);
    return usageOf(removed);
  }

  /** Removes an entry, and gives its size. */
  remove(file: string): number {
    if (!isInside(file, this.#store)) return 0;
    const size = statOf(file)?.size ?? 0;
    rmSync(file, { force: true });
    if (isInside(file, path.join(this.#store, "results"))) removeIfEmpty(path.dirname(file));
    return size;
  }

  #entries(): Entry[] {
    const below = (file: string, isResult: boolean): Entry[] => {
      // What a link leads to is not the cache's to remove.
      const stats = statOf(file, lstatSync);
      if (stats?.isDirectory()) return entriesOf(file).flatMap((entry) => below(path.join(file, entry.name), isResult));
      if (!stats) return [];
      // An emptied file counts as a byte, so that clearing takes it too.
      return [{ file, bytes: Math.max(1, stats.size), usedAt: stats.mtimeMs, isResult }];
    };
    // The folders here hold the tracer's programs, which a running build starts again and again, so they are no entries.
    const summaries = entriesOf(path.join(this.#store, STARTUP)).filter((entry) => !entry.isDirectory());
    const places = ["results", "files", ...summaries.map(({ name }) => path.join(STARTUP, name))];
    return places.flatMap((place) => below(path.join(this.#store, place), place === "results"));
  }
}

interface Entry {
  file: string;
  bytes: number;
  usedAt: number;
  isResult: boolean;
}

function usageOf(entries: Entry[]): CacheUsage {
  const results = entries.filter((entry) => entry.isResult).length;
  return { bytes: entries.reduce((sum, entry) => sum + entry.bytes, 0), results, files: entries.length - results };
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // Other results are still there.
  }
}
