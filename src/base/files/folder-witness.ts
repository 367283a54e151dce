// While a folder's own stamp stays, so do the names in it. One look at it then answers for all that was asked of them.

import { lstatSync, statfsSync } from "node:fs";
import { ABSENT, type Stamp, settledAt, statOf } from "./stamp.js";

/** Known to move a folder's change time with its entries: ext4, XFS, Btrfs, tmpfs, F2FS and ZFS. Others may not. */
const RELIABLE = new Set([0xef53, 0x58465342, 0x9123683e, 0x01021994, 0xf2f52010, 0x2fc12fc1]);

/** The folders as they are during one pass over a build's observations. */
export class FolderWitnesses {
  readonly #stamps = new Map<string, Stamp | undefined>();
  readonly #reliable = new Map<number, boolean>();

  /** Undefined where the stamp would prove nothing. */
  stampOf(folder: string): Stamp | undefined {
    if (!this.#stamps.has(folder)) this.#stamps.set(folder, this.#look(folder));
    return this.#stamps.get(folder);
  }

  #look(folder: string): Stamp | undefined {
    const stats = statOf(folder);
    if (!stats) return ABSENT;
    if (!this.#reliable.has(stats.dev)) this.#reliable.set(stats.dev, isReliable(folder));
    const counts = this.#reliable.get(stats.dev) && settledAt(stats) < Date.now();
    return counts ? `${stats.dev}:${stats.ino}:${stats.ctimeMs}` : undefined;
  }
}

/** What a link leads to can come and go with no change to the link's folder. */
export function isLink(file: string): boolean {
  return statOf(file, lstatSync)?.isSymbolicLink() ?? false;
}

function isReliable(folder: string): boolean {
  try {
    return process.platform === "linux" && RELIABLE.has(statfsSync(folder).type);
  } catch {
    return false;
  }
}
