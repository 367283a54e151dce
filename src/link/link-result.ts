// Which files a link has read, in addition to those that its action declares.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../base/collections.js";
import type { ProcessResult } from "../base/command.js";
import { entriesOf } from "../base/files/observations.js";
import { statOf } from "../base/files/stamp.js";
import { isInside } from "../base/paths.js";
import { joinKeepingLinks } from "../base/real-paths.js";
import { parseMakeRule } from "../compile/dep-info.js";
import type { Action, Discovered, ParsedResult } from "../engine/action.js";
import { DEPLOYMENT_VARIABLES } from "../toolchain/native-tools.js";
import { parseDependencyInfo } from "./dependency-info.js";
import { parseLinkLine } from "./link-line.js";

/** What it takes to read the result of a link. */
export interface LinkPlaces {
  cwd: string;
  /** The linker's list of the files that it read. */
  depFile: string;
  /** The standard library's folder, which the toolchain's identity stands for. */
  rustlib: string;
}

type KnownFiles = Pick<Action, "inputs" | "links" | "files">;

/** Gives the warnings of a link that has succeeded, and the further files that the linker lists. */
export function parseLinkResult(
  places: LinkPlaces,
  known: KnownFiles,
  { stdout, stderr }: ProcessResult,
): ParsedResult<string> {
  const { cwd, depFile } = places;
  const listed = statOf(depFile) ? parseMakeRule(readFileSync(depFile, "utf8")) : [];
  const read = listed.map((file) => joinKeepingLinks(cwd, file));
  // A file that is gone was a temporary one of the driver's.
  const files = undeclared(read, places, known).filter((file) => statOf(file));
  return { value: stdout + stderr, discovered: { files, variables: ["LIBRARY_PATH", "LD_RUN_PATH", "SDKROOT"] } };
}

/** Gives the further files that Apple's linker has read, and the paths where it found none. */
export function readByApple(places: LinkPlaces, known: KnownFiles): Discovered {
  const { cwd, depFile } = places;
  const { files, lookups } = parseDependencyInfo(statOf(depFile) ? readFileSync(depFile) : Buffer.alloc(0));
  const resolved = (paths: readonly string[]): string[] => paths.map((file) => path.resolve(cwd, file));
  return {
    files: undeclared(resolved(files), places, known).filter((file) => statOf(file)),
    lookups: undeclared(resolved(lookups), places, known).filter((file) => !statOf(file)),
    variables: ["LIBRARY_PATH", "SDKROOT", "DEVELOPER_DIR", ...DEPLOYMENT_VARIABLES],
  };
}

function undeclared(paths: readonly string[], { rustlib }: LinkPlaces, { inputs, links, files }: KnownFiles): string[] {
  const declared = new Set([...inputs, ...Object.keys({ ...links, ...files })]);
  return unique(paths).filter((file) => !declared.has(file) && !isInside(file, rustlib));
}

const NAMES_OUTPUT = /^--?(Map|out-implib|output-def|dependency-file)$/;

/**
 * Serves a linker that neither lists what it reads nor is traced. Gives every file that the line names, and every file in
 * its search folders that could be a script or a library.
 */
export function likelyInputs(line: readonly string[], places: LinkPlaces, known: KnownFiles): string[] {
  const { cwd } = places;
  const folders = parseLinkLine(line, cwd).flatMap((item) =>
    item.kind === "folder" && !/^\/(usr\/)?lib|[\\/]deps$/.test(item.folder) ? [item.folder] : [],
  );
  const named = line
    .slice(0, line.lastIndexOf("-o"))
    .flatMap((word) => word.split(/[,=]/))
    .filter((_, at, parts) => !NAMES_OUTPUT.test(parts[at - 1] ?? ""))
    .map((name) => path.resolve(cwd, name.replace(/^(-T|@)/, "")));
  const searched = unique([cwd, ...folders]).flatMap((folder) =>
    entriesOf(folder).flatMap(({ name }) => (/\.(x|lds?|a|so|o)$/.test(name) ? path.join(folder, name) : [])),
  );
  return undeclared([...named, ...searched], places, known).filter((file) => statOf(file)?.isFile());
}
