// The no-op cache. An entry holds what a command read and printed; while nothing it read has changed, it has nothing to do.

import path from "node:path";
import { startupFolder } from "../base/cache-root.js";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import { shortDigest } from "../base/digest.js";
import { environmentValue } from "../base/environment.js";
import type { Aspect } from "../base/files/observations.js";
import { stampOf, statOf } from "../base/files/stamp.js";
import type { Environment } from "../base/host.js";
import type { Command } from "../base/process.js";
import { remove } from "../base/write-file.js";

const FORMAT = "rabi no-op entry 2";

/** What tells one command from another. */
export interface CommandLine {
  /** rabi's own script. */
  program: string;
  args: string[];
  cwd: string;
  env: Environment;
  /** Whether standard error is a terminal. */
  interactive: boolean;
}

/** What a command said and did, beside building. */
export interface Replay {
  said: [stream: "out" | "err", text: string][];
  launch?: Command | undefined;
}

/** In pairs: a path, then what was seen there. */
export type FileStates = string[];

export interface NoOpEntry extends Replay {
  variables: string[];
  environment: string;
  seen: Record<Aspect, FileStates>;
}

/** Of the last run of this command, unless the environment has changed since. */
export function readNoOpEntry(commandLine: CommandLine): NoOpEntry | undefined {
  const entry = readChecksummed<NoOpEntry>(entryFile(commandLine), FORMAT);
  if (!entry || (passedOnIn(commandLine).length > 0 && !entry.launch)) return undefined;
  return entry.environment === environmentDigest(commandLine, entry.variables) ? entry : undefined;
}

export function writeNoOpEntry(commandLine: CommandLine, entry: NoOpEntry): void {
  tryWriteChecksummed(entryFile(commandLine), FORMAT, entry);
}

export function removeNoOpEntry(commandLine: CommandLine): void {
  try {
    remove(entryFile(commandLine));
  } catch {
    // It no longer holds, which the next run finds out.
  }
}

/** The words after `--`. */
export function passedOnIn({ args }: CommandLine): string[] {
  return args.includes("--") ? args.slice(args.indexOf("--") + 1) : [];
}

/** The same for two runs of one command. */
function commandDigest({ args, cwd, interactive }: CommandLine): string {
  const own = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const isUrl = (at: number): boolean =>
    [own[at]?.split("=")[0], own[at - 1]].some((word) => word === "--remote-cache" || word === "--remote-executor");
  return shortDigest([cwd, own.map((word, at) => (isUrl(at) ? withoutLogin(word) : word)), interactive]);
}

function entryFile(commandLine: CommandLine): string {
  const rabi = stampOf(statOf(commandLine.program));
  return path.join(startupFolder(commandLine), shortDigest([commandDigest(commandLine), rabi]));
}

/** The variables that were looked up, and the families whose members are found by listing. */
export function environmentDigest({ env, cwd }: CommandLine, variables: readonly string[]): string {
  const listed = Object.keys(env).filter((name) =>
    /^(CARGO_(?!MAKEFLAGS)|RUST|RABI_(?!REMOTE_(TOKEN|USER|PASSWORD)))/.test(name),
  );
  const value = (name: string): string | undefined =>
    name === "RABI_REMOTE_CACHE" ? withoutLogin(env[name]) : environmentValue(env, name);
  return shortDigest([cwd, [...variables, ...listed.sort()].map((name) => [name, value(name)])]);
}

/** Not even a digest of a password is stored. */
function withoutLogin(url: string | undefined): string | undefined {
  return url?.replace(/\/\/[^/]*@/, "//");
}
