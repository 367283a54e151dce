import { hash } from "node:crypto";

/** SHA-256, in hexadecimal. */
export function digestOf(content: string | Uint8Array): string {
  return hash("sha256", content, "hex");
}

/** A digest of any JSON value, short enough for a file name. */
export function shortDigest(value: unknown): string {
  return digestOf(JSON.stringify(value)).slice(0, 16);
}
