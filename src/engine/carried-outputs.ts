// A tool with a cache of its own gives most of its outputs back after an edit, as hard links to the very files of its last
// run. A new link moves a file's ctime, so its stamp no longer vouches for it. The old digest is still right if
//
// - the whole stamp matched just before the run, and the file had been left alone for a tick of the clock by then, and
// - after the run it has the same device, inode, birth time, size and mtime, and the tool's cache still holds it too.
//
// Only a write during the run, with the mtime put back afterwards, could pass for that.

import type { Stats } from "node:fs";
import { settledAt, statOf } from "../base/files/stamp.js";
import type { BuildView } from "./build-view.js";
import type { Content } from "./content.js";
import type { ActionRecord } from "./record.js";

export class CarriedOutputs {
  readonly #here: BuildView;
  readonly #digests = new Map<string, string>();
  /** The record does not say which of its files holds a path root, so each file is taken to hold them all. */
  readonly #mentioned: string[];

  /** It must be made before the outputs of `last` are removed. */
  constructor(last: ActionRecord, here: BuildView) {
    const { roots, digests } = here;
    this.#here = here;
    this.#mentioned = [...roots.spellings].flatMap(([text, name]) => (name in last.fixedRoots ? text : []));
    for (const [file, output] of roots.fits(last.fixedRoots) ? Object.entries(last.outputs) : []) {
      if (!("digest" in output)) continue;
      const stats = statOf(file);
      if (stats && stats.nlink > 1 && settledAt(stats) < Date.now() && digests.knownOutput(file) === output.digest)
        this.#digests.set(identityOf(stats), output.digest);
    }
  }

  /** Gives undefined for a file that is new, and has to be read. */
  contentOf(file: string, stats: Stats): Content | undefined {
    const digest = stats.nlink > 1 ? this.#digests.get(identityOf(stats)) : undefined;
    if (digest === undefined) return undefined;
    this.#here.digests.noteOwn(file, digest);
    return { digest, mentioned: this.#mentioned };
  }
}

function identityOf({ dev, ino, birthtimeMs, size, mtimeMs }: Stats): string {
  return [dev, ino, birthtimeMs, size, mtimeMs].join();
}
