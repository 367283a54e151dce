import type { Blob, Digest } from "./blob.js";
import type { OutputFile } from "./messages.js";
import { type Server, speaksGrpc } from "./server.js";

/** An `ActionResult`, with rabi's own record in place of the standard output. */
export interface Entry {
  files: OutputFile[];
  note: string;
}

/** A remote cache, whatever its protocol: entries by key, and files by digest. */
export interface Store {
  getEntry(key: string): Promise<Entry | undefined>;
  putEntry(key: string, entry: Entry): Promise<void>;
  /** Throws unless `file` then has the digest. */
  getFile(digest: Digest, file: string, mode: number): Promise<void>;
  putFiles(blobs: readonly Blob[]): Promise<void>;
  close(): void;
}

export const LARGEST_ENTRY = 64 * 1024 * 1024;

/** Each protocol's libraries are loaded only here. */
export async function openStore(server: Server, signal: AbortSignal): Promise<Store> {
  if (speaksGrpc(server)) return new (await import("./grpc/grpc-store.js")).GrpcStore(server, signal);
  return (await import("./http/http-store.js")).openHttpStore(server, signal);
}
