// While a folder's own stamp stays, so do the names in it. One look at it then answers for all that was asked of them.

import { statfsSync } from "node:fs";
import { memoize } from "../collections.js";
import { ABSENT, type Stamp, settledAt, statOf } from "./stamp.js";

/** Known to move a folder's change time with its entries: ext4, XFS, Btrfs, tmpfs, F2FS and ZFS. Others may not. */
const RELIABLE = new Set([0xef53, 0x58465342, 0x9123683e, 0x01021994, 0xf2f52010, 0x2fc12fc1]);

/** The folders as they are during one pass over a build's observations. */
export class FolderWitnesses {
  readonly #reliable = new Map<number, boolean>();

  /** Undefined where the stamp would prove nothing. */
  readonly stampOf = memoize((folder: string): Stamp | undefined => {
    const stats = statOf(folder);
    if (!stats) return ABSENT;
    if (!this.#reliable.has(stats.dev)) this.#reliable.set(stats.dev, isReliable(folder));
    const counts = this.#reliable.get(stats.dev) && settledAt(stats) < Date.now();
    return counts ? `${stats.dev}:${stats.ino}:${stats.ctimeMs}` : undefined;
  });
}

function isReliable(folder: string): boolean {
  try {
    return process.platform === "linux" && RELIABLE.has(statfsSync(folder).type);
  } catch {
    return false;
  }
}
