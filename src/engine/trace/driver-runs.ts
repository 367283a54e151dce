// For a link, a compiler driver only works out lld's command line, which can take it a fifth of the link's time.
// When the same link comes again, and all that the driver looked at is as it was, lld is started with that line.

import path from "node:path";
import { digestOf } from "../../base/digest.js";
import { kindOf } from "../../base/files/observations.js";
import { settledAt, stampOf, statOf } from "../../base/files/stamp.js";
import { isInside } from "../../base/paths.js";
import type { Command, ProcessResult } from "../../base/process.js";
import type { PathEvent, Trace } from "./events.js";
import type { Job } from "./fork-server.js";
import { WRITING } from "./observed-files.js";

/** These hand lld nothing but arguments. A script among them could do anything. */
const DRIVER = /(^|-)(gcc|g\+\+|clang|collect2|ld\.lld)(-[\d.]+)?$/;
const LLD = /^(rust-)?lld$/;
const MOST_KEPT = 16;

export interface DriverRun {
  linker: Omit<Command, "env">;
  /** All that was seen of the driver. */
  trace: Trace;
}

type Look = [file: string, aspect: "kind" | "stamp", state: string];

export class DriverRuns {
  /** The last used comes last. */
  readonly #runs = new Map<string, DriverRun & { looks: Look[] }>();

  /** What the driver did for this very job, if it would do the same now. */
  find(job: Job): DriverRun | undefined {
    const key = keyOf(job);
    const run = this.#runs.get(key);
    this.#runs.delete(key);
    if (!run?.looks.every(([file, aspect, state]) => (aspect === "kind" ? kindOf : stampOf)(statOf(file)) === state))
      return undefined;
    this.#runs.set(key, run);
    return run;
  }

  /** Learns from a run in the usual way. What the driver said could not be said again. */
  note(job: Job, result: ProcessResult, trace: Trace, startedAt: number, targetFolder: string): void {
    const run = result.succeeded && !result.stdout && !result.stderr ? driverRunIn(trace) : undefined;
    const looks = run && looksOf(run.trace.paths, startedAt, targetFolder);
    if (!run || !looks) return;
    this.#runs.set(keyOf(job), { ...run, looks });
    for (const old of [...this.#runs.keys()].slice(0, -MOST_KEPT)) this.#runs.delete(old);
  }
}

function keyOf({ program, args, cwd, env }: Job): string {
  return digestOf(JSON.stringify([program, args, cwd, env]));
}

/** Undefined unless known drivers ran lld once, and did nothing after it but tidy up. */
function driverRunIn(trace: Trace): DriverRun | undefined {
  const [drivers, lld] = [trace.programs.slice(0, -1), trace.programs.at(-1)];
  if (!lld || !LLD.test(path.basename(lld.file)) || drivers.length === 0 || trace.gaps.length > 0) return undefined;
  if (!drivers.every(({ file }) => DRIVER.test(path.basename(file)))) return undefined;
  const at = trace.paths.findLastIndex(({ use }) => use === "execute");
  const [program, [name = "", ...args]] = [trace.paths[at]?.path ?? "", lld.args];
  // lld goes by its name. A response file is gone by now, and a word that is not UTF-8 was misread.
  if (path.basename(program) !== path.basename(name) || args.some((arg) => /^@|\uFFFD/.test(arg))) return undefined;

  const waiting = new Set(drivers.filter(({ replaced }) => !replaced).map(({ process }) => process));
  const [before, after] = [
    trace.paths.slice(0, at),
    trace.paths.slice(at).filter(({ process }) => waiting.has(process)),
  ];
  const temporary = new Set(before.filter(({ use }) => WRITING.includes(use)).map((event) => event.path));
  const isUsed = trace.paths.some(({ use, path: file }) => use === "read" && temporary.has(file));
  if (isUsed || [...temporary].some((file) => statOf(file))) return undefined;
  if (after.some(({ use, path: file }) => use !== "lookup" && !temporary.has(file))) return undefined;
  const paths = before.filter((event) => !temporary.has(event.path));
  return { linker: { program, args, cwd: lld.cwd }, trace: structuredClone({ ...trace, paths, programs: drivers }) };
}

/** Undefined if something has changed since the driver may have looked. */
function looksOf(events: readonly PathEvent[], startedAt: number, targetFolder: string): Look[] | undefined {
  const looks: Look[] = [];
  for (const { use, path: file, found } of events) {
    if (found === "other" || /^\/(proc|sys)\//.test(file)) continue;
    // The objects are new for each link, and the driver asks only whether they are there.
    const needsStamp = use === "list" || (found === "file" && (use !== "lookup" || !isInside(file, targetFolder)));
    const stats = needsStamp ? statOf(file) : undefined;
    if (needsStamp && (!stats || settledAt(stats) > startedAt)) return undefined;
    looks.push(stats ? [file, "stamp", stampOf(stats)] : [file, "kind", found]);
  }
  return looks;
}
