import {
  constants,
  copyFileSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import path from "node:path";
import { ABSENT } from "../base/stamp.js";
import { temporaryName } from "../base/write-file.js";
import type { Plan } from "./plan.js";

/** A file for users: a built file under its plain name, or a link to another such. */
export type FinalFile = { path: string } & ({ from: string } | { linkTo: string });

/** Puts a file in its place by a rename, so that it is never seen half written and a running program is not disturbed. */
export async function placeFinalFile({ engine, context }: Plan, file: FinalFile): Promise<void> {
  const stats = lstatSync(file.path, { throwIfNoEntry: false });
  if ("linkTo" in file) {
    if (!stats?.isSymbolicLink() || readlinkSync(file.path) !== file.linkTo) {
      replace(file.path, (temporary) => symlinkSync(file.linkTo, temporary));
    }
    context.host.files.statOwn(file.path);
    return;
  }
  const digest = await engine.digests.output(file.from);
  const sameMode = stats?.mode === lstatSync(file.from).mode;
  if (digest === (stats?.isFile() && sameMode ? await engine.digests.output(file.path) : ABSENT)) return;
  replace(file.path, (temporary) => {
    try {
      linkSync(file.from, temporary);
    } catch {
      copyFileSync(file.from, temporary, constants.COPYFILE_FICLONE);
    }
  });
  for (const name of [file.from, file.path]) engine.digests.noteOwn(name, digest);
}

function replace(file: string, create: (temporary: string) => void): void {
  const temporary = temporaryName(file);
  mkdirSync(path.dirname(file), { recursive: true });
  try {
    create(temporary);
    renameSync(temporary, file);
  } finally {
    rmSync(temporary, { force: true });
  }
}
