import { createHash } from "node:crypto";
import { closeSync, createReadStream, openSync, writeFileSync } from "node:fs";
import { type ActionResultMessage, decodeActionResult, encodeActionResult } from "./action-result.js";
import { Channel, type Server } from "./channel.js";

/** One entry or file cannot be used, though the server can. */
export class BadItem extends Error {}

const LARGEST_ENTRY = 64 * 1024 * 1024;
const CHUNK_BYTES = 256 * 1024;

/** Bazel's HTTP cache protocol: results under `ac/`, and files under `cas/` by their SHA-256. */
export class Transfers {
  readonly #reading: Channel;
  /** Apart, so that a lookup never waits behind an upload, and a server that takes no uploads is still read. */
  readonly #writing: Channel;

  constructor(server: Server, signal: AbortSignal) {
    this.#reading = new Channel(server, signal);
    this.#writing = new Channel(server, signal);
  }

  async getEntry(key: string): Promise<ActionResultMessage | undefined> {
    const chunks: Buffer[] = [];
    const found = await this.#reading.get(`ac/${key}`, (body) =>
      take(body, LARGEST_ENTRY, (chunk) => chunks.push(chunk)),
    );
    try {
      return found && decodeActionResult(Buffer.concat(chunks));
    } catch {
      throw new BadItem("holds a damaged entry");
    }
  }

  putEntry(key: string, entry: ActionResultMessage): Promise<void> {
    const bytes = encodeActionResult(entry);
    return this.#writing.put(`ac/${key}`, { size: bytes.length, chunks: () => [bytes] });
  }

  /** Makes `file`, which must not exist. Throws unless it then has the digest. */
  async getFile(digest: string, size: number, file: string, mode: number): Promise<void> {
    const hash = createHash("sha256");
    const save = async (body: AsyncIterable<Buffer> | Buffer[]): Promise<true> => {
      const descriptor = onDisk(() => openSync(file, "wx", mode));
      try {
        return await take(body, size, (chunk) => {
          hash.update(chunk);
          onDisk(() => writeFileSync(descriptor, chunk));
        });
      } finally {
        closeSync(descriptor);
      }
    };
    // Servers differ on whether they hold the empty file.
    const found = await (size === 0 ? save([]) : this.#reading.get(`cas/${digest}`, save));
    if (!found) throw new BadItem("has lost a file of one of its results");
    if (hash.digest("hex") !== digest) throw new BadItem("sent a file that does not match its digest");
  }

  async putFile(digest: string, size: number, file: string): Promise<void> {
    if (size > 0) await this.#writing.put(`cas/${digest}`, { size, chunks: () => verified(file, digest) });
  }

  close(): void {
    this.#reading.close();
    this.#writing.close();
  }
}

async function take(
  body: AsyncIterable<Buffer> | Buffer[],
  limit: number,
  use: (chunk: Buffer) => void,
): Promise<true> {
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > limit) throw new BadItem("sent more than was asked for");
    use(chunk);
  }
  return true;
}

/** Holds back the end of a file that has changed, since a plain server would store it under the wrong name. */
async function* verified(file: string, digest: string): AsyncIterable<Buffer> {
  const hash = createHash("sha256");
  let held: Buffer | undefined;
  try {
    for await (const chunk of createReadStream(file, { highWaterMark: CHUNK_BYTES })) {
      if (held) yield held;
      held = chunk as Buffer;
      hash.update(held);
    }
  } catch {
    // The digest tells.
  }
  if (!held || hash.digest("hex") !== digest) throw new BadItem(`was not sent ${file}, which has changed`);
  yield held;
}

/** The disk's faults are not the server's. */
function onDisk<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new BadItem(`sent a file that cannot be saved (${(error as NodeJS.ErrnoException).code})`);
  }
}
