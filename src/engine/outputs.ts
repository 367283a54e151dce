import { lstatSync, mkdirSync, renameSync } from "node:fs";
import path from "node:path";
import { fsName } from "../base/byte-names.js";
import { RabiError, systemErrorCode } from "../base/diagnostic.js";
import { isSha256 } from "../base/digest.js";
import type { FileView } from "../base/files/file-view.js";
import { entriesOf } from "../base/files/observations.js";
import { ABSENT, statOf } from "../base/files/stamp.js";
import { makeLink } from "../base/links.js";
import { ancestors, isInside } from "../base/paths.js";
import { creationMode, makeFolder, remove, writeAtomically, writeIfChanged } from "../base/write-file.js";
import type { Action, ParsedResult } from "./action.js";
import type { BuildView } from "./build-view.js";
import type { CarriedOutputs } from "./carried-outputs.js";
import { type Digests, isUnread } from "./digests.js";
import type { ActionRecord, Output } from "./record.js";

/** From this size on, hashing and storing a program keep its user waiting for a noticeable time. */
const LARGE_OUTPUT_BYTES = 16 * 1024 * 1024;

export function declaredOutputs(action: Action<unknown>): string[] {
  return [...action.outputs, ...(action.outputFolders ?? [])];
}

/** Takes away what an earlier run left, so that nothing old can pass for new. */
export function clearOutputs(action: Action<unknown>, keepFolders: boolean): void {
  for (const file of action.outputs) {
    remove(file);
    makeFolder(path.dirname(file));
  }
  for (const folder of action.outputFolders ?? []) {
    if (!keepFolders) remove(folder);
    mkdirSync(folder, { recursive: true });
  }
}

/** Lays out all that the commands expect to find. */
export function stage(action: Action<unknown>, keepFolders: boolean): void {
  clearOutputs(action, keepFolders);
  unstage(action);
  for (const folder of action.scratchFolders ?? []) mkdirSync(folder, { recursive: true });
  for (const [file, text] of Object.entries(action.files ?? {})) {
    writeIfChanged(file, text, creationMode(text.startsWith("#!")));
  }
  for (const [link, target] of Object.entries(action.links ?? {})) {
    mkdirSync(path.dirname(link), { recursive: true });
    makeLink(target, link);
  }
}

export function unstage(action: Action<unknown>): void {
  for (const place of [...(action.scratchFolders ?? []), ...(action.scratchFiles ?? [])]) remove(place);
  for (const link of Object.keys(action.links ?? {})) remove(link);
}

export function placeResultFiles({ moves = [], files = {} }: ParsedResult<unknown>): void {
  for (const [from, to] of moves) if (from !== to && statOf(from)) renameSync(from, to);
  for (const [file, text] of Object.entries(files)) writeAtomically(file, text);
}

/** Whether an output is none that the action declares, but a file that its tool chose to write. */
export function isSideOutput(action: Action<unknown>, file: string): boolean {
  return !action.outputs.includes(file) && !action.outputFolders?.some((folder) => isInside(file, folder));
}

/** These spare the reading of some outputs. */
export interface Shortcuts {
  /** Leaves a large file unread, unless it has a second hard link, as in the tool's own cache. */
  skipsLarge?: boolean;
  carried?: CarriedOutputs | undefined;
}

/** Gives what the action made, and which spellings of the path roots may be in it. */
export async function collectOutputs(
  action: Action<unknown>,
  sideOutputs: readonly string[],
  { digests, roots: { texts }, host: { files } }: BuildView,
  { skipsLarge, carried }: Shortcuts,
): Promise<{ outputs: Record<string, Output>; mentioned: string[] }> {
  const outputs: Record<string, Output> = {};
  const mentioned = new Set<string>();
  const add = async (file: string): Promise<void> => {
    const stats = lstatSync(fsName(file));
    if (stats.isSymbolicLink()) {
      outputs[file] = { link: files.ownLinkTarget(file) ?? "" };
    } else if (stats.isDirectory()) {
      outputs[file] = { folder: true };
      files.isOwnFolder(file);
      for (const entry of entriesOf(file)) await addIfThere(path.join(file, entry.name));
    } else if (stats.isFile()) {
      const content =
        skipsLarge && stats.size >= LARGE_OUTPUT_BYTES && stats.nlink === 1
          ? { digest: digests.noteUnread(file), mentioned: texts }
          : (carried?.contentOf(file, stats) ?? (await digests.readOwn(file, texts)));
      outputs[file] = { digest: content.digest, ...(stats.mode & 0o100 ? { executable: true } : {}) };
      for (const text of content.mentioned) mentioned.add(text);
    }
  };
  // A process that the tool left running may remove its temporary files at any time, as may another that chose the same name.
  const addIfThere = (file: string): Promise<void> =>
    add(file).catch((error: unknown) => {
      if (systemErrorCode(error) !== "ENOENT") throw error;
    });
  for (const file of declaredOutputs(action)) {
    if (!statOf(file)) {
      throw new RabiError(`${action.label.subject}: the tool reported success but did not write ${file}`, {
        hint: "run again with `-v` to see its command; a wrapper or a flag may be sending the output elsewhere",
      });
    }
    await add(file);
  }
  for (const file of sideOutputs) if (!(file in outputs)) await addIfThere(file);
  return { outputs, mentioned: [...mentioned] };
}

/**
 * Lays out a stored result, and writes all its files at once. Gives false if `writeFile` could not bring one of them.
 */
export async function writeOutputs(
  outputs: Record<string, Output>,
  writeFile: (file: string, digest: string, mode: number) => Promise<boolean>,
): Promise<boolean> {
  const entries = Object.entries(outputs);
  for (const [file, output] of entries) if ("folder" in output) makeFolder(file);
  for (const [file, output] of entries) {
    if ("folder" in output) continue;
    // A side output may be there already, or lack its folder.
    remove(file);
    makeFolder(path.dirname(file));
  }
  for (const [file, output] of entries) if ("link" in output) makeLink(output.link, file);
  const written = entries.map(
    ([file, output]) => !("digest" in output) || writeFile(file, output.digest, creationMode(output.executable)),
  );
  return (await Promise.all(written)).every(Boolean);
}

/** Gives the first output that is not as it was made. */
export async function alteredOutput(
  outputs: Record<string, Output>,
  digests: Digests,
  files: FileView,
): Promise<string | undefined> {
  for (const [file, output] of Object.entries(outputs)) {
    if ("digest" in output) {
      const now = isUnread(output.digest) ? digests.knownOutput(file) : await digests.output(file);
      if (now !== output.digest) return file;
      if (output.executable && !((statOf(file)?.mode ?? 0) & 0o100)) return file;
    } else if ("link" in output) {
      if (files.ownLinkTarget(file) !== output.link) return file;
    } else if (!files.isOwnFolder(file)) return file;
  }
  return undefined;
}

export function hasUnreadOutput(outputs: Record<string, Output>): boolean {
  return Object.values(outputs).some((output) => "digest" in output && isUnread(output.digest));
}

/**
 * Takes away the side outputs of a result that no longer holds, and the tool's cache if an altered output may have
 * spoilt it.
 */
export async function discardStale(action: Action<unknown>, { outputs }: ActionRecord, here: BuildView): Promise<void> {
  for (const [file, output] of Object.entries(outputs)) {
    if (!("digest" in output)) continue;
    const isSide = isSideOutput(action, file) && isInside(file, here.folders.targetFolder);
    // A file was left unread only if the tool's cache had no link to it.
    if (!isSide && isUnread(output.digest)) continue;
    const now = isSide || action.toolCache ? await here.digests.output(file) : ABSENT;
    if (isSide && now === output.digest) remove(file);
    // The files of the tool's own cache may be hard links to an output that was altered in place.
    else if (action.toolCache && now !== output.digest && now !== ABSENT) remove(action.toolCache);
  }
}

/** Whether a stored result would write only where this action may, and nowhere through a link of its own. */
export function staysWithin(
  action: Action<unknown>,
  outputs: Record<string, Output>,
  allowsSideOutput: (file: string) => boolean,
): boolean {
  const isBelowLink = (file: string): boolean =>
    ancestors(path.dirname(file)).some((place) => "link" in (outputs[place] ?? {}));
  const isOwn = (file: string): boolean => {
    if (isSideOutput(action, file)) return file === path.resolve(file) && !isBelowLink(file) && allowsSideOutput(file);
    if (action.outputs.includes(file) || action.outputFolders?.includes(file)) return true;
    const parent = outputs[path.dirname(file)];
    const below = action.outputFolders?.some((folder) => isInside(file, folder)) ?? false;
    return below && file === path.resolve(file) && parent !== undefined && "folder" in parent;
  };
  const isSound = (output: Output): boolean =>
    ["digest", "link", "folder"].filter((kind) => kind in output).length === 1 &&
    (!("digest" in output) || isSha256(output.digest));
  return (
    Object.entries(outputs).every(([file, output]) => isOwn(file) && isSound(output)) &&
    declaredOutputs(action).every((file) => file in outputs)
  );
}
