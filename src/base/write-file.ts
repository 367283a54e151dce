import { randomUUID } from "node:crypto";
import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  copyFileSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  type OpenMode,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmdirSync,
  statSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { copyFile } from "node:fs/promises";
import path from "node:path";
import { fsName } from "./byte-names.js";
import { systemErrorCode } from "./diagnostic.js";
import { entriesOf } from "./files/observations.js";
import { statOf } from "./files/stamp.js";

const OWNER_RUNS = 0o100;
const OWNER_MAY_ALL = 0o700;
/** Below this size, a copy costs less than handing it to another thread. */
const SMALL_BYTES = 256 * 1024;

/** Gives the mode to create a file with. The system takes the umask from it. */
export function creationMode(isExecutable: boolean | undefined): number {
  return isExecutable ? 0o777 : 0o666;
}

/** Gives a name in the file's folder that no other process uses. */
export function temporaryName(file: string): string {
  return path.join(path.dirname(file), `.${randomUUID()}.tmp`);
}

export function withOpen<Result>(
  file: string,
  flags: OpenMode,
  use: (descriptor: number) => Result,
  mode?: number,
): Result {
  const descriptor = openSync(fsName(file), flags, mode);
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
    renameSync(fsName(temporary), fsName(file));
  } finally {
    remove(temporary);
  }
}

/** Like `replaceFile`, with a copy of `from`, which `finish` may change first. */
export async function replaceWithCopy(
  file: string,
  from: string,
  mode: number,
  finish?: (copy: string) => void,
): Promise<void> {
  const temporary = temporaryName(file);
  makeFolder(path.dirname(file));
  try {
    await copyToNewFile(from, temporary, mode);
    finish?.(temporary);
    renameSync(fsName(temporary), fsName(file));
  } finally {
    remove(temporary);
  }
}

/** Clones a file where the file system can, and copies it elsewhere. The new file has `mode`, less the umask. */
export async function copyToNewFile(from: string, to: string, mode: number): Promise<void> {
  // A copy takes the mode of its source, so the mode that a new file gets here is found out first.
  const created = withOpen(to, "wx", (descriptor) => fstatSync(descriptor).mode, mode);
  // ext4 writes a file to the disk at once if it was emptied before it was written.
  unlinkSync(fsName(to));
  const copy = statSync(fsName(from)).size < SMALL_BYTES ? copyFileSync : copyFile;
  await copy(fsName(from), fsName(to), constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL);
  chmodSync(fsName(to), created & 0o777);
}

export function writeAtomically(file: string, content: string | Uint8Array, mode?: number): void {
  replaceFile(file, (temporary) => writeFileSync(temporary, content, { mode }));
}

/** Readers may briefly find no file. The old one is removed first, since ext4 flushes a file that replaces another. */
export function writeAnew(file: string, content: string | Uint8Array): void {
  replaceFile(file, (temporary) => {
    writeFileSync(temporary, content);
    remove(file);
  });
}

/** Writes a file that only saves time, and tells whether that succeeded. */
export function tryWriteAnew(file: string, content: string | Uint8Array): boolean {
  try {
    writeAnew(file, content);
    return true;
  } catch {
    return false;
  }
}

/** Leaves a file with this content untouched, so that its stamp stays, unless it has lost its executable bit. */
export function writeIfChanged(file: string, content: string | Uint8Array, mode?: number): void {
  try {
    const stats = statOf(file);
    const lacksBit = process.platform !== "win32" && (mode ?? 0) & ~(stats?.mode ?? 0) & OWNER_RUNS;
    if (stats && !lacksBit && readFileSync(file).equals(Buffer.from(content))) return;
  } catch {
    // Writing says what is wrong with it.
  }
  writeAtomically(file, content, mode);
}

/** Takes away whatever is there, read-only folders included. Files may come and go meanwhile. */
export function remove(file: string, attempts = 3): void {
  const stats = statOf(file, lstatSync);
  try {
    if (stats?.isDirectory()) {
      if ((stats.mode & OWNER_MAY_ALL) !== OWNER_MAY_ALL && stats.uid === (process.geteuid?.() ?? stats.uid))
        chmodSync(fsName(file), stats.mode | OWNER_MAY_ALL);
      for (const { name } of entriesOf(file)) remove(path.join(file, name));
      rmdirSync(fsName(file));
    } else if (stats) unlinkSync(fsName(file));
  } catch (error) {
    if (systemErrorCode(error) === "ENOTEMPTY" && attempts > 1) remove(file, attempts - 1);
    else if (systemErrorCode(error) !== "ENOENT") throw error;
  }
}

export function makeFolder(folder: string): void {
  if (!statOf(folder)?.isDirectory()) mkdirSync(fsName(folder), { recursive: true });
}

/** Replaces a file of the user's, without breaking a symbolic link to it or getting around its permissions. */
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
