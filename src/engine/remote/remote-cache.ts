// A key leaves out the inputs that only running the action reveals. So the entry under a key lists which inputs
// earlier runs read, and each result lies under a digest of the key and of what those inputs held.

import { verifiedJson, withChecksum } from "../../base/checksummed-json.js";
import { lazy } from "../../base/collections.js";
import { digestOf } from "../../base/digest.js";
import { statOf } from "../../base/files/stamp.js";
import { compareText } from "../../base/text.js";
import type { BuildView } from "../build-view.js";
import { namesOf } from "../input-inspector.js";
import type { Keyed } from "../key.js";
import { writeOutputs } from "../outputs.js";
import type { ActionRecord, InputNames } from "../record.js";
import type { OutputFile } from "./messages.js";
import { BadItem, type Server, ServerTrouble, warnOnce } from "./server.js";
import { openStore, type Store } from "./store.js";

export interface RemoteSettings extends Server {
  upload: boolean;
}

/** Which inputs one run read, and which roots its outputs name. */
interface Shape {
  names: InputNames;
  fixedRoots: string[];
}

export interface RemoteResult {
  record: ActionRecord;
  /** Writes the outputs. Gives false if any could not be had. */
  download(): Promise<boolean>;
}

/** This is in every key, so that another format's entries are never even seen. */
const FORMAT = "rabi remote 3";
const MOST_SHAPES_A_KEY = 8;

/** A team's results, on a cache server. All trouble with it is one warning. */
export class RemoteCache {
  readonly #here: BuildView;
  readonly #settings: RemoteSettings;
  readonly #open: () => Promise<Store>;
  #store: Store | undefined;

  constructor(here: BuildView, settings: RemoteSettings) {
    this.#here = here;
    this.#settings = settings;
    this.#open = lazy(async () => {
      this.#store = await openStore(settings, here.host.signal);
      return this.#store;
    });
  }

  /** `fits` has the last word on each result. */
  find(wanted: Keyed<unknown>, fits: (record: ActionRecord) => Promise<boolean>): Promise<RemoteResult | undefined> {
    const { roots, inspector } = this.#here;
    const { key } = wanted;
    return this.#attempt(async () => {
      const listed = await this.#read(entryKey(key));
      for (const { names, fixedRoots } of listed ? roots.parse<Shape[]>(listed.json).slice(0, MOST_SHAPES_A_KEY) : []) {
        const { found } = await inspector.measure(names, wanted, Number.POSITIVE_INFINITY);
        const entry = await this.#read(entryKey(key, roots.normaliseAll(found), roots.fix(fixedRoots)));
        if (!entry) continue;
        const record = roots.parse<ActionRecord>(entry.json);
        if (!isPortable(record) || !(await fits(record))) throw new BadItem("holds a result that is not its action's");
        return { record, download: () => this.#download(record, entry.files) };
      }
      return undefined;
    });
  }

  /** A result that was just made replaces the server's, which must have been of no use. */
  async offer(record: ActionRecord, justMade: boolean): Promise<void> {
    if (!this.#settings.upload || !isPortable(record)) return;
    const normalised = this.#here.roots.normaliseAll(record);
    const resultKey = entryKey(record.key, normalised.found, record.fixedRoots);
    await this.#attempt(async () => {
      if (justMade || !(await this.#read(resultKey).catch(unlessBad))) {
        const files = Object.entries(record.outputs).flatMap(([file, output], at) => {
          if (!("digest" in output)) return [];
          const digest = { hash: output.digest, sizeBytes: statOf(file)?.size ?? 0 };
          return { source: file, path: `output-${at}`, digest, isExecutable: output.executable ?? false };
        });
        await (await this.#open()).putFiles(files);
        await this.#write(resultKey, normalised, files);
      }
      await this.#list(record.key, { names: namesOf(normalised.found), fixedRoots: Object.keys(record.fixedRoots) });
    });
  }

  close(): void {
    this.#store?.close();
  }

  /** Two machines that do this at once may lose one's shape, which only costs a miss. */
  async #list(key: string, shape: Shape): Promise<void> {
    const listed = await this.#read(entryKey(key)).catch(unlessBad);
    const shapes = listed ? (JSON.parse(listed.json) as Shape[]) : [];
    if (shapes.some((other) => JSON.stringify(other) === JSON.stringify(shape))) return;
    await this.#write(entryKey(key), [shape, ...shapes].slice(0, MOST_SHAPES_A_KEY), []);
  }

  async #download({ outputs }: ActionRecord, files: OutputFile[]): Promise<boolean> {
    const sizes = new Map(files.map(({ digest }) => [digest?.hash, digest?.sizeBytes]));
    const get = async (file: string, digest: string, mode: number): Promise<true> => {
      await (await this.#open()).getFile({ hash: digest, sizeBytes: sizes.get(digest) ?? 0 }, file, mode);
      this.#here.digests.noteOwn(file, digest);
      return true;
    };
    const getOrWarn = async (...file: Parameters<typeof get>): Promise<boolean> =>
      (await this.#attempt(() => get(...file))) ?? false;
    return (await this.#attempt(() => writeOutputs(outputs, getOrWarn))) ?? false;
  }

  /** The checksum covers the key, so an entry that was damaged or moved is not believed. */
  async #read(key: string): Promise<{ json: string; files: OutputFile[] } | undefined> {
    const entry = await (await this.#open()).getEntry(key);
    if (!entry) return undefined;
    const json = verifiedJson(key, entry.note);
    if (json === undefined) throw new BadItem("holds a damaged entry");
    return { json, files: entry.files };
  }

  async #write(key: string, value: unknown, files: OutputFile[]): Promise<void> {
    await (await this.#open()).putEntry(key, { files, note: withChecksum(key, value) });
  }

  async #attempt<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    const { host } = this.#here;
    try {
      return await work();
    } catch (error) {
      // The next build is to try again what this one could not upload.
      if (this.#settings.upload) host.files.distrust();
      const trouble =
        error instanceof ServerTrouble || error instanceof BadItem ? error.message : "holds a damaged entry";
      warnOnce(
        host,
        "cache",
        this.#settings,
        trouble,
        "the build goes on, and makes by itself whatever it cannot fetch",
      );
      return undefined;
    }
  }
}

function entryKey(...parts: unknown[]): string {
  // Two checkouts list the same paths in different orders.
  const sorted = (_: string, value: unknown): unknown =>
    value && typeof value === "object" && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b)))
      : value;
  return digestOf(JSON.stringify([FORMAT, process.platform, process.arch, ...parts], sorted));
}

/** A symbolic link could lead anywhere on the machine that gets it. */
function isPortable({ sharing, outputs }: ActionRecord): boolean {
  return sharing === "anybody" && Object.values(outputs).every((output) => !("link" in output));
}

function unlessBad(error: unknown): undefined {
  if (error instanceof BadItem) return undefined;
  throw error;
}
