import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { setImmediate as yieldToOthers } from "node:timers/promises";
import { fsName } from "../base/byte-names.js";

export interface Content {
  digest: string;
  /** The texts that were looked for and found. */
  mentioned: string[];
}

const CHUNK_BYTES = 1024 * 1024;
const CHUNKS_A_TURN = 8;
const OVERLAP_BYTES = 8192;
// One buffer serves all readers: each is done with it before it yields.
const buffer = Buffer.allocUnsafe(OVERLAP_BYTES + CHUNK_BYTES);

/** Reads a file once, in bounded memory, to hash it and to search it for `texts`. */
export async function readContent(file: string, texts: readonly string[] = []): Promise<Content> {
  const descriptor = openSync(fsName(file), "r");
  const hash = createHash("sha256");
  const mentioned = new Set<string>();
  const shortestFirst = [...texts].sort((one, other) => one.length - other.length);
  try {
    for (let offset = 0, turn = 1; ; turn++) {
      // Each read starts a little early, so that a text is seen across the border of two.
      const overlap = texts.length > 0 ? Math.min(offset, OVERLAP_BYTES) : 0;
      const chunk = buffer.subarray(0, readSync(descriptor, buffer, 0, overlap + CHUNK_BYTES, offset - overlap));
      if (chunk.length <= overlap) return { digest: hash.digest("hex"), mentioned: [...mentioned] };
      for (const text of shortestFirst) {
        // A text cannot be there without a shorter one that is part of it, and a search costs half as much as the hash.
        const mayBeThere = texts.every((part) => part === text || mentioned.has(part) || !text.includes(part));
        if (mayBeThere && !mentioned.has(text) && chunk.includes(text)) mentioned.add(text);
      }
      hash.update(chunk.subarray(overlap));
      offset += chunk.length - overlap;
      if (turn % CHUNKS_A_TURN === 0) await yieldToOthers();
    }
  } finally {
    closeSync(descriptor);
  }
}
