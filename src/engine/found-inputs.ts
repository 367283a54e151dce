import path from "node:path";
import { shortDigest } from "../base/digest.js";
import { FileView } from "../base/file-view.js";
import type { Environment } from "../base/host.js";
import { ABSENT, settledAt, stampOf } from "../base/stamp.js";
import { filesBelow } from "../base/walk.js";
import type { Discovered } from "./action.js";
import type { Anchors } from "./anchors.js";
import type { Digests, Sighting } from "./digests.js";
import type { FoundInputs } from "./record.js";

/** A folder's larger files count by their stamp: it may hold data that no build should have to read. */
const LARGEST_READ_IN_FOLDER = 16 * 1024 * 1024;

type Summary = Pick<Sighting, "digest" | "since">;

export interface Measured {
  found: FoundInputs;
  /** Whether all that the action is known to have read stayed the same from its start on. */
  steady: boolean;
  /** The same for what it is suspected of having read. */
  suspectedSteady: boolean;
}

export interface Surroundings {
  files: FileView;
  digests: Digests;
  anchors: Anchors;
  targetFolder: string;
  show(file: string): string;
}

/** Takes the measure of the inputs that an action revealed, and later compares them with what is there. */
export class InputInspector {
  readonly #around: Surroundings;
  /** A change to a suspected file alone starts no work, so looking at one must not count as a read. */
  readonly #aside = new FileView();

  constructor(around: Surroundings) {
    this.#around = around;
  }

  async measure(discovered: Discovered, env: Environment, start: number): Promise<Measured> {
    let steady = !discovered.volatile;
    const table = async (
      names: readonly string[] | undefined,
      look: (name: string) => Promise<Summary>,
    ): Promise<Record<string, string>> => {
      const digests: Record<string, string> = {};
      for (const name of names ?? []) {
        const { digest, since } = await look(name);
        digests[name] = digest;
        steady &&= since <= start;
      }
      return digests;
    };
    const variables = (names: readonly string[] | undefined, relocatable: boolean): Record<string, string> =>
      Object.fromEntries((names ?? []).map((name) => [name, this.#variable(env[name], relocatable)]));
    const { files = [], alternatives = [] } = discovered;
    const found: FoundInputs = {
      files: await table([...files, ...alternatives], (file) => this.#around.digests.input(file)),
      folders: await table(discovered.folders, (folder) => this.#folder(folder, false)),
      packageFolders: await table(discovered.packageFolders, (folder) => this.#folder(folder, true)),
      variables: variables(discovered.variables, false),
      relocatableVariables: variables(discovered.relocatableVariables, true),
    };
    // A file that was read and is gone now was removed under the action.
    steady &&= files.every((file) => found.files[file] !== ABSENT);
    if (discovered.suspected === undefined) return { found, steady, suspectedSteady: true };
    const { digest, since } = await this.#folder(discovered.suspected, true, this.#aside);
    const suspectedSteady = since <= start;
    const touched = this.touched(found);
    found.suspected = { folder: discovered.suspected, digest: suspectedSteady ? digest : "unknown", touched };
    return { found, steady, suspectedSteady };
  }

  /** The first input that is no longer as it was, in words. `untouched` spares the suspected files. */
  async difference(found: FoundInputs, env: Environment, untouched: boolean): Promise<string | undefined> {
    const { digests, show } = this.#around;
    for (const [names, relocatable] of [
      [found.variables, false],
      [found.relocatableVariables, true],
    ] as const) {
      const name = Object.keys(names).find((name) => names[name] !== this.#variable(env[name], relocatable));
      if (name !== undefined) return `the variable ${name} changed`;
    }
    for (const [file, before] of Object.entries(found.files)) {
      const { digest } = await digests.input(file);
      if (digest === before) continue;
      return `${show(file)} ${before === ABSENT ? "appeared" : digest === ABSENT ? "is gone" : "changed"}`;
    }
    const { suspected } = found;
    const folders = [
      ...Object.entries(found.folders).map(([folder, digest]) => ({ folder, digest, onePackage: false })),
      ...Object.entries(found.packageFolders).map(([folder, digest]) => ({ folder, digest, onePackage: true })),
      ...(suspected && !untouched ? [{ ...suspected, onePackage: true, view: this.#aside }] : []),
    ];
    for (const entry of folders) {
      const now = await this.#folder(entry.folder, entry.onePackage, "view" in entry ? entry.view : undefined);
      if (now.digest !== entry.digest) return `a file in ${show(entry.folder)} changed`;
    }
    return undefined;
  }

  /** Changes when one of the found files is touched, whatever it then holds. */
  touched(found: FoundInputs): string {
    return shortDigest(Object.keys(found.files).map((file) => this.#around.files.stat(file)?.mtimeMs));
  }

  #variable(value: string | undefined, relocatable: boolean): string {
    return value === undefined ? ABSENT : shortDigest(relocatable ? this.#around.anchors.detach(value) : value);
  }

  async #folder(folder: string, onePackage: boolean, view = this.#around.files): Promise<Summary> {
    const { digests, targetFolder } = this.#around;
    const entries: string[] = [];
    let since = 0;
    for (const file of filesBelow(view, folder, { onePackage, except: targetFolder })) {
      const stats = view.stat(file);
      const large = stats && stats.size > LARGEST_READ_IN_FOLDER;
      const seen = large ? { digest: stampOf(stats), since: settledAt(stats) } : await digests.input(file, view);
      entries.push(path.relative(folder, file), seen.digest);
      since = Math.max(since, seen.since);
    }
    return { digest: shortDigest(entries), since };
  }
}
