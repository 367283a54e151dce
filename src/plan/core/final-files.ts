import { linkSync, lstatSync } from "node:fs";
import path from "node:path";
import { digestOf } from "../../base/digest.js";
import { stampOf, statOf } from "../../base/files/stamp.js";
import { makeLink } from "../../base/links.js";
import { remove, replaceFile, replaceWithCopy, withOpen } from "../../base/write-file.js";
import { putSourcePaths } from "../../binary/dwarf/source-paths.js";
import { PagedFile } from "../../binary/paged-file.js";
import type { BuildContext } from "../../compile/context.js";
import { type PathRemap, realPathBehind, reversibleRemaps } from "../../compile/path-remaps.js";
import { splitDwarfOf } from "../../compile/profile-flags.js";
import { isUnread } from "../../engine/digests.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Unit } from "../../resolve/unit.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import { codegenOption } from "../../toolchain/rustflags.js";
import type { Plan } from "./plan.js";

/** A file for users: a built file under its plain name, with `remaps` undone in its debug info, or a link to another such. */
export type FinalFile = { path: string } & ({ from: string; remaps?: readonly PathRemap[] } | { linkTo: string });

/** The most that a buffer holds on every system. */
const LARGEST_REWRITTEN = 2 ** 31 - 1;
const OWNER_WRITES = 0o200;
const OWNER_RUNS = 0o100;

/** Gives a unit's file as its user is to get it. */
export function asDelivered({ round: { relinked }, context }: Plan, unit: Unit, file: FinalFile): FinalFile {
  const [edited] = ("from" in file && file.from !== file.path && relinked.get(file.from)) || [];
  return edited ? { from: edited, path: file.path } : forDebugger(context, unit, file);
}

/** Marks a linked file so that it gets this checkout's paths in its debug info as it is put in place. */
function forDebugger(context: BuildContext, unit: Unit, file: FinalFile): FinalFile {
  if (!("from" in file) || file.from === file.path || /\.(a|rlib|h|dwp)$/.test(file.from)) return file;
  const remaps = remapsToUndo(context, unit);
  return remaps ? { ...file, remaps } : file;
}

/**
 * The file that the linker writes for a program. A test has no final name, so one whose debug info is rewritten is
 * linked elsewhere, and only the finished file lies in `deps/`. Split debug info is found by the linked file's name.
 */
export function linkedProgramFile(context: BuildContext, unit: Unit): string {
  const program = context.layout.program(unit);
  const isRewritten = unit.test && splitDwarfOf(unit) === "off" && remapsToUndo(context, unit) !== undefined;
  return isRewritten ? context.layout.work(unit, path.basename(program)) : program;
}

/** Under rabi's own rules these are undone in dev builds only, so that a release is the same in every checkout. */
function remapsToUndo(context: BuildContext, unit: Unit): readonly PathRemap[] | undefined {
  const { profile, platform, settings } = unit;
  const hasDebugInfo = !/^(0|none)$/.test(codegenOption(rustflagsOf(unit), "debuginfo") ?? profile.debug);
  const cFlags = [...settings.cflags, ...context.tools(platform).environmentFlags("c")];
  const remaps = reversibleRemaps(context, platform, cFlags);
  const isWanted =
    (profile.base === "debug" || !unit.package.strictLink) &&
    hasDebugInfo &&
    remaps.length > 0 &&
    rulesFor(platform.triple).flavor === "elf";
  return isWanted ? remaps : undefined;
}

/** Puts a file in its place by a rename, so that it is never seen half written and a running program is not disturbed. */
export async function placeFinalFile({ digests, scope: { files } }: Plan, file: FinalFile): Promise<void> {
  if ("linkTo" in file) {
    if (files.ownLinkTarget(file.path) !== file.linkTo) {
      // A zip file brings a link to a folder back as a folder, which no rename replaces.
      if (statOf(file.path, lstatSync)?.isDirectory()) remove(file.path);
      replaceFile(file.path, (temporary) => makeLink(file.linkTo, temporary));
    }
    files.ownLinkTarget(file.path);
    files.statOwn(file.path);
    return;
  }
  const digest = await digests.output(file.from);
  const built = lstatSync(file.from);
  const remaps = built.size <= LARGEST_REWRITTEN ? file.remaps : undefined;
  // A digest of what the file is made from says as much as one of its content would.
  const content = remaps ? digestOf(JSON.stringify([digest, remaps])) : digest;
  const mode = built.mode | OWNER_WRITES;
  const runs = (bits = 0): number => bits & OWNER_RUNS;
  // A file that has changed is replaced unread, which costs less than hashing it.
  if (digests.knownOutput(file.path) === content && runs(statOf(file.path)?.mode) === runs(mode)) return;
  const finish = (unfinished: string): void => {
    if (!remaps) return;
    const realPath = (written: string): string | undefined => realPathBehind(written, remaps);
    withOpen(unfinished, "r+", (descriptor) => putSourcePaths(new PagedFile(descriptor), realPath));
  };
  // No cache holds an unread file, so the user can be given that very file. A link by another program would have made
  // it count as altered. So if it has a second link, this function made that one, and has finished the file already.
  if (isUnread(digest) && tryHardLink(file.from, file.path, built.nlink === 1 ? finish : undefined)) {
    digests.noteOwn(file.from, digest);
    return digests.noteOwn(file.path, content);
  }
  await replaceWithCopy(file.path, file.from, mode, finish);
  // A change to the built file may have reached the copy.
  if (file.from !== file.path && stampOf(built) !== stampOf(statOf(file.from))) files.distrust();
  else digests.noteOwn(file.path, content);
}

/**
 * Gives false if the file cannot have that name too. Only Linux gets links, since macOS may kill a program that was
 * just given one.
 */
function tryHardLink(from: string, to: string, finish: ((file: string) => void) | undefined): boolean {
  if (process.platform !== "linux") return false;
  let isLinked = false;
  try {
    replaceFile(to, (temporary) => {
      linkSync(from, temporary);
      isLinked = true;
      finish?.(temporary);
    });
  } catch (error) {
    if (isLinked) throw error;
  }
  return isLinked;
}
