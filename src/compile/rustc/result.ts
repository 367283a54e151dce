// What a compile that succeeded has made and read.

import { readFileSync } from "node:fs";
import path from "node:path";
import type { ProcessResult } from "../../base/command.js";
import { FileView } from "../../base/files/file-view.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import type { ArchiveMember } from "../../binary/archive.js";
import { readArchive } from "../../binary/archive.js";
import { isBundled } from "../../binary/symbols.js";
import type { ParsedResult } from "../../engine/action.js";
import { parseRustcDepInfo } from "../dep-info.js";
import { type EmittedPlaces, emittedMoves } from "./emitted-files.js";
import type { CrateOrigin } from "./inputs.js";
import { rustcInputs } from "./inputs.js";
import type { CapturePlaces } from "./link-capture.js";
import { capturedLinkLine } from "./link-capture.js";
import type { Mirror } from "./mirror.js";
import { checkMirrorWasRead } from "./mirror.js";
import type { RustcOutput } from "./output.js";
import { parseRustcOutput } from "./output.js";

export interface Compiled extends RustcOutput {
  /** The files that the crate was compiled from. */
  sources: string[];
  /** What rustc would have had the linker do, for a program or a shared library. */
  linkLine: string[] | undefined;
}

/** What it takes to read the result. */
export interface CompilePlaces {
  origin: CrateOrigin;
  depInfo: string;
  /** The files that rustc writes, each with the place where it is kept. */
  products: [made: string, kept: string][];
  emitted: EmittedPlaces | undefined;
  /** The sources that rabi wrote. */
  written: string[];
  /** Where the linker shim runs, with the rlibs that rustc may take a library out of for it. */
  capture: { places: CapturePlaces; rlibs: string[] } | undefined;
  /** Where the prebuilt archives lie that rustc may copy into the rlib. */
  archiveFolders: string[];
}

export function parseCompileResult(
  { origin, depInfo, products, emitted, written, capture, archiveFolders }: CompilePlaces,
  { stdout, stderr }: ProcessResult,
  mirror?: Mirror,
): ParsedResult<Compiled> {
  const listed = readFileSync(depInfo, "utf8");
  if (mirror)
    checkMirrorWasRead(
      mirror,
      parseRustcDepInfo(listed).files.map((file) => path.resolve(mirror.toMirror(origin.cwd), file)),
    );
  const read = rustcInputs(origin, listed, mirror);

  const sources = read.files.filter((file) => !written.includes(file));
  const { words: linkLine, moves = [] } = (capture && capturedLinkLine(capture.places)) ?? {};
  const rlib = products.map(([made]) => made).find((file) => file.endsWith(".rlib"));
  const bundled = rlib === undefined ? [] : bundledArchives(rlib, archiveFolders);
  const unpacked = capture && linkLine?.some((word) => isUnpacked(word, capture.places)) ? capture.rlibs : [];
  return {
    value: { ...parseRustcOutput(stdout, stderr), sources, linkLine },
    discovered: { ...read, files: [...sources, ...bundled, ...unpacked] },
    moves: [...products, ...moves, ...(emitted ? emittedMoves(emitted) : [])],
  };
}

/** A library that rustc took out of an rlib for the link. */
function isUnpacked(word: string, { objects }: CapturePlaces): boolean {
  return word.startsWith(path.dirname(objects)) && /\.(a|rlib|lib)$/.test(word);
}

function bundledArchives(rlib: string, folders: readonly string[]): string[] {
  // These reads are the action's own, and decide nothing else.
  const membersOf = (file: string): ArchiveMember[] => readArchive(new FileView(), file);
  const members = folders.length > 0 && statOf(rlib) ? membersOf(rlib).filter(isBundled) : [];
  const names = new Set(members.map((member) => member.name));
  if (names.size === 0) return [];
  return folders
    .flatMap((folder) => entriesOf(folder).map((entry) => path.join(folder, entry.name)))
    .filter((file) => /\.(a|lib)$/.test(file) && statOf(file)?.isFile())
    .filter((file) => names.has(path.basename(file)) || membersOf(file).some((member) => names.has(member.name)));
}
