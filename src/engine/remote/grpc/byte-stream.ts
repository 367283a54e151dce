// Moves one large blob, and after a lost stream goes on from where that ended.

import { randomUUID } from "node:crypto";
import { type Blob, chunksOf, type Digest, lostFile } from "../blob.js";
import { BadItem } from "../server.js";
import type { Connection } from "./connection.js";
import { unlessNotFound } from "./status.js";

export async function* readStream(connection: Connection, digest: Digest): AsyncIterable<Buffer> {
  const resourceName = resourceOf(connection, digest);
  let readOffset = 0;
  let stream: AsyncIterator<{ data: Buffer }> | undefined;
  const next = async (): Promise<IteratorResult<{ data: Buffer }> | undefined> => {
    stream ??= connection.stream("Read", { resourceName, readOffset })[Symbol.asyncIterator]();
    return stream.next().catch((error: unknown) => {
      stream = undefined;
      return unlessNotFound(error);
    });
  };
  try {
    for (;;) {
      const step = await connection.retrying(next);
      if (!step) throw lostFile();
      if (step.done) return;
      readOffset += step.value.data.length;
      yield step.value.data;
    }
  } finally {
    await stream?.return?.();
  }
}

export async function writeStream(connection: Connection, blob: Blob): Promise<void> {
  const size = blob.digest.sizeBytes;
  let resourceName: string | undefined;
  await connection.retrying(async () => {
    const earlier = resourceName
      ? await connection.call("QueryWriteStatus", { resourceName }).catch(() => undefined)
      : undefined;
    if (earlier?.complete) return;
    const from = earlier && earlier.committedSize < size ? earlier.committedSize : 0;
    if (!resourceName || from === 0) resourceName = resourceOf(connection, blob.digest, `uploads/${randomUUID()}`);
    const { committedSize } = await connection.write(writeRequests(resourceName, blob, from));
    if (committedSize !== size) throw new BadItem("took only a part of a file");
  });
}

async function* writeRequests(resourceName: string, blob: Blob, from: number): AsyncIterable<object> {
  let end = 0;
  for await (const chunk of chunksOf(blob)) {
    const data = chunk.subarray(Math.max(0, from - end));
    end += chunk.length;
    const finishWrite = end === blob.digest.sizeBytes;
    if (data.length > 0) yield { resourceName, writeOffset: end - data.length, finishWrite, data };
  }
}

function resourceOf({ instance }: Connection, { hash, sizeBytes }: Digest, upload = ""): string {
  return [instance, upload, `blobs/${hash}/${sizeBytes}`].filter(Boolean).join("/");
}
