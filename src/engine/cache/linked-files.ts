// Large outputs that only builds read are shared with the cache by read-only hard links, where that is possible.
//
// Nothing can write to such a file without moving its change time. So after each link the file's stamp is kept beside it
// as a seal, and while that matches, the content is still what was last verified. A target folder tells the same way.

import { chmodSync, constants, lstatSync, readFileSync, rmSync, type Stats, writeFileSync } from "node:fs";
import path from "node:path";
import { lazy } from "../../base/collections.js";
import { differOnlyByLinks, stampOf, statOf } from "../../base/files/stamp.js";
import { tryHardLink } from "../../base/links.js";
import { makeFolder, remove, withOpen } from "../../base/write-file.js";
import { readContent } from "../content.js";
import type { CacheFolder } from "./folder.js";

const SEAL_BYTES = 160;
const OVERWRITE = constants.O_WRONLY | constants.O_CREAT | constants.O_NOFOLLOW;

/** A crash may lose a file's content and keep its stamp, so no seal outlasts a restart. Only Linux tells of one. */
const bootId = lazy((): string | undefined => textOf("/proc/sys/kernel/random/boot_id"));

/** Makes a file that has just been verified the cache's copy too. False if it has to be copied. */
export function linkIntoCache(folder: CacheFolder, file: string, digest: string): boolean {
  const stats = statOf(file, lstatSync);
  // A tool's own cache may have another link to it.
  if (stats?.nlink !== 1 || !isLinkable(stats)) return false;
  makeFolder(path.dirname(folder.blob(digest)));
  if (!linkReadOnly(file, folder.blob(digest), stats)) return false;
  seal(folder, digest, stats);
  return true;
}

/** False if it has to be copied, which also finds out whether it is damaged. */
export async function linkFromCache(folder: CacheFolder, file: string, digest: string, mode: number): Promise<boolean> {
  const blob = folder.blob(digest);
  const stats = statOf(blob, lstatSync);
  if (!stats || !isLinkable(stats) || (stats.mode & 0o100) !== (mode & 0o100)) return false;
  if (stats.dev !== statOf(path.dirname(file))?.dev) return false;
  const isSealed = textOf(folder.seal(digest)) === sealText(stats);
  if (!isSealed && (await readContent(blob).catch(() => undefined))?.digest !== digest) return false;
  if (stampOf(statOf(blob)) !== stampOf(stats) || !linkReadOnly(blob, file, stats)) return false;
  if (differOnlyByLinks(stampOf(stats), stampOf(statOf(file)))) {
    seal(folder, digest, stats);
    return true;
  }
  remove(file);
  return false;
}

/** Another user could change a file of theirs at any time. */
function isLinkable(stats: Stats): boolean {
  return stats.isFile() && stats.uid === process.geteuid?.() && bootId() !== undefined;
}

function linkReadOnly(existing: string, name: string, { mode }: Stats): boolean {
  if (!tryHardLink(existing, name)) return false;
  try {
    if (mode & 0o222) chmodSync(name, mode & 0o555);
    return true;
  } catch {
    rmSync(name, { force: true });
    return false;
  }
}

function seal(folder: CacheFolder, digest: string, verified: Stats): void {
  const [file, stats] = [folder.seal(digest), statOf(folder.blob(digest))];
  if (!stats || !differOnlyByLinks(stampOf(verified), stampOf(stats))) return;
  try {
    // Written over in place: a new file costs more, and ext4 writes one to the disk at once when it was emptied first.
    if (statOf(file, lstatSync)?.size !== SEAL_BYTES) remove(file);
    withOpen(file, OVERWRITE, (descriptor) => writeFileSync(descriptor, sealText(stats)));
  } catch {
    // The file is then read again before its next use.
  }
}

function sealText(stats: Stats): string {
  return `${bootId()} ${stats.dev} ${stampOf(stats)}`.padEnd(SEAL_BYTES);
}

function textOf(file: string): string | undefined {
  try {
    return statOf(file) && readFileSync(file, "latin1");
  } catch {
    return undefined;
  }
}
