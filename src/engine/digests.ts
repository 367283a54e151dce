import { randomUUID } from "node:crypto";
import { systemErrorCode } from "../base/diagnostic.js";
import type { FileView } from "../base/files/file-view.js";
import { ABSENT, type Stamp, settledAt, stampOf, statOf } from "../base/files/stamp.js";
import { type Content, readContent } from "./content.js";
import type { DigestStore, KnownDigest } from "./digest-store.js";

const FOLDER = "folder";
const OWN = "own";
const UNREADABLE = "unreadable";
/** Smaller inputs are so many that loading their digests would cost more than reading those that a build needs. */
const SMALLEST_SHARED_BYTES = 512 * 1024;
const UNREAD = "unread-";

/** Whether a digest is only a name that `noteUnread` gave to a file. */
export function isUnread(digest: string): boolean {
  return digest.startsWith(UNREAD);
}

/** What is at a path now. */
export interface FileState {
  /**
   * The digest of the content. It may also be the name of an unread output, `absent`, `folder`, or why the file cannot
   * be read.
   */
  digest: string;
  stamp: Stamp;
  /** A time since which the path is known to have been as it is. */
  since: number;
}

export interface DigestStores {
  /** The target folder's store. */
  own: DigestStore;
  /**
   * The user's store. It is for large inputs such as the standard library, which every new checkout would otherwise
   * read again.
   */
  shared?: DigestStore | undefined;
}

/** Digests of files, as one part of a build sees them. */
export class Digests {
  readonly #files: FileView;
  readonly #store: DigestStore;
  readonly #sharedStore: DigestStore | undefined;

  constructor(files: FileView, { own, shared }: DigestStores) {
    this.#files = files;
    this.#store = own;
    this.#sharedStore = shared;
  }

  through(files: FileView): Digests {
    return new Digests(files, { own: this.#store, shared: this.#sharedStore });
  }

  /** Looks at something that the build reads. */
  async input(file: string): Promise<FileState> {
    const known = this.#store.get(file);
    if (known?.writtenAt !== undefined) return this.#ownInput(file, known, known.writtenAt);
    const stats = this.#files.stat(file);
    if (!stats) return { digest: ABSENT, stamp: ABSENT, since: 0 };
    if (!stats.isFile()) return { digest: FOLDER, stamp: FOLDER, since: 0 };
    const stamp = stampOf(stats);

    if (known?.stamp === stamp) return { digest: known.digest, stamp, since: settledAt(stats) };
    const shared = stats.size >= SMALLEST_SHARED_BYTES ? this.#sharedStore : undefined;
    const elsewhere = shared?.get(file);
    if (elsewhere?.stamp === stamp) {
      this.#store.set(file, { stamp, digest: elsewhere.digest });
      return { digest: elsewhere.digest, stamp, since: settledAt(stats) };
    }
    // A file edited within this tick of the clock could change again under the same stamp.
    const settled = settledAt(stats) < Date.now();
    const digest = await (settled
      ? this.#store.readOnce(`${stamp}:${file}`, () => digestOrFailure(file))
      : digestOrFailure(file));
    if (stampOf(statOf(file)) !== stamp) return { digest, stamp, since: Number.POSITIVE_INFINITY };
    if (settled && !digest.startsWith(UNREADABLE))
      for (const store of [this.#store, shared]) store?.set(file, { stamp, digest });
    return { digest, stamp, since: settledAt(stats) };
  }

  /** Gives the digest of something that an earlier build wrote. */
  async output(file: string): Promise<string> {
    return this.knownOutput(file) ?? (await this.readOwn(file)).digest;
  }

  /** Like `output`, but it gives undefined if the file would have to be read. */
  knownOutput(file: string): string | undefined {
    const stats = this.#files.statOwn(file);
    if (!stats?.isFile()) return ABSENT;
    const known = this.#store.get(file);
    return known?.stamp === stampOf(stats) ? known.digest : undefined;
  }

  /** Reads a file that the build has just written, looking for `texts` in it on the way. */
  async readOwn(file: string, texts?: readonly string[]): Promise<Content> {
    const stamp = stampOf(this.#files.statOwn(file));
    const content = await readContent(file, texts);
    this.#store.set(file, { stamp, digest: content.digest, writtenAt: this.#writtenAt(file, content.digest) });
    return content;
  }

  /** Takes note of a file that the build has just written, with content that it knows. */
  noteOwn(file: string, digest: string): void {
    const stamp = stampOf(this.#files.statOwn(file));
    this.#store.set(file, { stamp, digest, writtenAt: this.#writtenAt(file, digest) });
  }

  /** Gives a file that the build has just written a name in the place of its digest. The name holds while its stamp does. */
  noteUnread(file: string): string {
    const name = UNREAD + randomUUID();
    this.noteOwn(file, name);
    return name;
  }

  /**
   * Looks at an input that this build wrote. Only its content counts, since a tool may hard-link a finished output,
   * which changes the stamp.
   */
  async #ownInput(file: string, known: KnownDigest, writtenAt: number): Promise<FileState> {
    const stats = this.#files.statOwn(file, true);
    const stamp = stampOf(stats);
    const digest = stamp === known.stamp ? known.digest : stats ? await digestOrFailure(file) : ABSENT;
    if (digest !== known.digest) {
      this.#files.distrust();
      return { digest, stamp, since: Number.POSITIVE_INFINITY };
    }
    if (stamp !== known.stamp) this.#store.set(file, { ...known, stamp });
    return { digest, stamp: OWN, since: writtenAt };
  }

  #writtenAt(file: string, digest: string): number {
    const known = this.#store.get(file);
    return (known?.digest === digest ? known.writtenAt : undefined) ?? Date.now();
  }
}

async function digestOrFailure(file: string): Promise<string> {
  try {
    return (await readContent(file)).digest;
  } catch (error) {
    return `${UNREADABLE}: ${systemErrorCode(error)}`;
  }
}
