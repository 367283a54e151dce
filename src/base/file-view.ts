import { type Dirent, lstatSync, readdirSync, readFileSync, type Stats } from "node:fs";
import { RabiError, systemErrorCode } from "./diagnostic.js";
import { realPathOf } from "./real-paths.js";
import { type Stamp, settledAt, stampOf, statOf } from "./stamp.js";
import { decodeText } from "./text.js";

export type PathKind = "file" | "folder" | "absent";

/** Everything that a build looked at. While all of it still holds, the same command has nothing to do. */
export interface Observations {
  stamps: Map<string, Stamp>;
  kinds: Map<string, PathKind>;
  listings: Map<string, string>;
  realPaths: Map<string, string>;
}

export function kindOf(stats: Stats | undefined): PathKind {
  if (!stats) return "absent";
  return stats.isDirectory() ? "folder" : "file";
}

/** A folder's entries in a fixed order; none for what is not a readable folder. */
export function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}

export function listingOf(entries: Dirent[]): string {
  return entries.map((entry) => (entry.isDirectory() ? `${entry.name}//` : entry.name)).join("/");
}

/**
 * The way to read anything that decides what a build does. It remembers what it was asked,
 * so a read that goes around it can leave a build stale. Paths are absolute.
 */
export class FileView {
  readonly #seen: Observations = { stamps: new Map(), kinds: new Map(), listings: new Map(), realPaths: new Map() };
  readonly #planInputs = new Set<string>();
  #repeatable = true;

  /** What was seen, unless something changed under the build or cannot be watched. */
  get observations(): Observations | undefined {
    return this.#repeatable ? this.#seen : undefined;
  }

  /** What was seen, whether or not the build can be repeated. */
  get seen(): Observations {
    return this.#seen;
  }

  /** Whether the file may have shaped the plan, and not only what some action made of it. */
  isPlanInput(file: string): boolean {
    return this.#planInputs.has(file);
  }

  /** For a caller that reads a file by itself, while an action's inputs or outputs watch it. */
  noteRead(file: string): void {
    this.#planInputs.add(file);
  }

  /** Takes over what another view has seen, as if this one had done the reading for the plan. */
  adopt(other: FileView): void {
    const { stamps, kinds, listings, realPaths } = other.#seen;
    for (const file of stamps.keys()) this.#planInputs.add(file);
    for (const [file, stamp] of stamps) this.#note(this.#seen.stamps, file, stamp);
    for (const [file, kind] of kinds) this.#note(this.#seen.kinds, file, kind);
    for (const [folder, listing] of listings) this.#note(this.#seen.listings, folder, listing);
    for (const [file, real] of realPaths) this.#note(this.#seen.realPaths, file, real);
    if (!other.#repeatable) this.distrust();
  }

  /** Says that the next build must look at everything again. */
  distrust(): void {
    this.#repeatable = false;
  }

  kind(file: string): PathKind {
    return this.#note(this.#seen.kinds, file, kindOf(statOf(file)));
  }

  isFile(file: string): boolean {
    return this.kind(file) === "file";
  }

  isFolder(file: string): boolean {
    return this.kind(file) === "folder";
  }

  isSymbolicLink(file: string): boolean {
    this.realPath(file);
    return statOf(file) !== undefined && lstatSync(file).isSymbolicLink();
  }

  realPath(file: string): string {
    return this.#note(this.#seen.realPaths, file, realPathOf(file));
  }

  list(folder: string): Dirent[] {
    const entries = entriesOf(folder);
    this.#note(this.#seen.listings, folder, listingOf(entries));
    return entries;
  }

  /** For a caller that depends on the file's content without reading it here. */
  stat(file: string): Stats | undefined {
    this.#planInputs.add(file);
    return this.statInput(file);
  }

  /** Like `stat`, for a file that only an action reads. */
  statInput(file: string): Stats | undefined {
    const stats = statOf(file);
    if (!stats?.isFile()) this.#planInputs.add(file);
    const stamp = stampOf(stats);
    if (this.#seen.stamps.get(file) === stamp) return stats;
    if (stats && settledAt(stats) >= Date.now()) this.distrust();
    this.#note(this.#seen.stamps, file, stamp);
    return stats;
  }

  /** Like `stat`, for a file that the build itself has just written. */
  statOwn(file: string): Stats | undefined {
    this.#planInputs.add(file);
    return this.statOutput(file);
  }

  /** Like `statOwn`, for a file that only actions read. */
  statOutput(file: string): Stats | undefined {
    const stats = statOf(file);
    this.#seen.stamps.set(file, stampOf(stats));
    if (this.#seen.kinds.has(file)) this.#seen.kinds.set(file, kindOf(stats));
    return stats;
  }

  /** Like `isFolder`, for one that the build may be about to make. */
  isOwnFolder(folder: string): boolean {
    const found = kindOf(statOf(folder)) === "folder";
    if (found) this.#seen.kinds.set(folder, "folder");
    return found;
  }

  /** The file's bytes, or undefined when there is no such file. */
  read(file: string): Buffer | undefined {
    this.#planInputs.add(file);
    return this.peek(file);
  }

  /** The file's text as an editor may have saved it; none when there is no such file. */
  text(file: string): string {
    return decodeText(this.read(file) ?? new Uint8Array());
  }

  /** Like `read`, for a caller that keeps its own account of what it took from the file. */
  peek(file: string): Buffer | undefined {
    if (!this.statInput(file)?.isFile()) return undefined;
    try {
      return readFileSync(file);
    } catch (error) {
      throw new RabiError(`cannot read ${file} (${systemErrorCode(error) ?? String(error)})`, {
        hint: "check that the file is there and that you may read it",
      });
    }
  }

  #note<Value>(known: Map<string, Value>, file: string, value: Value): Value {
    if ((known.get(file) ?? value) !== value) this.distrust();
    known.set(file, value);
    return value;
  }
}
