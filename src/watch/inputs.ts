import { type FSWatcher, watch } from "node:fs";
import path from "node:path";
import { decodeName, fsName } from "../base/byte-names.js";
import { TAG_FILE } from "../base/cache-root.js";
import { memoize, unique } from "../base/collections.js";
import { systemErrorCode } from "../base/diagnostic.js";
import { changesIn, type Observation, type Observations } from "../base/files/observations.js";
import { statOf } from "../base/files/stamp.js";
import { withAncestors } from "../base/paths.js";
import { realPathOf } from "../base/real-paths.js";
import { lockFolderOf } from "../engine/state-folder.js";

/** Editors and version control write several files at once. They are done when nothing has happened for this long. */
const QUIET_MS = 80;
/** The inputs are polled this often when the system has no more watches to give. */
const POLL_MS = 1000;
/** What editors put beside the file that they edit. */
const TEMPORARY = /^(4913|\.#.*|#.*#|.*~|\..*\.sw[a-p]x?|.*___jb_(tmp|old)___|\.goutputstream-.*|.*\.kate-swp)$/;

/** Calls back when something that a command read is no longer as it was. Events only say when to look. */
export class InputWatcher {
  readonly #inputs: Observations;
  readonly #onChange: (changes: string) => void;
  #watchers: FSWatcher[] = [];
  #timer: NodeJS.Timeout | undefined;

  /** `onChange` is given a text that is the same for the same changes. */
  constructor(report: Observations, onChange: (changes: string) => void) {
    // Another command may remake any output, and two watches must not keep starting each other.
    const isBuilt = memoize(
      (folder: string): boolean =>
        [path.join(folder, TAG_FILE), lockFolderOf(folder)].some((sign) => statOf(sign)) ||
        (folder !== path.dirname(folder) && isBuilt(path.dirname(folder))),
    );
    this.#inputs = report.filter(({ file }) => !isBuilt(file));
    this.#onChange = onChange;
    this.#check();
  }

  close(): void {
    clearTimeout(this.#timer);
    for (const watcher of this.#watchers.splice(0)) watcher.close();
  }

  #check(): void {
    // Folders may have been replaced. Watching comes before looking, so that nothing falls between the two.
    this.close();
    if (!this.#watch()) this.#checkIn(POLL_MS);
    const changes = [...changesIn(this.#inputs)].flatMap(([seen, state]) => {
      const now = comparable({ ...seen, state });
      return now === comparable(seen) ? [] : [seen.file, now];
    });
    if (changes.length > 0) this.#onChange(changes.join("\n"));
  }

  #checkIn(milliseconds: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), milliseconds);
  }

  /** Watches folders, since editors replace a file by a rename. Gives false if some cannot be watched. */
  #watch(): boolean {
    const spellings = (inputs: Observations): string[] =>
      unique(inputs.map(({ file }) => file)).flatMap((file) => [path.resolve(file), realPathOf(file)]);
    const places = withAncestors(spellings(this.#inputs));
    const listed = new Set(spellings(this.#inputs.filter(({ aspect }) => aspect === "listing")));
    let complete = true;
    for (const folder of new Set([...[...places].map(path.dirname), ...listed])) {
      const onEvent = (_: string, bytes: Buffer | null): void => {
        const name = bytes && decodeName(bytes);
        if (!name || places.has(path.join(folder, name)) || (listed.has(folder) && !TEMPORARY.test(name)))
          this.#checkIn(QUIET_MS);
      };
      try {
        if (statOf(folder)?.isDirectory())
          this.#watchers.push(watch(fsName(folder), "buffer", onEvent).on("error", () => this.#checkIn(QUIET_MS)));
      } catch (error) {
        complete &&= systemErrorCode(error) === "EACCES";
      }
    }
    return complete;
  }
}

/** Leaves an editor's temporary files out of a listing. */
function comparable({ aspect, state }: Observation): string {
  return aspect === "listing"
    ? state.replace(/([^/]+)\/+/g, (entry, name) => (TEMPORARY.test(name) ? "" : entry))
    : state;
}
