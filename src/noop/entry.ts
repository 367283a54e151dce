// The no-op cache. An entry holds what a command read and printed, and is replayed in place of the command. That is right
// as long as the command line and rabi are the same, the environment variables that it looked up are the same, and it
// read every file through its `FileView`.

import path from "node:path";
import { startupFolder } from "../base/cache-root.js";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import type { Command } from "../base/command.js";
import { shortDigest } from "../base/digest.js";
import { environmentValue } from "../base/environment.js";
import type { Observations } from "../base/files/observations.js";
import { stillHolds } from "../base/files/observations.js";
import { stampOf, statOf } from "../base/files/stamp.js";
import type { Environment } from "../base/host.js";
import { remove } from "../base/write-file.js";

const FORMAT = "rabi no-op entry 3";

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

/** What a command said and did, in addition to building. */
export interface Replay {
  said: [stream: "out" | "err", text: string][];
  launch?: Command | undefined;
}

export interface NoOpEntry extends Replay {
  variables: string[];
  environment: string;
  seen: Observations;
}

/** Gives the entry of this command's last run, unless something that it read has changed since. */
export function readNoOpEntry(commandLine: CommandLine): NoOpEntry | undefined {
  const entry = readChecksummed<NoOpEntry>(entryFile(commandLine), FORMAT);
  if (!entry || (passedOnIn(commandLine).length > 0 && !entry.launch)) return undefined;
  return entry.environment === environmentDigest(commandLine, entry.variables) && stillHolds(entry.seen)
    ? entry
    : undefined;
}

export function writeNoOpEntry(commandLine: CommandLine, entry: Omit<NoOpEntry, "environment">): void {
  const environment = environmentDigest(commandLine, entry.variables);
  tryWriteChecksummed(entryFile(commandLine), FORMAT, { ...entry, environment });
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

/** Gives a digest that is the same for two runs of one command. */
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

/**
 * The digest covers the variables that were looked up, and the families whose members rabi finds by going through all
 * names.
 */
function environmentDigest({ env, cwd }: CommandLine, variables: readonly string[]): string {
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
