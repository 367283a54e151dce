import { lstatSync } from "node:fs";
import path from "node:path";
import { unique } from "../base/collections.js";
import { findProgram } from "../base/command.js";
import { shortDigest } from "../base/digest.js";
import { ALL_VARIABLES, environmentValue } from "../base/environment.js";
import type { FileView } from "../base/files/file-view.js";
import { listingOf } from "../base/files/observations.js";
import { ABSENT, settledAt, stampOf, statOf } from "../base/files/stamp.js";
import { filesBelow } from "../base/files/walk.js";
import type { Environment, Host } from "../base/host.js";
import { displayPath, isInside, withAncestors } from "../base/paths.js";
import type { BuildFolders } from "./build-view.js";
import { isLocalPath } from "./build-view.js";
import type { Digests, FileState } from "./digests.js";
import type { PathRoots } from "./path-roots.js";
import type { InputKind, InputNames, InputStates } from "./record.js";

/** A larger file counts by its size and mtime if it is only asked about, or is a program or a library. */
const LARGEST_HASHED = 4 * 1024 * 1024;
const FOLDER = "folder";

type State = Pick<FileState, "digest" | "since">;

interface Surroundings extends BuildFolders {
  host: Host;
  digests: Digests;
  roots: PathRoots;
}

/** The action whose inputs are looked at. */
export interface Reader {
  id: string;
  /** The environment of its first command. */
  env: Environment;
  /** Gives the text of all its environment variables that its policy does not ignore. */
  wholeEnvironment(): string;
  /** The paths that it wrote itself. Such a write does not count as an edit during the action. */
  written?: ReadonlySet<string>;
}

const SUBJECTS: Record<InputKind, (shown: string) => string> = {
  variables: variableSubject,
  relocatableVariables: variableSubject,
  sharedVariables: variableSubject,
  files: (file) => file,
  lookups: (file) => file,
  listings: (folder) => `the list of files in ${folder}`,
  folders: (folder) => `a file in ${folder}`,
  packageFolders: (folder) => `a file in ${folder}`,
  programs: (name) => `the program ${name}`,
  toolFiles: (file) => file,
  modes: (file) => `the mode of ${file}`,
  executables: (file) => `the mode of ${file}`,
  links: (file) => `the link ${file}`,
};
const KINDS = Object.keys(SUBJECTS) as InputKind[];

/** Every action reads the same system files, so each is looked at once in a build, through a view of its own. */
export type SystemMemo = Map<string, { files: FileView; state: State | Promise<State> }>;

/** Takes the state of the inputs that an action revealed, and later compares it with what is there. */
export class InputInspector {
  readonly #around: Surroundings;
  readonly #memo: SystemMemo;

  constructor(around: Surroundings, memo: SystemMemo) {
    this.#around = around;
    this.#memo = memo;
  }

  /** Takes the state of each input. `unchanged` says that none of them has changed since `start`. */
  async measure(names: InputNames, reader: Reader, start: number): Promise<{ found: InputStates; unchanged: boolean }> {
    const found: InputStates = {};
    let unchanged = true;
    for (const kind of KINDS.filter((one) => names[one]?.length)) {
      const states: [string, string][] = [];
      for (const name of unique(names[kind] ?? []).sort()) {
        const { digest, since } = await (kind === "lookups"
          ? this.#recheckedLookup(name)
          : this.#state(kind, name, reader));
        states.push([name, digest]);
        if (since <= start || reader.written?.has(name)) continue;
        unchanged = false;
        if (path.isAbsolute(name)) this.#around.host.files.noteChangedMidway(name);
      }
      found[kind] = Object.fromEntries(states);
    }
    return {
      found,
      unchanged: unchanged && !this.#rerouted([...(names.files ?? []), ...(names.folders ?? [])], start),
    };
  }

  /** Describes the first input that is no longer as it was, if there is one. */
  async difference(found: InputStates, reader: Reader, purpose: "freshness" | "sharing"): Promise<string | undefined> {
    const { workspaceRoot } = this.#around;
    for (const kind of KINDS.filter((one) => one !== "sharedVariables" || purpose === "sharing")) {
      for (const [name, before] of Object.entries(found[kind] ?? {})) {
        const isPath = kind === "files" || kind === "lookups" || kind === "listings" || kind === "toolFiles";
        const isSystem = isPath && !isLocalPath(name, this.#around);
        const now = await (isSystem
          ? this.#once(kind + name, (own) => own.#state(kind, name, reader))
          : this.#state(kind, name, reader));
        if (now.digest === before) continue;
        const change = isPath ? changeOfPath(before, now.digest) : "changed";
        return `${SUBJECTS[kind](displayPath(name, workspaceRoot))} ${change}`;
      }
    }
    return undefined;
  }

  #state(kind: InputKind, name: string, reader: Reader): State | Promise<State> {
    const { host, digests, roots } = this.#around;
    if (kind === "files" || kind === "toolFiles") return digests.input(name);
    if (kind === "modes" || kind === "executables")
      return { digest: (host.files.permissions(name) & (kind === "modes" ? 0o7777 : 0o100)).toString(8), since: 0 };
    if (kind === "links") return { digest: shortDigest(roots.normalise(host.files.linkTarget(name) ?? "")), since: 0 };
    if (kind === "lookups") return this.#lookup(name);
    if (kind === "listings")
      return { digest: shortDigest(listingOf(host.files.list(name))), since: changedAt(name, reader) };
    if (kind === "folders" || kind === "packageFolders") return this.#folder(name, kind === "packageFolders", reader);
    if (kind === "programs") return this.#once(`program ${name}`, (own) => own.#program(name));
    return { digest: this.#variable(name, reader, kind !== "variables"), since: 0 };
  }

  #variable(name: string, { id, env, wholeEnvironment }: Reader, relocatable: boolean): string {
    const value = name === ALL_VARIABLES ? wholeEnvironment() : environmentValue(env, name);
    if (value === undefined) return ABSENT;
    // The digest is salted, so that no table of common values gives a weak one away.
    return shortDigest([id, name, relocatable ? this.#around.roots.normalise(value) : value]);
  }

  async #once(key: string, look: (inspector: InputInspector) => State | Promise<State>): Promise<State> {
    const { host, digests } = this.#around;
    let known = this.#memo.get(key);
    if (!known) {
      const files = host.files.fork();
      const around = { ...this.#around, host: { ...host, files }, digests: digests.through(files) };
      known = { files, state: look(new InputInspector(around, this.#memo)) };
      this.#memo.set(key, known);
    }
    const state = await known.state;
    host.files.adopt(known.files);
    return state;
  }

  #program(name: string): State | Promise<State> {
    const file = findProgram(this.#around.host, name);
    return file ? this.#fileOrSize(file) : { digest: ABSENT, since: 0 };
  }

  /** Like `#lookup`, at the cost of one `stat` while the path stays as it is. */
  #recheckedLookup(file: string): Promise<State> {
    const stats = statOf(file);
    if (isLocalPath(file, this.#around) || (stats?.isFile() && settledAt(stats) >= Date.now()))
      return this.#lookup(file);
    return this.#once(`${stats?.isDirectory() ? stats.ino : stampOf(stats)} ${file}`, (own) => own.#lookup(file));
  }

  async #lookup(file: string): Promise<State> {
    const { host, roots } = this.#around;
    const kind = host.files.kind(file);
    if (kind === "absent") return { digest: ABSENT, since: 0 };
    const state = kind === "file" ? await this.#fileOrSize(file) : { digest: FOLDER, since: 0 };
    const link = statOf(file, lstatSync);
    if (!link?.isSymbolicLink()) return state;
    // A tool may have followed the link by itself, and then read the file under its other name.
    const digest = shortDigest([state.digest, roots.normalise(roots.asNamed(host.files.realPath(file)))]);
    return {
      digest,
      since: isInside(file, this.#around.targetFolder) ? state.since : Math.max(state.since, settledAt(link)),
    };
  }

  #fileOrSize(file: string): State | Promise<State> {
    const { host, digests, workspaceRoot, targetFolder } = this.#around;
    const stats = isInside(file, targetFolder) ? undefined : host.files.stat(file);
    if (!stats || stats.size <= LARGEST_HASHED) return digests.input(file);
    // A package keeps the size and mtime of its files from machine to machine.
    const digest = isInside(file, workspaceRoot) ? stampOf(stats) : `${stats.size}:${stats.mtimeMs}`;
    return { digest, since: settledAt(stats) };
  }

  async #folder(folder: string, onePackage: boolean, reader: Reader): Promise<State> {
    const { host, digests, targetFolder } = this.#around;
    const entries: string[] = [];
    let since = 0;
    // A file that was removed shows only in its folder's ctime.
    const onFolder = (inner: string): void => {
      if (!isInside(inner, targetFolder)) since = Math.max(since, changedAt(inner, reader));
    };
    for (const file of filesBelow(host.files, folder, { onePackage, except: targetFolder, onFolder })) {
      const stats = host.files.stat(file);
      const isLarge = stats && stats.size > 4 * LARGEST_HASHED;
      const state = isLarge ? { digest: stampOf(stats), since: settledAt(stats) } : await digests.input(file);
      entries.push(path.relative(folder, file), state.digest);
      if (!reader.written?.has(file)) since = Math.max(since, state.since);
    }
    return { digest: shortDigest(entries), since };
  }

  /** Whether a link or a folder on the way to one of the paths was replaced, which leaves the file's own times old. */
  #rerouted(paths: readonly string[], start: number): boolean {
    const outside = paths.filter((file) => !isInside(file, this.#around.targetFolder));
    return [...withAncestors(outside)].some((place) => {
      const stats = statOf(place, lstatSync);
      if (!stats || stats.isFile()) return false;
      // A new entry moves a folder's mtime and ctime alike, while a rename of the folder moves only its ctime.
      return settledAt(stats) > start && (stats.isSymbolicLink() || stats.ctimeMs !== stats.mtimeMs);
    });
  }
}

/** Gives the time when a folder's entries last changed, or 0 if the action changed them itself. */
function changedAt(folder: string, { written = new Set() }: Reader): number {
  return [...written].some((file) => path.dirname(file) === folder) ? 0 : (statOf(folder)?.ctimeMs ?? 0);
}

function changeOfPath(before: string, now: string): string {
  if (before === ABSENT) return "appeared";
  return now === ABSENT ? "is gone" : "changed";
}

function variableSubject(name: string): string {
  if (name === ALL_VARIABLES) return "the environment, all of which it could read,";
  return name.startsWith("=") ? name.slice(1) : `the variable ${name}`;
}

/**
 * Gives the names of the inputs without their states. Measuring them gives the same states again while nothing has
 * changed.
 */
export function namesOf(found: InputStates): InputNames {
  return Object.fromEntries(KINDS.flatMap((kind) => (found[kind] ? [[kind, Object.keys(found[kind])]] : [])));
}

export function joinedNames(...all: InputNames[]): InputNames {
  return Object.fromEntries(KINDS.map((kind) => [kind, all.flatMap((names) => names[kind] ?? [])]));
}
