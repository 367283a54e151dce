// Turns the counters that the tests wrote into lcov and HTML, with LLVM's own tools.

import { writeFileSync } from "node:fs";
import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import { entriesOf } from "../base/files/observations.js";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { isInside } from "../base/paths.js";
import { remove, writeAtomically } from "../base/write-file.js";
import { responseFile } from "../link/response-file.js";
import { runTool } from "../process/run.js";
import type { Measurement } from "./measurement.js";

export interface Count {
  count: number;
  covered: number;
}

export interface FileCoverage {
  file: string;
  lines: Count;
  functions: Count;
  regions: Count;
}

export interface CoverageReport {
  files: FileCoverage[];
  lcov: string;
  /** The path of the report's first page. */
  html: string;
}

interface Summary {
  data: { files: { filename: string; summary: Omit<FileCoverage, "file"> }[] }[];
}

/** Removes the last report, so that it cannot pass for that of a run which ends early. */
export function discardReport({ folder }: Measurement): void {
  for (const name of ["lcov.info", "html"]) remove(path.join(folder, name));
}

export function discardCounters({ counters }: Measurement): void {
  remove(counters);
}

export async function writeReport(host: Host, measurement: Measurement): Promise<CoverageReport> {
  const { profdata, cov, folder, counters, objects, root, own, foreign } = measurement;
  const written = entriesOf(counters).filter(({ name }) => name.endsWith(".profraw"));
  if (written.length === 0) {
    throw new RabiError("no test wrote its counters, so there is no coverage to report", {
      notes: ["documentation tests are not counted, nor is a program that is killed by a signal"],
      hint: "a runner on another machine must bring the files of `LLVM_PROFILE_FILE` back",
    });
  }
  const run = async (program: string, command: string, args: string[]): Promise<string> => {
    const list = path.join(counters, "arguments");
    writeFileSync(list, responseFile(args, process.platform === "win32"));
    const result = await runTool(host, { program, args: [command, `@${list}`], cwd: root });
    if (result.succeeded) return result.stdout;
    throw new RabiError(`\`${path.basename(program)} ${command}\` failed with ${result.ending}`, {
      notes: [result.stderr.trim()],
    });
  };
  const profile = path.join(counters, "all.profdata");
  // A process that was killed may have left half a file.
  await run(profdata, "merge", [
    "-sparse",
    "-failure-mode=all",
    "-o",
    profile,
    ...written.map(({ name }) => path.join(counters, name)),
  ]);
  const common = [`-instr-profile=${profile}`, `-compilation-dir=${root}`, ...objects.map((file) => `-object=${file}`)];
  const summary = JSON.parse(await run(cov, "export", [...common, "-summary-only"])) as Summary;
  // A compiler may spell a folder without its symbolic links.
  const isIn = (file: string, folders: string[]): boolean =>
    folders.some((one) => isInside(file, one) || isInside(file, host.files.realPath(one)));
  const isOwn = (file: string): boolean => isIn(file, own) && !isIn(file, foreign);
  const files = summary.data
    .flatMap((part) => part.files)
    .filter(({ filename }) => isOwn(filename) && statOf(filename))
    .map(({ filename, summary: { lines, functions, regions } }) => ({ file: filename, lines, functions, regions }));
  if (files.length === 0)
    throw new RabiError("the tests hold no code of the workspace outside `tests`, so there is no coverage to report");
  const chosen = [...common, "-sources", ...files.map(({ file }) => file)];
  const [lcov, html] = [path.join(folder, "lcov.info"), path.join(folder, "html")];
  writeAtomically(lcov, await run(cov, "export", ["-format=lcov", ...chosen]));
  await run(cov, "show", ["-format=html", `-output-dir=${html}`, "-show-instantiations=false", ...chosen]);
  return { files, lcov, html: path.join(html, "index.html") };
}
