import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../base/collections.js";
import { entriesOf } from "../base/files/observations.js";
import { statOf } from "../base/files/stamp.js";
import { isInside } from "../base/paths.js";
import type { ProcessResult } from "../base/process.js";
import { joinKeepingLinks } from "../base/real-paths.js";
import { parseMakeRule } from "../compile/dep-info.js";
import type { Action, ParsedResult } from "../engine/action.js";
import { parseLinkLine } from "./link-line.js";

/** What it takes to read the result of a link. */
export interface LinkPlaces {
  cwd: string;
  /** The linker's list of the files that it read. */
  depFile: string;
  /** The standard library's folder, which the toolchain's identity stands for. */
  rustlib: string;
}

/** The warnings of a link that succeeded, and what it read beside the files that it was known to. */
export function parseLinkResult(
  { cwd, depFile, rustlib }: LinkPlaces,
  { inputs, links, files: written }: Pick<Action, "inputs" | "links" | "files">,
  { stdout, stderr }: ProcessResult,
): ParsedResult<string> {
  const read = statOf(depFile) ? parseMakeRule(readFileSync(depFile, "utf8")) : [];

  const declared = new Set([...inputs, ...Object.keys({ ...links, ...written })]);
  const files = unique(read.map((file) => joinKeepingLinks(cwd, file))).filter(
    // What is gone was the driver's own temporary file.
    (file) => !declared.has(file) && !isInside(file, rustlib) && statOf(file),
  );
  return { value: stdout + stderr, discovered: { files, variables: ["LIBRARY_PATH", "LD_RUN_PATH", "SDKROOT"] } };
}

const NAMES_OUTPUT = /^--?(Map|out-implib|output-def|dependency-file)$/;

/**
 * For a linker that neither lists what it reads nor is traced: every file that the line names, and every file in its
 * search folders that could be a script or a library.
 */
export function likelyInputs(
  line: readonly string[],
  { cwd, rustlib }: LinkPlaces,
  { inputs, links, files: written }: Pick<Action, "inputs" | "links" | "files">,
): string[] {
  const declared = new Set([...inputs, ...Object.keys({ ...links, ...written })]);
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
  return unique([...named, ...searched]).filter(
    (file) => !declared.has(file) && !isInside(file, rustlib) && statOf(file)?.isFile(),
  );
}
