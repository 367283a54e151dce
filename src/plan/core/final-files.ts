import { constants, copyFileSync, linkSync, lstatSync, readlinkSync } from "node:fs";
import type { FileView } from "../../base/file-view.js";
import { makeLink } from "../../base/links.js";
import { remove, replaceFile } from "../../base/write-file.js";
import type { Engine } from "../../engine/engine.js";

/** A file for users: a built file under its plain name, or a link to another such. */
export type FinalFile = { path: string } & ({ from: string } | { linkTo: string });

/** Puts a file in its place by a rename, so that it is never seen half written and a running program is not disturbed. */
export async function placeFinalFile({ digests }: Engine, files: FileView, file: FinalFile): Promise<void> {
  const stats = lstatSync(file.path, { throwIfNoEntry: false });
  if ("linkTo" in file) {
    if (!stats?.isSymbolicLink() || readlinkSync(file.path) !== file.linkTo) {
      replaceFile(file.path, (temporary) => makeLink(file.linkTo, temporary));
    }
    files.statOwn(file.path);
    return;
  }
  const digest = await digests.output(file.from);
  // Putting it there again costs less than reading a file that has changed.
  if (stats?.mode === lstatSync(file.from).mode && digests.knownOutput(file.path) === digest) return;
  replaceFile(file.path, (temporary) => {
    try {
      linkSync(file.from, temporary);
    } catch {
      copyFileSync(file.from, temporary, constants.COPYFILE_FICLONE);
    }
    // Only the build reads these, and ext4 writes a file to the disk at once when it takes another's place.
    if (file.path.endsWith(".rlib")) remove(file.path);
  });
  for (const name of [file.from, file.path]) digests.noteOwn(name, digest);
}
