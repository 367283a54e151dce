import { lstatSync } from "node:fs";
import path from "node:path";
import { reachable } from "../base/collections.js";
import { shortDigest } from "../base/digest.js";
import { FileView } from "../base/file-view.js";
import type { Environment, Host } from "../base/host.js";
import { isInside } from "../base/paths.js";
import { findProgram } from "../base/process.js";
import { ABSENT, settledAt, stampOf, statOf } from "../base/stamp.js";
import { filesBelow } from "../base/walk.js";
import type { Discovered } from "./action.js";
import type { Digests, FileState } from "./digests.js";
import type { PathRoots } from "./path-roots.js";
import type { DiscoveredState } from "./record.js";

/** A folder's larger files count by their stamp: it may hold data that no build should have to read. */
const LARGEST_READ_IN_FOLDER = 16 * 1024 * 1024;

type Summary = Omit<FileState, "stamp">;

export interface Measured {
  found: DiscoveredState;
  /** Whether all that the action is known to have read stayed the same from its start on. */
  steady: boolean;
  /** The same for its undeclared inputs. */
  undeclaredSteady: boolean;
}

/** The first input that is no longer as it was, in words; else the latest date among them all. */
export type Comparison = { difference: string } | { modifiedAt: number };

export interface Surroundings {
  host: Host;
  digests: Digests;
  roots: PathRoots;
  targetFolder: string;
  show(file: string): string;
}

/** Takes the measure of the inputs that an action revealed, and later compares them with what is there. */
export class InputInspector {
  readonly #around: Surroundings;
  /** A change to an undeclared file alone starts no work, so looking at one must not count as a read. */
  readonly #aside = new FileView();

  constructor(around: Surroundings) {
    this.#around = around;
  }

  async measure(discovered: Discovered, env: Environment, start: number): Promise<Measured> {
    let steady = !discovered.volatile;
    const table = async (
      names: readonly string[] | undefined,
      look: (name: string) => Summary | Promise<Summary>,
    ): Promise<Record<string, string>> => {
      const digests: [string, string][] = [];
      for (const name of names ?? []) {
        const { digest, since } = await look(name);
        digests.push([name, digest]);
        steady &&= since <= start;
      }
      return Object.fromEntries(digests);
    };
    const variables = (names: readonly string[] | undefined, relocatable: boolean): Record<string, string> =>
      Object.fromEntries((names ?? []).map((name) => [name, this.#variable(env[name], relocatable)]));
    const { files = [], alternatives = [], folders = [], follows = [] } = discovered;
    const found: DiscoveredState = {
      files: await table([...files, ...alternatives], (file) => this.#around.digests.input(file)),
      folders: await table(folders, (folder) => this.#folder(folder, false)),
      packageFolders: await table(discovered.packageFolders, (folder) => this.#folder(folder, true)),
      programs: await table(discovered.programs, (name) => this.#program(name)),
      variables: variables(discovered.variables, false),
      relocatableVariables: variables(discovered.relocatableVariables, true),
      follows,
    };
    // A file that was read and is gone now was removed under the action.
    steady &&= files.every((file) => found.files[file] !== ABSENT) && !this.#rerouted([...files, ...folders], start);
    if (discovered.undeclared === undefined) return { found, steady, undeclaredSteady: true };
    const { digest, since } = await this.#folder(discovered.undeclared, true, this.#aside);
    const undeclaredSteady = since <= start;
    found.undeclared = { folder: discovered.undeclared, digest: undeclaredSteady ? digest : "unknown" };
    return { found, steady, undeclaredSteady };
  }

  /** Leaves out the undeclared folder. */
  async compare(found: DiscoveredState, env: Environment): Promise<Comparison> {
    const { digests, show } = this.#around;
    for (const names of [found.variables, found.relocatableVariables]) {
      for (const [name, before] of Object.entries(names)) {
        const now = this.#variable(env[name], names === found.relocatableVariables);
        if (now !== before) return { difference: `the variable ${name} changed` };
      }
    }
    let modifiedAt = 0;
    for (const [file, before] of Object.entries(found.files)) {
      const now = await digests.input(file);
      modifiedAt = Math.max(modifiedAt, now.modifiedAt);
      if (now.digest === before) continue;
      const change = before === ABSENT ? "appeared" : now.digest === ABSENT ? "is gone" : "changed";
      return { difference: `${show(file)} ${change}` };
    }
    for (const folders of [found.folders, found.packageFolders]) {
      for (const [folder, before] of Object.entries(folders)) {
        const now = await this.#folder(folder, folders === found.packageFolders);
        modifiedAt = Math.max(modifiedAt, now.modifiedAt);
        if (now.digest !== before) return { difference: `a file in ${show(folder)} changed` };
      }
    }
    for (const [name, before] of Object.entries(found.programs)) {
      if ((await this.#program(name)).digest !== before) return { difference: `the program ${name} changed` };
    }
    return { modifiedAt };
  }

  /** The change in the undeclared folder, in words, if there is one. */
  async undeclaredChange({ undeclared }: DiscoveredState): Promise<string | undefined> {
    if (!undeclared || (await this.#folder(undeclared.folder, true, this.#aside)).digest === undeclared.digest) return;
    return `a file in ${this.#around.show(undeclared.folder)} changed, and may have been read`;
  }

  #variable(value: string | undefined, relocatable: boolean): string {
    // `constructor` is in every object, and in no environment.
    if (typeof value !== "string") return ABSENT;
    return shortDigest(relocatable ? this.#around.roots.normalise(value) : value);
  }

  #program(name: string): Summary | Promise<Summary> {
    const file = findProgram(this.#around.host, name);
    return file ? this.#around.digests.input(file) : { digest: ABSENT, since: 0, modifiedAt: 0 };
  }

  async #folder(folder: string, onePackage: boolean, view = this.#around.host.files): Promise<Summary> {
    const { digests, targetFolder } = this.#around;
    const entries: string[] = [];
    let [since, modifiedAt] = [0, 0];
    // Only its folder tells of a file that was removed.
    const onFolder = (inner: string): void => {
      const stats = isInside(inner, targetFolder) ? undefined : statOf(inner);
      since = Math.max(since, stats?.ctimeMs ?? 0);
    };
    for (const file of filesBelow(view, folder, { onePackage, except: targetFolder, onFolder })) {
      const stats = view.stat(file);
      const seen =
        stats && stats.size > LARGEST_READ_IN_FOLDER
          ? { digest: stampOf(stats), since: settledAt(stats), modifiedAt: stats.mtimeMs }
          : await digests.input(file, view);
      entries.push(path.relative(folder, file), seen.digest);
      since = Math.max(since, seen.since);
      modifiedAt = Math.max(modifiedAt, seen.modifiedAt);
    }
    return { digest: shortDigest(entries), since, modifiedAt };
  }

  /** Whether a link or a folder on the way to one of the paths was replaced, which leaves the file's own times old. */
  #rerouted(paths: readonly string[], start: number): boolean {
    const outside = paths.filter((file) => !isInside(file, this.#around.targetFolder));
    return reachable(outside, (place) => [path.dirname(place)]).some((place) => {
      const stats = statOf(place, lstatSync);
      if (!stats || stats.isFile()) return false;
      // A new entry moves both of a folder's times, and a new name only the one.
      return settledAt(stats) > start && (stats.isSymbolicLink() || stats.ctimeMs !== stats.mtimeMs);
    });
  }
}

/** What was looked at, without what was seen. Measuring it gives the same tables again while nothing has changed. */
export function namesOf(found: DiscoveredState): Discovered {
  return {
    alternatives: Object.keys(found.files),
    folders: Object.keys(found.folders),
    packageFolders: Object.keys(found.packageFolders),
    programs: Object.keys(found.programs),
    variables: Object.keys(found.variables),
    relocatableVariables: Object.keys(found.relocatableVariables),
    follows: found.follows,
    undeclared: found.undeclared?.folder,
  };
}
