import path from "node:path";
import { isSha256 } from "../../../base/digest.js";
import { statOf } from "../../../base/files/stamp.js";
import { isInside } from "../../../base/paths.js";
import type { Action } from "../../action.js";
import type { Digests } from "../../digests.js";
import { declaredOutputs } from "../../outputs.js";
import { type Blob, blobOf, type Digest } from "../blob.js";
import { encode } from "../messages.js";
import type { Places } from "./places.js";
import { NeedsThisMachine } from "./rejection.js";

type Folder = Map<string, Folder | { blob: Blob; isExecutable: boolean }>;

/** The files and folders that a worker is given, by their paths in the input root. */
export class InputTree {
  readonly #root: Folder = new Map();

  addFolder(place: string): Folder {
    let folder = this.#root;
    for (const name of place.split("/").filter((part) => part !== "." && part !== "")) {
      const known = folder.get(name);
      const inner: Folder = known instanceof Map ? known : new Map();
      folder.set(name, inner);
      folder = inner;
    }
    return folder;
  }

  addFile(place: string, blob: Blob, isExecutable = false): void {
    this.addFolder(path.dirname(place)).set(path.basename(place), { blob, isExecutable });
  }

  hasFile(place: string): boolean {
    const found = this.#at(place);
    return found !== undefined && !(found instanceof Map);
  }

  namesIn(place: string): string[] {
    const found = this.#at(place);
    return found instanceof Map ? [...found.keys()] : [];
  }

  /** Gives the root's digest, and every `Directory` message and file below it. */
  merkle(): { root: Digest; blobs: Blob[] } {
    const blobs: Blob[] = [];
    const digestOf = (folder: Folder): Digest => {
      const message = { files: [] as object[], directories: [] as object[] };
      for (const [name, entry] of [...folder].sort(([a], [b]) => compareBytes(a, b))) {
        if (entry instanceof Map) message.directories.push({ name, digest: digestOf(entry) });
        else {
          message.files.push({ name, digest: entry.blob.digest, isExecutable: entry.isExecutable });
          blobs.push(entry.blob);
        }
      }
      const blob = blobOf(encode("Directory", message));
      blobs.push(blob);
      return blob.digest;
    };
    return { root: digestOf(this.#root), blobs };
  }

  #at(place: string): ReturnType<Folder["get"]> {
    let found: ReturnType<Folder["get"]> = this.#root;
    for (const name of place.split("/")) found = found instanceof Map ? found.get(name) : undefined;
    return found;
  }
}

/** The order that the API asks for. JavaScript's own differs beyond the basic plane. */
export function compareBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** Makes the tree for an action that has been staged here. A symbolic link is sent as what it leads to. */
export async function inputTreeOf(
  action: Action<unknown>,
  foreseen: readonly string[],
  places: Places,
  digests: Digests,
): Promise<InputTree> {
  const tree = new InputTree();
  const written = action.files ?? {};
  const links = Object.entries(action.links ?? {});
  const folders = [...declaredOutputs(action).map(path.dirname), ...(action.outputFolders ?? [])];
  for (const file of new Set([
    ...action.inputs,
    ...foreseen,
    ...namedPaths(action),
    ...folders,
    ...(action.scratchFolders ?? []),
  ])) {
    const stats = places.inRoot(file) === undefined || file in written ? undefined : statOf(file);
    if (!stats?.isFile() && !stats?.isDirectory()) continue;
    const hash = stats.isFile() ? (await digests.input(file)).digest : undefined;
    // A file with no digest, such as an unreadable one, is left out; the trace tells whether that mattered.
    if (hash !== undefined && !isSha256(hash)) continue;
    const aliases = links.flatMap(([link, target]) => (isInside(file, target) ? link + file.slice(target.length) : []));
    for (const place of [file, ...aliases].flatMap((one) => places.inRoot(one) ?? [])) {
      if (hash === undefined) tree.addFolder(place);
      else tree.addFile(place, { digest: { hash, sizeBytes: stats.size }, source: file }, (stats.mode & 0o100) !== 0);
    }
  }
  for (const [file, text] of Object.entries(written)) {
    const place = places.inRoot(file);
    if (place === undefined || places.outward(text) !== text)
      throw new NeedsThisMachine(`rabi gives it a file, ${path.basename(file)}, that names folders of this machine`);
    tree.addFile(place, blobOf(Buffer.from(text)), text.startsWith("#!"));
  }
  return tree;
}

/** Gives whatever in the arguments could be a path, as in `-Iinclude`, `--library a=b` and `@flags`. */
function namedPaths({ commands }: Action<unknown>): string[] {
  return commands.flatMap(({ args, cwd }) => [
    cwd,
    ...args.flatMap((arg) => arg.split(/^-[A-Z]|[=,@]/)).map((part) => path.resolve(cwd, part)),
  ]);
}
