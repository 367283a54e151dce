import { systemErrorCode } from "../../base/diagnostic.js";
import { warnInPassing } from "../../base/host.js";
import type { Action } from "../action.js";
import type { Checkout } from "../checkout.js";
import type { Keyed } from "../key.js";
import { clearOutputs, staysWithin } from "../outputs.js";
import type { ActionRecord } from "../record.js";
import { RemoteCache, type RemoteSettings } from "../remote/remote-cache.js";
import type { Cache } from "./cache.js";

/** The results of other builds. No trouble with them ever fails this one. */
export class SharedResults {
  readonly #here: Checkout;
  readonly #cache: Cache;
  readonly #remote: RemoteCache | undefined;
  readonly #pending = new Set<Promise<void>>();
  #writable = true;

  constructor(here: Checkout, cache: Cache, remote: RemoteSettings | undefined) {
    this.#here = here;
    this.#cache = cache;
    this.#remote = remote && new RemoteCache(here, remote);
  }

  /** Puts the outputs of a fitting result in place, if there is one. */
  async restore(wanted: Keyed<unknown>): Promise<ActionRecord | undefined> {
    const { roots, digests } = this.#here;
    for (const { record, markUsed } of this.#cache.candidates(wanted.key, roots)) {
      if (!(await this.#fits(wanted, record))) continue;
      if (!(await this.#place(wanted.action, () => this.#cache.restore(record.outputs, digests)))) break;
      markUsed();
      this.offer(record);
      return record;
    }
    const remote = await this.#remote?.find(wanted, (record) => this.#fits(wanted, record));
    if (!remote || !(await this.#place(wanted.action, remote.download))) return undefined;
    this.#inBackground(this.#keep(remote.record, roots.normaliseAll(remote.record)));
    return remote.record;
  }

  /** Takes a result that was just made. `normalised` is `record` with marks for this checkout's folders. */
  store(record: ActionRecord, normalised: ActionRecord): void {
    if (record.sharing === "nobody") return;
    this.#inBackground(this.#keep(record, normalised));
    this.#inBackground(this.#remote?.offer(record, true));
  }

  /** Passes an older result on to a remote cache that lacks it. */
  offer(record: ActionRecord): void {
    this.#inBackground(this.#remote?.offer(record, false));
  }

  /** Waits for all copies and uploads. */
  async finish(): Promise<void> {
    await Promise.all(this.#pending);
    this.#remote?.close();
  }

  #inBackground(work: Promise<void> | undefined): void {
    if (work) this.#pending.add(work);
  }

  async #keep(record: ActionRecord, normalised: ActionRecord): Promise<void> {
    try {
      if (this.#writable) await this.#cache.store(normalised, record.outputs);
    } catch (error) {
      if (!this.#writable) return;
      this.#writable = false;
      const message = `cannot write to the cache in ${this.#cache.folder.root} (${systemErrorCode(error) ?? error})`;
      const hint = "the build goes on without it; set `RABI_CACHE_DIR` to another folder, or pass `--no-cache`";
      warnInPassing(this.#here.host, message, { hint });
    }
  }

  async #fits({ action, key, env }: Keyed<unknown>, record: ActionRecord): Promise<boolean> {
    const { roots, inspector } = this.#here;
    if (record.key !== key || !roots.fits(record.fixedRoots) || !staysWithin(action, record.outputs)) return false;
    return (
      "modifiedAt" in (await inspector.compare(record.found, env)) && !(await inspector.undeclaredChange(record.found))
    );
  }

  async #place(action: Action<unknown>, write: () => Promise<boolean>): Promise<boolean> {
    clearOutputs(action, false);
    if (await write()) {
      for (const folder of action.outputFolders ?? []) this.#here.host.files.isOwnFolder(folder);
      return true;
    }
    clearOutputs(action, false);
    return false;
  }
}
