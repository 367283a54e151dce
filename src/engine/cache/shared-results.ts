import { lstatSync } from "node:fs";
import path from "node:path";
import { systemErrorCode } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { statOf } from "../../base/files/stamp.js";
import { warnInPassing } from "../../base/host.js";
import { isInside } from "../../base/paths.js";
import type { Action } from "../action.js";
import type { BuildView } from "../build-view.js";
import { isLocalPath } from "../build-view.js";
import type { Keyed } from "../key.js";
import { alteredOutput, clearOutputs, isSideOutput, staysWithin } from "../outputs.js";
import type { ActionRecord, StoredRecord } from "../record.js";
import { RemoteCache, type RemoteSettings } from "../remote/remote-cache.js";
import { stateFolderOf } from "../state-folder.js";
import type { Cache } from "./cache.js";

/** The results of other builds. No trouble with them ever fails this one. */
export class SharedResults {
  readonly #here: BuildView;
  readonly #cache: Cache;
  readonly #remote: RemoteCache | undefined;
  readonly #pending = new Set<Promise<void>>();
  #writable = true;

  constructor(here: BuildView, cache: Cache, remote: RemoteSettings | undefined) {
    this.#here = here;
    this.#cache = cache;
    this.#remote = remote && new RemoteCache(here, remote);
  }

  /** Puts the outputs of a fitting result in place, if there is one. */
  async restore(wanted: Keyed<unknown>): Promise<StoredRecord | undefined> {
    const { roots, folders } = wanted.here;
    for (const { record, json, markUsed } of this.#cache.candidates(wanted.key, roots)) {
      if (!(await this.#fits(wanted, record, (file) => isLocalPath(file, folders)))) continue;
      if (await this.#wouldOverwrite(wanted, record)) continue;
      if (!(await this.#place(wanted, () => this.#cache.restore(record.outputs, wanted.here.digests)))) break;
      markUsed();
      this.offer(wanted.action, record);
      return { record, json };
    }
    const isCompanion = (file: string): boolean => isCompanionOf(wanted.action, file);
    const remote = await this.#remote?.find(wanted, (record) => this.#fits(wanted, record, isCompanion));
    if (!remote || !(await this.#place(wanted, remote.download))) return undefined;
    const stored = { record: remote.record, json: roots.stringify(remote.record) };
    this.#inBackground(this.#keep(wanted, stored));
    return stored;
  }

  /** Takes a result that was just made. `isEdit` says that it replaces another in this target folder. */
  store(made: Keyed<unknown>, stored: StoredRecord, isEdit = false): void {
    if (stored.record.sharing === "nobody") return;
    this.#inBackground(this.#keep(made, stored, isEdit));
    this.offer(made.action, stored.record, true);
  }

  /** Passes a result on to a remote cache. An older one goes only if the server lacks it. */
  offer(action: Action<unknown>, record: ActionRecord, justMade = false): void {
    if (!this.#remote) return;
    const fitsElsewhere = Object.keys(record.outputs).every(
      (file) => !isSideOutput(action, file) || isCompanionOf(action, file),
    );
    if (fitsElsewhere) this.#inBackground(this.#remote.offer(record, justMade));
  }

  /** Waits for all copies and uploads. */
  async finish(): Promise<void> {
    await Promise.all(this.#pending);
    this.#remote?.close();
  }

  #inBackground(work: Promise<void> | undefined): void {
    if (work) this.#pending.add(work);
  }

  async #keep(job: Keyed<unknown>, stored: StoredRecord, isEdit = false): Promise<void> {
    const history = path.join(stateFolderOf(job.here.folders.targetFolder), "edits", shortDigest(job.id));
    try {
      if (this.#writable) await this.#cache.store(stored, job.here.roots, isEdit ? history : undefined);
    } catch (error) {
      if (!this.#writable) return;
      this.#writable = false;
      const message = `cannot write to the cache in ${this.#cache.folder.root} (${systemErrorCode(error) ?? error})`;
      const hint = "the build goes on without it; set `RABI_CACHE_DIR` to another folder, or pass `--no-cache`";
      warnInPassing(this.#here.host, message, { hint });
    }
  }

  async #fits(
    wanted: Keyed<unknown>,
    record: ActionRecord,
    allowsSideOutput: (file: string) => boolean,
  ): Promise<boolean> {
    const { roots, inspector } = wanted.here;
    if (record.key !== wanted.key || !roots.fits(record.fixedRoots)) return false;
    if (!staysWithin(wanted.action, record.outputs, allowsSideOutput)) return false;
    return (await inspector.difference(record.found, wanted, "sharing")) === undefined;
  }

  /**
   * Whether restoring would replace a different file of the user's. The tool then has to run, since only it knows
   * whether it would too.
   */
  async #wouldOverwrite({ action, here }: Keyed<unknown>, { outputs }: ActionRecord): Promise<boolean> {
    const { digests, folders, host } = here;
    const there = Object.entries(outputs).filter(
      ([file]) => !isInside(file, folders.targetFolder) && isSideOutput(action, file) && statOf(file, lstatSync),
    );
    return (await alteredOutput(Object.fromEntries(there), digests, host.files)) !== undefined;
  }

  async #place({ action, here }: Keyed<unknown>, write: () => Promise<boolean>): Promise<boolean> {
    clearOutputs(action, false);
    if (await write()) {
      for (const folder of action.outputFolders ?? []) here.host.files.isOwnFolder(folder);
      return true;
    }
    clearOutputs(action, false);
    return false;
  }
}

/** Another machine may add only files such as `x.gcno` beside `x.o`. */
function isCompanionOf({ outputs }: Action<unknown>, file: string): boolean {
  return outputs.some(
    (output) => path.dirname(output) === path.dirname(file) && file.startsWith(output.replace(/(\.\w+)?$/, ".")),
  );
}
