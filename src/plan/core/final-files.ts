import { closeSync, lstatSync, openSync } from "node:fs";
import path from "node:path";
import { digestOf } from "../../base/digest.js";
import { stampOf, statOf } from "../../base/files/stamp.js";
import { makeLink } from "../../base/links.js";
import { remove, replaceFile, replaceWithCopy, withOpen } from "../../base/write-file.js";
import type { PathMap } from "../../binary/dwarf/source-paths.js";
import { withSourcePaths } from "../../binary/dwarf/source-paths.js";
import { PagedFile } from "../../binary/paged-file.js";
import type { BuildContext } from "../../compile/context.js";
import { type PathRemap, realPathBehind, reversibleRemaps } from "../../compile/path-remaps.js";
import { splitDwarfOf } from "../../compile/profile-flags.js";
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

/** A unit's file as its user is to get it. */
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
 * linked elsewhere, and only its copy lies in `deps/`. Split debug info is found by the linked file's name.
 */
export function linkedProgramFile(context: BuildContext, unit: Unit): string {
  const program = context.layout.program(unit);
  const isRewritten = unit.test && splitDwarfOf(unit) === "off" && remapsToUndo(context, unit) !== undefined;
  return isRewritten ? context.layout.work(unit, path.basename(program)) : program;
}

/** Under rabi's own rules these are undone in dev builds only, so that a release is the same in every checkout. */
function remapsToUndo(context: BuildContext, unit: Unit): readonly PathRemap[] | undefined {
  const { profile, platform, settings } = unit;
  const hasDebugInfo = !/^(0|none)$/.test(codegenOption(platform.rustflags, "debuginfo") ?? profile.debug);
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
  const digest = await (file.from === file.path ? digests.output(file.from) : digests.outputIdentity(file.from));
  const { remaps } = file;
  // Of what it is made from, which says as much as its content would.
  const rewritten = remaps && digestOf(JSON.stringify([digest, remaps]));
  const built = lstatSync(file.from);
  const mode = built.mode | OWNER_WRITES;
  const known = digests.knownOutput(file.path);
  const runs = (bits = 0): number => bits & OWNER_RUNS;
  const holds = (content: string): boolean => known === content && runs(statOf(file.path)?.mode) === runs(mode);
  const note = (content: string): void => {
    // A change to the built file may have reached the copy.
    if (file.from !== file.path && stampOf(built) !== stampOf(statOf(file.from))) files.distrust();
    else digests.noteOwn(file.path, content);
  };
  // Putting it there again costs less than reading a file that has changed.
  if (holds(rewritten ?? digest)) return;
  const mayRewrite = rewritten && built.size <= LARGEST_REWRITTEN;
  if (mayRewrite && tryRewrite(file.from, file.path, mode, (written) => realPathBehind(written, remaps)))
    return note(rewritten);
  if (holds(digest)) return;
  await replaceWithCopy(file.path, file.from, mode);
  note(digest);
}

/** False if the file has no paths to put right. */
function tryRewrite(from: string, to: string, mode: number, realPaths: PathMap): boolean {
  const input = openSync(from, "r");
  try {
    const write = withSourcePaths(new PagedFile(input), realPaths);
    if (!write) return false;
    replaceFile(to, (temporary) => withOpen(temporary, "w", write, mode));
    return true;
  } finally {
    closeSync(input);
  }
}
