// The folders that rabi puts together for a C library. Each is named after what it holds, and never changes.

import { copyFileSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { showCommand } from "../../base/command.js";
import { shortDigest } from "../../base/digest.js";
import { settledAt, statOf } from "../../base/files/stamp.js";
import type { Host } from "../../base/host.js";
import { makeLink } from "../../base/links.js";
import { creationMode, remove, temporaryName } from "../../base/write-file.js";
import type { LibrarySearch } from "./model.js";

const LONGEST_TICK_MS = 2000;

/** Files by their paths from a folder. */
export type Entries = Record<string, { text: string } | { linkTo: string } | { copyOf: string }>;

/** Has `fill` make the folder's content, unless the folder is there. Nobody sees it half filled. */
export async function placeOnce(
  host: Host,
  folder: string,
  fill: (temporary: string) => Promise<void> | void,
): Promise<void> {
  if (host.files.isOwnFolder(folder)) return;
  const temporary = temporaryName(folder);
  try {
    mkdirSync(temporary, { recursive: true });
    await fill(temporary);
    renameSync(temporary, folder);
  } catch (error) {
    // Another command may have been quicker.
    if (!statOf(folder)) throw error;
  } finally {
    remove(temporary);
  }
  // Asking again notes the folder as an input, so that the next build is no no-op if the folder is gone.
  host.files.isOwnFolder(folder);
  // A tool's result is not cached if it has read a file within the clock tick in which that was written.
  const stats = statOf(folder);
  if (stats) await setTimeout(Math.min(Math.max(settledAt(stats) + 1 - Date.now(), 0), LONGEST_TICK_MS));
}

export function writeEntries(folder: string, entries: Entries): void {
  for (const [name, entry] of Object.entries(entries)) {
    const file = path.join(folder, name);
    mkdirSync(path.dirname(file), { recursive: true });
    if ("linkTo" in entry) makeLink(entry.linkTo, file);
    else if ("copyOf" in entry) copyFileSync(entry.copyOf, file);
    else writeFileSync(file, entry.text, { mode: creationMode(entry.text.startsWith("#!")) });
  }
}

/** Gives the folder that holds `entries`. `version` stands for whatever else the folder will come to hold. */
export async function placeEntries({ host, store }: LibrarySearch, entries: Entries, version = ""): Promise<string> {
  const folder = path.join(store, shortDigest([entries, version]));
  await placeOnce(host, folder, (temporary) => writeEntries(temporary, entries));
  return folder;
}

/** Spells a command for a script in a `bin` folder of the store. Its paths are relative, and so the same in every checkout. */
export function scriptCommand(store: string, words: readonly string[]): string {
  const spelled = (word: string): string =>
    word
      .split(store)
      .map((part) => part && showCommand([part]))
      .join(`"\${0%/*}"/../..`);
  return `exec ${words.map(spelled).join(" ")} "$@"`;
}

export function script(...lines: string[]): { text: string } {
  return { text: `#!/bin/sh\n${lines.join("\n")}\n` };
}

/** Gives a file that a linker takes in place of all of `files`. */
export function linkerScript(...files: string[]): { text: string } {
  return { text: `GROUP(${files.join(" ")})\n` };
}
