// Content that is named by its digest, checked on its way out and on its way in.

import { createHash } from "node:crypto";
import { closeSync, createReadStream, openSync, writeFileSync } from "node:fs";
import { fsName } from "../../base/byte-names.js";
import { systemErrorCode } from "../../base/diagnostic.js";
import { digestOf } from "../../base/digest.js";
import { remove } from "../../base/write-file.js";
import { BadItem } from "./server.js";

/** The Remote Execution API's message `Digest`. */
export interface Digest {
  hash: string;
  sizeBytes: number;
}

export interface Blob {
  digest: Digest;
  /** The bytes, or the path of a file that had them. */
  source: Buffer | string;
}

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

const CHUNK_BYTES = 256 * 1024;

export function blobOf(bytes: Buffer): Blob {
  return { digest: { hash: digestOf(bytes), sizeBytes: bytes.length }, source: bytes };
}

/** Holds back the end of a file that has changed, since a plain server would store it under the wrong name. */
export async function* chunksOf({ digest, source }: Blob): AsyncIterable<Buffer> {
  if (typeof source !== "string") {
    for (let at = 0; at < source.length; at += CHUNK_BYTES) yield source.subarray(at, at + CHUNK_BYTES);
    return;
  }
  const hash = createHash("sha256");
  let held: Buffer | undefined;
  try {
    for await (const chunk of createReadStream(fsName(source), { highWaterMark: CHUNK_BYTES })) {
      if (held) yield held;
      held = chunk as Buffer;
      hash.update(held);
    }
  } catch {
    // A file that cannot be read fails the check of its digest below.
  }
  if (hash.digest("hex") !== digest.hash) throw new BadItem(`was not sent ${source}, which has changed`);
  if (held) yield held;
}

export async function* atMost(limit: number, chunks: Chunks): AsyncIterable<Buffer> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit) throw new BadItem("sent more than was asked for");
    yield chunk;
  }
}

/** Passes the chunks on, and ends in an error unless the content has the digest. */
export async function* verified({ hash, sizeBytes }: Digest, chunks: Chunks): AsyncIterable<Buffer> {
  const seen = createHash("sha256");
  for await (const chunk of atMost(sizeBytes, chunks)) {
    seen.update(chunk);
    yield chunk;
  }
  if (seen.digest("hex") !== hash) throw new BadItem("sent a file that does not match its digest");
}

export async function joined(chunks: Chunks): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const chunk of chunks) parts.push(chunk);
  return Buffer.concat(parts);
}

/** Replaces `file`, and never writes through a link at its place. */
export async function save(chunks: Chunks, file: string, mode: number): Promise<void> {
  onDisk(() => remove(file));
  const descriptor = onDisk(() => openSync(fsName(file), "wx", mode));
  try {
    for await (const chunk of chunks) onDisk(() => writeFileSync(descriptor, chunk));
  } finally {
    closeSync(descriptor);
  }
}

export class LostFile extends BadItem {}

export function lostFile(): LostFile {
  return new LostFile("has lost a file of one of its results");
}

/** The disk's faults are not the server's. */
function onDisk<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new BadItem(`sent a file that cannot be saved (${systemErrorCode(error)})`);
  }
}
