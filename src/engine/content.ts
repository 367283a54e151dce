import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { setImmediate as yieldToOthers } from "node:timers/promises";

export interface Content {
  digest: string;
  /** Those of the texts that were looked for that are in the file. */
  mentioned: string[];
}

const CHUNK_BYTES = 1024 * 1024;
const CHUNKS_A_TURN = 8;
const OVERLAP_BYTES = 8192;
// One buffer serves all readers: each is done with it before it yields.
const buffer = Buffer.allocUnsafe(OVERLAP_BYTES + CHUNK_BYTES);

/** Reads a file once, in bounded memory, for its SHA-256 and for which it holds of `texts`. */
export async function readContent(file: string, texts: readonly string[] = []): Promise<Content> {
  const hash = createHash("sha256");
  const descriptor = openSync(file, "r");
  const mentioned = new Set<string>();
  try {
    for (let offset = 0, turn = 1; ; turn++) {
      // Each read starts a little early, so that a text is seen across the border of two.
      const overlap = texts.length > 0 ? Math.min(offset, OVERLAP_BYTES) : 0;
      const size = readSync(descriptor, buffer, 0, overlap + CHUNK_BYTES, offset - overlap);
      if (size <= overlap) return { digest: hash.digest("hex"), mentioned: [...mentioned] };
      const chunk = buffer.subarray(0, size);
      hash.update(chunk.subarray(overlap));
      for (const text of texts) if (!mentioned.has(text) && chunk.includes(text)) mentioned.add(text);
      offset += size - overlap;
      if (turn % CHUNKS_A_TURN === 0) await yieldToOthers();
    }
  } finally {
    closeSync(descriptor);
  }
}
