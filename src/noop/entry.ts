// What a command looked at, said and did. While all of it still holds, the same command has nothing to do.

import path from "node:path";
import { summariesFolder } from "../base/cache-root.js";
import { readSealed, trySealed } from "../base/checksummed-json.js";
import { shortDigest } from "../base/digest.js";
import type { Observations } from "../base/file-view.js";
import type { Environment } from "../base/host.js";
import type { Command } from "../base/process.js";
import { stampOf, statOf } from "../base/stamp.js";
import type { Style } from "../cli/output/reporter.js";
import type { Terminal } from "../cli/terminal.js";
import type { PlanFile } from "../rerun/plan-file.js";

const FORMAT = "rabi summary 3";

/** What a command said and did, beside building. */
export interface Replay {
  said: [stream: "out" | "err", text: string][];
  launch?: Command | undefined;
}

/** In pairs: a path, then what was seen there. */
export type Sightings = string[];

export interface Summary extends Replay {
  variables: string[];
  environment: string;
  seen: Record<keyof Observations, Sightings>;
  rerun: Rerun | undefined;
}

/** What it takes to run the command's kept plan. */
export interface Rerun extends PlanFile {
  lockFolder: string;
  /** Of the files that can change without changing the plan. They are not among the summary's other stamps. */
  stamps: Sightings;
  style: Style;
  overrides: Record<string, string>;
}

/** Of the last run of this command, unless the environment has changed since. */
export function readSummary(terminal: Terminal): Summary | undefined {
  const summary = readSealed<Summary>(summaryFile(terminal), FORMAT);
  if (!summary || (passedOnIn(terminal).length > 0 && !summary.launch)) return undefined;
  return summary.environment === environmentDigest(terminal.env, summary.variables) ? summary : undefined;
}

export function writeSummary(terminal: Terminal, summary: Summary): void {
  trySealed(summaryFile(terminal), FORMAT, summary);
}

/** The words after `--`. */
export function passedOnIn({ args }: Terminal): string[] {
  return args.includes("--") ? args.slice(args.indexOf("--") + 1) : [];
}

/** The same for two runs of one command. */
export function commandDigest({ args, cwd, interactive }: Terminal): string {
  const own = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const isUrl = (at: number): boolean => [own[at]?.split("=")[0], own[at - 1]].includes("--remote-cache");
  return shortDigest([cwd, own.map((word, at) => (isUrl(at) ? withoutLogin(word) : word)), interactive]);
}

function summaryFile(terminal: Terminal): string {
  const rabi = stampOf(statOf(process.argv[1] ?? ""));
  return path.join(summariesFolder(terminal), shortDigest([commandDigest(terminal), rabi]));
}

/** The variables that were looked up, and the families whose members are found by listing. */
export function environmentDigest(env: Environment, variables: readonly string[]): string {
  const listed = Object.keys(env).filter((name) =>
    /^(CARGO_(?!MAKEFLAGS)|RUST|RABI_(?!REMOTE_(TOKEN|USER|PASSWORD)))/.test(name),
  );
  return shortDigest(
    [...variables, ...listed.sort()].map((name) => [
      name,
      name === "RABI_REMOTE_CACHE" ? withoutLogin(env[name]) : env[name],
    ]),
  );
}

/** Not even a digest of a password is kept. */
function withoutLogin(url: string | undefined): string | undefined {
  return url?.replace(/\/\/[^/]*@/, "//");
}
