import { hash } from "node:crypto";

/** Gives the SHA-256 in hexadecimal. */
export function digestOf(content: string | Uint8Array): string {
  return hash("sha256", content, "hex");
}

export function isSha256(text: string): boolean {
  return /^[0-9a-f]{64}$/.test(text);
}

/** A digest of any JSON value, short enough for a file name. */
export function shortDigest(value: unknown): string {
  return digestOf(JSON.stringify(value)).slice(0, 16);
}
