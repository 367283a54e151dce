import { randomUUID } from "node:crypto";
import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  lstatSync,
  mkdirSync,
  type OpenMode,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { unlink } from "node:fs/promises";
import path from "node:path";
import { statOf } from "./files/stamp.js";

/** A name beside `file` that no other process uses. */
export function temporaryName(file: string): string {
  return path.join(path.dirname(file), `.${randomUUID()}.tmp`);
}

export function withOpen<Result>(file: string, flags: OpenMode, use: (descriptor: number) => Result): Result {
  const descriptor = openSync(file, flags);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Readers see the old file or the one that `create` makes, never a part. Makes the folder if need be. */
export function replaceFile(file: string, create: (temporary: string) => void): void {
  const temporary = temporaryName(file);
  makeFolder(path.dirname(file));
  try {
    create(temporary);
    renameSync(temporary, file);
  } finally {
    // It also stays when both names are links to one file.
    remove(temporary);
  }
}

/** Readers never see a part, but may for a moment find no file. `create` may wait, and another thread frees the old one. */
export async function replaceLargeFile(file: string, create: (temporary: string) => Promise<void>): Promise<void> {
  const [temporary, old] = [temporaryName(file), temporaryName(file)];
  makeFolder(path.dirname(file));
  try {
    await create(temporary);
    // ext4 writes a file to the disk at once when it takes another's place. A folder stays, for the rename to refuse.
    const isTaken = statOf(file, lstatSync)?.isFile();
    if (isTaken) renameSync(file, old);
    renameSync(temporary, file);
    // Windows keeps a program while it runs.
    if (isTaken) await unlink(old).catch(() => {});
  } catch (error) {
    for (const name of [temporary, old]) remove(name);
    throw error;
  }
}

export function writeAtomically(file: string, content: string | Uint8Array, mode?: number): void {
  replaceFile(file, (temporary) => writeFileSync(temporary, content, { mode }));
}

/** For a file that readers can do without. ext4 writes a file to the disk at once when it takes another's place. */
export function writeAnew(file: string, content: string | Uint8Array): void {
  replaceFile(file, (temporary) => {
    writeFileSync(temporary, content);
    remove(file);
  });
}

/** For a file that only saves time. False if it could not be written. */
export function tryWriteAnew(file: string, content: string | Uint8Array): boolean {
  try {
    writeAnew(file, content);
    return true;
  } catch {
    return false;
  }
}

/** Leaves a file with this content untouched, so that its stamp stays. */
export function writeIfChanged(file: string, content: string | Uint8Array, mode?: number): void {
  try {
    if (statOf(file) && readFileSync(file).equals(Buffer.from(content))) return;
  } catch {
    // Writing says what is wrong with it.
  }
  writeAtomically(file, content, mode);
}

/** Takes away whatever is there. `rmSync` learns what it has from failed calls, whose errors cost more than the calls. */
export function remove(file: string): void {
  const stats = statOf(file, lstatSync);
  try {
    if (stats?.isDirectory()) removeFolder(file);
    else if (stats) unlinkSync(file);
  } catch {
    // It copes with files that come and go meanwhile, and with names that are not UTF-8.
    rmSync(file, { force: true, recursive: true });
  }
}

function removeFolder(folder: string): void {
  for (const entry of readdirSync(folder, { withFileTypes: true }))
    (entry.isDirectory() ? removeFolder : unlinkSync)(path.join(folder, entry.name));
  rmdirSync(folder);
}

export function makeFolder(folder: string): void {
  if (!statOf(folder)?.isDirectory()) mkdirSync(folder, { recursive: true });
}

/** For a file of the user's: replacing it must not break a link to it, nor get around its permissions. */
export function rewriteFile(name: string, content: string | Uint8Array): void {
  const file = realpathSync(name);
  accessSync(file, constants.W_OK);
  const { mode } = statSync(file);
  writeAtomically(file, content, mode);
  chmodSync(file, mode);
}

/** Marks a file as used just now, if it can be written. */
export function touch(file: string): void {
  try {
    utimesSync(file, new Date(), new Date());
  } catch {
    // It then only looks older than it is.
  }
}
