import { status } from "@grpc/grpc-js";
import { allEnded } from "../../../base/collections.js";
import { type Blob, type Chunks, chunksOf, type Digest, joined, lostFile, verified } from "../blob.js";
import { ServerTrouble } from "../server.js";
import { takingTurns } from "../turns.js";
import { readStream, writeStream } from "./byte-stream.js";
import type { Connection } from "./connection.js";
import { hasCode, requireOk } from "./status.js";

/** This is below gRPC's usual limit of 4 MiB a message. */
const LARGEST_BATCH = 2 * 1024 * 1024;
/** What a blob's digest and framing add to a batch. */
const BLOB_OVERHEAD = 128;
const MOST_DIGESTS_A_QUESTION = 10_000;
const MOST_AT_ONCE = 8;

/** Takes the content of a blob, which ends in an error unless it has the digest. */
export interface Download {
  digest: Digest;
  receive(chunks: Chunks): Promise<void>;
}

/** A server's content-addressable storage. Small blobs go in batches and large ones in streams. */
export class Cas {
  /** How many bytes of content have been sent and received. */
  readonly moved = { sent: 0, received: 0 };
  readonly #connection: Connection;
  readonly #sending = takingTurns(MOST_AT_ONCE);
  readonly #receiving = takingTurns(MOST_AT_ONCE);
  /** By hash: the blobs that the server has, or is being given. */
  readonly #held = new Map<string, Promise<void>>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Sends those that the server lacks. */
  async upload(blobs: readonly Blob[]): Promise<void> {
    const wanted = new Map(blobs.filter(({ digest }) => digest.sizeBytes > 0).map((blob) => [blob.digest.hash, blob]));
    const unknown = [...wanted.values()].filter(({ digest }) => !this.#held.has(digest.hash));
    const started = this.#sendMissing(unknown);
    for (const { digest } of unknown) {
      const sent = started.then((transfers) => transfers.get(digest.hash));
      this.#held.set(digest.hash, sent);
      sent.catch(() => this.#held.delete(digest.hash));
    }
    await allEnded([...wanted.keys()].map((hash) => this.#held.get(hash)));
  }

  /** Forgets that the server has these blobs, after it has said that it lacks one of them. */
  forget(blobs: readonly Blob[]): void {
    for (const { digest } of blobs) this.#held.delete(digest.hash);
  }

  async download(downloads: readonly Download[]): Promise<void> {
    const take = async ({ digest, receive }: Download, chunks: Chunks): Promise<void> => {
      await receive(verified(digest, chunks));
      this.moved.received += digest.sizeBytes;
      this.#held.set(digest.hash, Promise.resolve());
    };
    const { batches, large } = await this.#sorted(downloads.filter(({ digest }) => digest.sizeBytes > 0));
    await allEnded([
      ...downloads.map((one) => one.digest.sizeBytes <= 0 && take(one, [])),
      ...large.map((one) => this.#receiving(() => take(one, readStream(this.#connection, one.digest)))),
      ...batches.map((batch) =>
        this.#receiving(async () => {
          const found = await this.#readBatch(batch);
          for (const one of batch) {
            const data = found.get(one.digest.hash);
            if (!data) throw lostFile();
            await take(one, [data]);
          }
        }),
      ),
    ]);
  }

  /** Downloads blobs into memory. */
  async read(digests: readonly Digest[]): Promise<Buffer[]> {
    const contents: Buffer[] = [];
    const receiver =
      (at: number) =>
      async (chunks: Chunks): Promise<void> => {
        contents[at] = await joined(chunks);
      };
    await this.download(digests.map((digest, at) => ({ digest, receive: receiver(at) })));
    return contents;
  }

  /** Each transfer ends by itself, so a blob that is refused holds up no other action's. */
  async #sendMissing(blobs: readonly Blob[]): Promise<Map<string, Promise<void>>> {
    const connection = this.#connection;
    const missing = new Set<string>();
    for (let at = 0; at < blobs.length; at += MOST_DIGESTS_A_QUESTION) {
      const blobDigests = blobs.slice(at, at + MOST_DIGESTS_A_QUESTION).map(({ digest }) => digest);
      const bytes = blobDigests.length * BLOB_OVERHEAD;
      const answer = await connection.retrying(() =>
        connection.call("FindMissingBlobs", { blobDigests }, { bytes }).catch(withoutStorage),
      );
      for (const { hash } of answer.missingBlobDigests) missing.add(hash);
    }
    const transfers = new Map<string, Promise<void>>();
    if (missing.size === 0) return transfers;
    const start = (group: readonly Blob[], send: () => Promise<void>): void => {
      const sent = this.#sending(async () => {
        await send();
        this.moved.sent += sizeOf(group);
      });
      for (const { digest } of group) transfers.set(digest.hash, sent);
    };
    const { batches, large } = await this.#sorted(blobs.filter(({ digest }) => missing.has(digest.hash)));
    for (const batch of batches) start(batch, () => this.#writeBatch(batch));
    for (const blob of large) start([blob], () => writeStream(connection, blob));
    return transfers;
  }

  async #writeBatch(batch: readonly Blob[]): Promise<void> {
    const requests: object[] = [];
    for (const blob of batch) requests.push({ digest: blob.digest, data: await joined(chunksOf(blob)) });
    await this.#connection.retrying(async () => {
      const { responses } = await this.#connection.call("BatchUpdateBlobs", { requests }, { bytes: sizeOf(batch) });
      for (const response of responses) requireOk(response.status);
    });
  }

  #readBatch(batch: readonly Download[]): Promise<Map<string | undefined, Buffer>> {
    const digests = [...new Map(batch.map(({ digest }) => [digest.hash, digest])).values()];
    return this.#connection.retrying(async () => {
      const { responses } = await this.#connection.call("BatchReadBlobs", { digests }, { bytes: sizeOf(batch) });
      const found = responses.filter((response) => response.status?.code !== status.NOT_FOUND);
      for (const response of found) requireOk(response.status);
      return new Map(found.map(({ digest, data }) => [digest?.hash, data]));
    });
  }

  async #sorted<Item extends { digest: Digest }>(
    items: readonly Item[],
  ): Promise<{ batches: Item[][]; large: Item[] }> {
    const { cacheCapabilities } = await this.#connection.capabilities();
    const limit = Math.min(cacheCapabilities?.maxBatchTotalSizeBytes || LARGEST_BATCH, LARGEST_BATCH);
    const batches: Item[][] = [];
    const large: Item[] = [];
    let room = 0;
    for (const item of items) {
      const size = item.digest.sizeBytes + BLOB_OVERHEAD;
      if (size > limit / 2) large.push(item);
      else {
        if (size > room) [batches[batches.length], room] = [[], limit];
        batches.at(-1)?.push(item);
        room -= size;
      }
    }
    return { batches, large };
  }
}

function withoutStorage(error: unknown): never {
  if (!hasCode(error, status.UNIMPLEMENTED)) throw error;
  throw new ServerTrouble("stores no files (name the cluster's storage with `--remote-cache`)");
}

function sizeOf(items: readonly { digest: Digest }[]): number {
  return items.reduce((sum, { digest }) => sum + digest.sizeBytes, 0);
}
