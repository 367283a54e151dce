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
const START_LENGTH = 7;
const OVERLAP_BYTES = 8192;
// One buffer serves all readers: each is done with it before it yields.
const buffer = Buffer.allocUnsafe(OVERLAP_BYTES + CHUNK_BYTES);

const grouped = new WeakMap<readonly string[], [start: string, group: string[]][]>();

/** Reads a file once, in bounded memory, for its SHA-256 and for which it holds of `texts`. */
export async function readContent(file: string, texts: readonly string[] = []): Promise<Content> {
  const groups = grouped.get(texts) ?? byStart(texts);
  grouped.set(texts, groups);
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
      for (const [start, group] of groups) {
        const first = chunk.indexOf(start);
        if (first >= 0) for (const text of group) if (chunk.includes(text, first)) mentioned.add(text);
      }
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
    const start = text.slice(0, START_LENGTH);
    groups.set(start, [...(groups.get(start) ?? []), text]);
  }
  return [...groups.values()].map((group) => {
    const characters = [...(group[0] ?? "")];
    while (!group.every((text) => text.startsWith(characters.join("")))) characters.pop();
    return [characters.join(""), group];
  });
}
