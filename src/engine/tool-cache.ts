// A tool's own cache, such as a compiler's incremental files, is right only while all that went into it is unchanged.
// The tool checks the inputs that it reports. Whatever else it read, as through `.incbin`, is listed in the cache's folder.
// A run that uses the cache does not read those files again, so they stay inputs for as long as the cache lasts. The cache
// is dropped when one of them changes, or when the list is missing.

import path from "node:path";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import { type Observations, stillHolds } from "../base/files/observations.js";
import { remove } from "../base/write-file.js";

const FORMAT = "rabi tool cache 3";

export class ToolCache {
  readonly #list: string;
  #hidden: Observations = [];

  constructor(readonly folder: string) {
    this.#list = path.join(folder, "hidden-inputs");
  }

  get hiddenInputs(): string[] {
    return this.#hidden.map(({ file }) => file);
  }

  /**
   * This is called before the tool runs. Until `close`, the cache has no list, so one that a killed build leaves is not
   * trusted.
   */
  open(): void {
    const listed = readChecksummed<Observations>(this.#list, FORMAT);
    const holds = listed !== undefined && stillHolds(listed);
    this.#hidden = holds ? listed : [];
    remove(holds ? this.#list : this.folder);
  }

  /** Lists the hidden inputs. A run that failed has left the cache as it was, so the old list is the default. */
  close(hidden = this.#hidden): void {
    tryWriteChecksummed(this.#list, FORMAT, hidden);
  }
}
