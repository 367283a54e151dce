import { randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";

/** A name beside `file` that no other process uses. */
export function temporaryName(file: string): string {
  return path.join(path.dirname(file), `.${randomUUID()}.tmp`);
}

/** Readers see the old content or the new, never a part. Makes the folder if need be. */
export function writeAtomically(file: string, content: string | Uint8Array, mode?: number): void {
  mkdirSync(path.dirname(file), { recursive: true });
  const temporary = temporaryName(file);
  try {
    writeFileSync(temporary, content, { mode });
    renameSync(temporary, file);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}

/** Leaves a file with this content untouched, so that its stamp stays. */
export function writeIfChanged(file: string, content: string | Uint8Array, mode?: number): void {
  try {
    if (readFileSync(file).equals(Buffer.from(content))) return;
  } catch {
    // Not there yet.
  }
  writeAtomically(file, content, mode);
}
