import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { setImmediate as yieldToOthers } from "node:timers/promises";

export interface Content {
  digest: string;
  /** Whether any of the texts that were looked for is in the file. */
  mentions: boolean;
}

const CHUNK_BYTES = 1024 * 1024;
const CHUNKS_A_TURN = 8;
const OVERLAP_BYTES = 8192;
// One buffer serves all readers: each is done with it before it yields.
const buffer = Buffer.allocUnsafe(OVERLAP_BYTES + CHUNK_BYTES);

/** Reads a file once, in bounded memory, for its SHA-256 and for whether it holds any of `texts`. */
export async function readContent(file: string, texts: readonly string[] = []): Promise<Content> {
  const hash = createHash("sha256");
  const descriptor = openSync(file, "r");
  let mentions = false;
  try {
    for (let offset = 0, turn = 1; ; turn++) {
      // Each read starts a little early, so that a text is seen across the border of two.
      const overlap = texts.length > 0 ? Math.min(offset, OVERLAP_BYTES) : 0;
      const size = readSync(descriptor, buffer, 0, overlap + CHUNK_BYTES, offset - overlap);
      if (size <= overlap) return { digest: hash.digest("hex"), mentions };
      const chunk = buffer.subarray(0, size);
      hash.update(chunk.subarray(overlap));
      mentions ||= texts.some((text) => chunk.includes(text));
      offset += size - overlap;
      if (turn % CHUNKS_A_TURN === 0) await yieldToOthers();
    }
  } finally {
    closeSync(descriptor);
  }
}
