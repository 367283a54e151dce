import { allEnded } from "../../../base/collections.js";
import { atMost, type Blob, blobOf, type Chunks, chunksOf, joined, lostFile, save, verified } from "../blob.js";
import { decode, encode } from "../messages.js";
import type { Server } from "../server.js";
import { LARGEST_ENTRY, type Store } from "../store.js";
import { openAgent } from "./agent.js";
import { Channel } from "./channel.js";

/** Bazel's HTTP cache protocol: results under `ac/`, and files under `cas/` by their SHA-256. */
export async function openHttpStore(server: Server, signal: AbortSignal): Promise<Store> {
  const reading = new Channel(server, await openAgent(server), signal);
  // Uploads have their own channel, so that a lookup never waits behind an upload, and a server that takes no uploads
  // is still read.
  const writing = new Channel(server, await openAgent(server), signal);
  const put = (name: string, blob: Blob): Promise<void> =>
    writing.put(name, { size: blob.digest.sizeBytes, chunks: () => chunksOf(blob) });
  return {
    async getEntry(key) {
      const bytes = await reading.get(`ac/${key}`, (body) => joined(atMost(LARGEST_ENTRY, body)));
      const result = bytes && decode("ActionResult", bytes);
      return result && { files: result.outputFiles, note: String(result.stdoutRaw) };
    },
    putEntry: (key, { files, note }) =>
      put(`ac/${key}`, blobOf(encode("ActionResult", { outputFiles: files, stdoutRaw: Buffer.from(note) }))),
    async getFile(digest, file, mode) {
      const receive = (body: Chunks): Promise<true> => save(verified(digest, body), file, mode).then(() => true);
      // Servers differ on whether they hold the empty file.
      if (!(await (digest.sizeBytes === 0 ? receive([]) : reading.get(`cas/${digest.hash}`, receive))))
        throw lostFile();
    },
    async putFiles(blobs) {
      await allEnded(blobs.map((blob) => blob.digest.sizeBytes > 0 && put(`cas/${blob.digest.hash}`, blob)));
    },
    close() {
      reading.close();
      writing.close();
    },
  };
}
