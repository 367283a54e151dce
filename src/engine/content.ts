import { createHash, type Hash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { setImmediate as yieldToOthers } from "node:timers/promises";
import { fsName } from "../base/byte-names.js";
import { addTo, memoizeWeakly } from "../base/collections.js";
import { digestOf } from "../base/digest.js";

export interface Content {
  digest: string;
  /** Those of the texts that were looked for that are in the file. */
  mentioned: string[];
}

const CHUNK_BYTES = 1024 * 1024;
const CHUNKS_A_TURN = 8;
const START_LENGTH = 7;
const OVERLAP_BYTES = 8192;
// One buffer serves all readers: each is done with it before it yields.
const buffer = Buffer.allocUnsafe(OVERLAP_BYTES + CHUNK_BYTES);

const SPARE = Buffer.alloc(1);
const grouped = memoizeWeakly(byStart);

/** Reads a file once, in bounded memory, for its SHA-256 and for which it holds of `texts`. */
export async function readContent(file: string, texts: readonly string[] = []): Promise<Content> {
  const groups = texts.length > 0 ? grouped(texts) : [];
  const descriptor = openSync(fsName(file), "r");
  let hash: Hash | undefined;
  const mentioned = new Set<string>();
  try {
    for (let offset = 0, turn = 1; ; turn++) {
      // Each read starts a little early, so that a text is seen across the border of two.
      const overlap = texts.length > 0 ? Math.min(offset, OVERLAP_BYTES) : 0;
      const size = readSync(descriptor, buffer, 0, overlap + CHUNK_BYTES, offset - overlap);
      const chunk = buffer.subarray(0, size);
      for (const [start, group] of groups) {
        const first = chunk.indexOf(start);
        if (first >= 0) for (const text of group) if (chunk.includes(text, first)) mentioned.add(text);
      }
      const isLast = size < overlap + CHUNK_BYTES && readSync(descriptor, SPARE, 0, 1, offset - overlap + size) === 0;
      if (isLast && !hash) return { digest: digestOf(chunk), mentioned: [...mentioned] };
      hash ??= createHash("sha256");
      hash.update(chunk.subarray(overlap));
      if (isLast) return { digest: hash.digest("hex"), mentioned: [...mentioned] };
      offset += size - overlap;
      if (turn % CHUNKS_A_TURN === 0) await yieldToOthers();
    }
  } finally {
    closeSync(descriptor);
  }
}

/** A search costs as much as the digest, so paths that begin alike share one, for all that they have in common. */
function byStart(texts: readonly string[]): [start: string, group: string[]][] {
  const groups = new Map<string, string[]>();
  for (const text of texts) {
    addTo(groups, text.slice(0, START_LENGTH), text);
  }
  return [...groups.values()].map((group) => {
    const characters = [...(group[0] ?? "")];
    while (!group.every((text) => text.startsWith(characters.join("")))) characters.pop();
    return [characters.join(""), group];
  });
}
