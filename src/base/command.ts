// What a command is, and how its program is found. `process/` starts commands.

import path from "node:path";
import { RabiError } from "./diagnostic.js";
import { mergeEnvironments, WITHOUT_CREDENTIALS, wholeEnvironment } from "./environment.js";
import type { Environment, Host } from "./host.js";

export interface Command {
  program: string;
  args: readonly string[];
  cwd: string;
  /** It is laid over the host's environment. An undefined value takes a variable away. */
  env?: Environment;
}

export interface ProcessResult {
  succeeded: boolean;
  /** How it ended, in words, such as "exit status 1" or "signal SIGSEGV". */
  ending: string;
  /** How it ended, as data. Only a process that ran on this machine has it. */
  exit?: number | NodeJS.Signals | "timeout";
  stdout: string;
  stderr: string;
}

/** The command has to start over in the process that the user started. */
export class NeedsTerminal extends Error {}

export function toolEnvironment(host: Host, { env }: Command): Environment {
  return mergeEnvironments([wholeEnvironment(host.env), WITHOUT_CREDENTIALS, env]);
}

export class NotStarted extends RabiError {}

export function notStarted({ program }: Command, cause: string | undefined): NotStarted {
  return new NotStarted(`could not start \`${program}\` (${cause})`, {
    hint: "`rabi doctor` shows which tools are found and how to install a missing one",
  });
}

export function endingOf(status: number | null | undefined, signal: string | null | undefined): string {
  return signal ? `signal ${signal}` : `exit status ${status}`;
}

/** Gives the file that a shell would run for `name`, if there is one. */
export function findProgram(host: Host, name: string): string | undefined {
  const windows = process.platform === "win32";
  // Windows starts only these without a shell. Git Bash puts scripts with no suffix on the path.
  const suffixes = windows && !/\.(exe|com)$/i.test(name) ? [".exe", ".com"] : [""];
  const listed = path.basename(name) === name ? (host.env.PATH ?? "").split(path.delimiter) : [""];
  const folders = windows ? listed.map((folder) => folder.replaceAll('"', "")) : listed;
  return folders
    .flatMap((folder) => suffixes.map((suffix) => path.resolve(host.cwd, folder, name + suffix)))
    .find((file) => host.files.isFile(file) && isExecutable(host, file));
}

function isExecutable(host: Host, file: string): boolean {
  return process.platform === "win32" || ((host.files.stat(file)?.mode ?? 0) & 0o111) !== 0;
}

/** Spells a command as one could paste it into a shell. The text is for people only, and is never run. */
export function showCommand(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}
