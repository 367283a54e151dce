import { type Dirent, readFileSync, type Stats } from "node:fs";
import { fsName } from "../byte-names.js";
import { RabiError, systemErrorCode } from "../diagnostic.js";
import { realPathOf } from "../real-paths.js";
import { decodeText } from "./decode.js";
import { ObservationTable, type SharedObservation } from "./observation-table.js";
import type { Aspect, Observations, PathKind } from "./observations.js";
import {
  ASPECTS,
  CHANGED_MIDWAY,
  changesIn,
  entriesOf,
  kindOf,
  linkTargetOf,
  listingOf,
  permissionsOf,
  stillHolds,
} from "./observations.js";
import { differOnlyByCtime, settledAt, stampOf, statOf } from "./stamp.js";

/**
 * Anything that decides what a build does is read through a view. The view remembers what it was asked,
 * so a read that goes around it can leave a build stale. Paths are absolute.
 */
export class FileView {
  readonly #table: ObservationTable;
  /** The value says whether the path was seen as an input, and not only as the build's own file. */
  #held: Map<SharedObservation, boolean> | undefined;
  #isTrusted = true;

  constructor(table = new ObservationTable()) {
    this.#table = table;
  }

  /** Gives what this view and its forks have seen, unless something changed under the build or cannot be watched. */
  get observations(): Observations | undefined {
    return this.#table.isRepeatable
      ? this.#table.all().map(({ aspect, file, state }) => ({ aspect, file, state }))
      : undefined;
  }

  /**
   * Like `observations`, but it gives a record even if the build cannot be repeated. A path that changed during the
   * build has its earlier state.
   */
  get seen(): Observations {
    const { superseded, hasUnseenWrites } = this.#table;
    // A watch must not take the build's own writes for a reason to build again.
    const earlier = hasUnseenWrites
      ? []
      : ASPECTS.flatMap((aspect) => [...superseded[aspect]].map(([file, state]) => ({ aspect, file, state })));
    const others = this.#table.all().filter(({ aspect, file }) => hasUnseenWrites || !superseded[aspect].has(file));
    return [...others.map(({ aspect, file, state }) => ({ aspect, file, state })), ...earlier];
  }

  /** Whether something that this very view has seen is known to have changed. */
  get isStale(): boolean {
    if (this.#held) for (const { isStale } of this.#held.keys()) if (isStale) return true;
    return !this.#isTrusted;
  }

  /** Gives a view for one part of the work, which can go stale by itself. */
  fork(): FileView {
    return new FileView(this.#table);
  }

  /** Tells whether a record still holds. If so, this view has seen all of it, as if it had done the reading. */
  confirm(record: Observations): boolean {
    if (!stillHolds(record)) return false;
    for (const { aspect, file, state } of record) this.#note(aspect, file, state);
    return true;
  }

  /** Looks again at what this very view has seen. */
  recheck(): void {
    for (const [observation] of changesIn([...(this.#held?.keys() ?? [])])) observation.isStale = true;
  }

  /** Begins another build: looks again at the paths that only the forks of this view have seen. */
  recheckForks(): void {
    const theirs = this.#table.all().filter((observation) => !observation.isStale && !this.#held?.has(observation));
    for (const [observation] of changesIn(theirs)) observation.isStale = true;
    this.#table.isRepeatable = true;
    this.#table.hasUnseenWrites = false;
    for (const aspect of ASPECTS) this.#table.superseded[aspect].clear();
  }

  /** Forgets what only this view has seen. */
  release(): void {
    for (const [observation, isInput] of this.#held ?? []) {
      if (isInput) observation.readers--;
      if (--observation.holders === 0) this.#table.forget(observation);
    }
    this.#held = undefined;
  }

  /** Takes over what another view has seen, as if this one had done the reading. */
  adopt(other: FileView): void {
    if (other.#table === this.#table) {
      for (const [observation, isInput] of other.#held ?? []) this.#hold(observation, isInput);
      this.#isTrusted &&= other.#isTrusted;
      return;
    }
    for (const { aspect, file, state, readers } of other.#table.all()) {
      if (readers > 0) this.#note(aspect, file, state);
      else this.#noteOwn(aspect, file, state);
    }
    if (!other.#table.isRepeatable) this.distrust();
    this.#table.hasUnseenWrites ||= other.#table.hasUnseenWrites;
    for (const aspect of ASPECTS)
      for (const [file, state] of other.#table.superseded[aspect]) this.#supersede(aspect, file, state);
  }

  /** Says that the next build must do this view's part again. */
  distrust(): void {
    this.#isTrusted = false;
    this.#table.isRepeatable = false;
  }

  /** Says that a path has changed since a tool looked at it, or may have. */
  noteChangedMidway(file: string): void {
    this.#supersede("stamp", file, CHANGED_MIDWAY);
  }

  noteUnseenWrites(): void {
    this.#table.hasUnseenWrites = true;
  }

  kind(file: string): PathKind {
    return this.#note("kind", file, kindOf(statOf(file)));
  }

  isFile(file: string): boolean {
    return this.kind(file) === "file";
  }

  isFolder(file: string): boolean {
    return this.kind(file) === "folder";
  }

  isSymbolicLink(file: string): boolean {
    return this.linkTarget(file) !== undefined;
  }

  /** Gives the text of a symbolic link, and undefined for anything else. */
  linkTarget(file: string): string | undefined {
    return this.#note("linkTarget", file, linkTargetOf(file) ?? "") || undefined;
  }

  /** Gives the permission bits of a file or folder, or -1 if there is none. */
  permissions(file: string): number {
    return Number(this.#note("permissions", file, String(permissionsOf(statOf(file)))));
  }

  realPath(file: string): string {
    return this.#note("realPath", file, realPathOf(file));
  }

  list(folder: string): Dirent[] {
    const entries = entriesOf(folder);
    this.#note("listing", folder, listingOf(entries));
    return entries;
  }

  /** Gives a file's status. The caller then depends on the file's content, as if it had read it here. */
  stat(file: string): Stats | undefined {
    const stats = statOf(file);
    const known = this.#table.get("stamp", file);
    const observation = this.#look("stamp", file, stampOf(stats));
    if (observation !== known && stats && settledAt(stats) >= Date.now()) {
      observation.isStale = true;
      this.#table.isRepeatable = false;
    }
    this.#hold(observation, true);
    return stats;
  }

  /** Like `stat`, for a file that the build itself writes. `isInput` says that another part of the build wrote it. */
  statOwn(file: string, isInput = false): Stats | undefined {
    const stats = statOf(file);
    this.#noteOwn("stamp", file, stampOf(stats), isInput);
    if (this.#table.get("kind", file)) this.#noteOwn("kind", file, kindOf(stats));
    return stats;
  }

  /** Like `linkTarget`, for a link that the build itself makes. */
  ownLinkTarget(file: string): string | undefined {
    const target = linkTargetOf(file);
    this.#noteOwn("linkTarget", file, target ?? "");
    return target;
  }

  /** Like `isFolder`, for one that the build may be about to make. */
  isOwnFolder(folder: string): boolean {
    const found = kindOf(statOf(folder)) === "folder";
    if (found) this.#noteOwn("kind", folder, "folder");
    return found;
  }

  /** Gives the file's bytes, or undefined when there is no such file. */
  read(file: string): Buffer | undefined {
    if (!this.stat(file)?.isFile()) return undefined;
    try {
      return readFileSync(fsName(file));
    } catch (error) {
      throw new RabiError(`cannot read ${file} (${systemErrorCode(error) ?? String(error)})`, {
        hint: "check that the file is there and that you may read it",
      });
    }
  }

  /** Gives the file's text, however an editor has encoded it. A missing file has an empty text. */
  text(file: string): string {
    return decodeText(this.read(file) ?? new Uint8Array());
  }

  #note<State extends string>(aspect: Aspect, file: string, state: State): State {
    this.#hold(this.#look(aspect, file, state), true);
    return state;
  }

  #look(aspect: Aspect, file: string, state: string): SharedObservation {
    const known = this.#table.get(aspect, file);
    if (known?.state === state) return known;
    if (known && known.readers > 0) this.#supersede(aspect, file, aspect === "stamp" ? CHANGED_MIDWAY : known.state);
    return this.#table.intern(aspect, file, state);
  }

  #supersede(aspect: Aspect, file: string, state: string): void {
    if (!this.#table.superseded[aspect].has(file)) this.#table.superseded[aspect].set(file, state);
  }

  /** A write by the build itself does not count as a change, unless another part of it has read what was there before. */
  #noteOwn(aspect: Aspect, file: string, state: string, isInput = false): void {
    const known = this.#table.get(aspect, file);
    if (known && known.state !== state) {
      const otherReaders = known.readers - Number(this.#held?.get(known) ?? false);
      if (otherReaders === 0 || (aspect === "stamp" && differOnlyByCtime(known.state, state))) known.state = state;
    }
    this.#hold(this.#table.intern(aspect, file, state), isInput);
  }

  #hold(observation: SharedObservation, isInput: boolean): void {
    this.#held ??= new Map();
    const wasInput = this.#held.get(observation);
    if (wasInput === undefined) observation.holders++;
    if (isInput && !wasInput) observation.readers++;
    this.#held.set(observation, isInput || wasInput === true);
  }
}
