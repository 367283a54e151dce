import path from "node:path";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import { remove } from "../base/write-file.js";
import type { Digests } from "./digests.js";

const FORMAT = "rabi tool cache 1";

/**
 * A tool's own cache, such as rustc's incremental files, knows only the inputs that the tool reports. What else went
 * into it, as through `.incbin`, is listed beside it. A run that uses the cache does not read those files again, so
 * they stay inputs for as long as it lasts, and it is dropped when one of them changes.
 */
export class ToolCache {
  readonly #list: string;
  /** Digests by path. */
  #hidden: Record<string, string> = {};

  constructor(readonly folder: string) {
    this.#list = path.join(folder, "hidden-inputs");
  }

  get hiddenInputs(): string[] {
    return Object.keys(this.#hidden);
  }

  /** Before the tool runs. Until `close`, the cache has no list, so one that a killed build leaves is not trusted. */
  async open(digests: Digests): Promise<void> {
    const listed = readChecksummed<Record<string, string>>(this.#list, FORMAT);
    let holds = listed !== undefined;
    for (const [file, digest] of Object.entries(listed ?? {})) holds &&= (await digests.input(file)).digest === digest;
    this.#hidden = (holds && listed) || {};
    remove(holds ? this.#list : this.folder);
  }

  /** A run that failed has left the cache as it was. */
  close(hidden = this.#hidden): void {
    tryWriteChecksummed(this.#list, FORMAT, hidden);
  }
}
