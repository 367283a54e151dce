// The files of this folder decide what a trace means for an action: its inputs, its side outputs, and the gaps that keep
// its result out of the caches. They are pure functions of the trace, the action's policy and the `Site`.
// All that a trace shows is an input, unless the policy names it.

import type { PathKind } from "../../base/files/observations.js";

/**
 * How far the trace of a program can be trusted to show what it read.
 * - A `tool` belongs to the toolchain. It reads environment variables only by name, and the clock only to time itself.
 * - A `wrapper` stands in a tool's place, as a shell script around a compiler does. It may read any environment variable.
 * - An `own` program is the project's code, such as a build script. All that it reads is seen, and all of that counts.
 * - Any `other` program may read any environment variable, and may put whatever it learns into its output.
 */
export type Role = "tool" | "wrapper" | "own" | "other";

/** An action's rules for its trace. In a list of paths, one that ends in `/` stands for a folder with all that is in it. */
export interface Policy {
  /** The role of the programs that the action's commands name. One of the `tools` is a tool in any case. */
  command: Role;
  /** The toolchain's programs, each by its path or by its name in `PATH`. What they start belongs to them. */
  tools: readonly string[];
  /** The file names of the tools that can load the project's code, and so can start a program on its behalf. */
  pluginHosts: readonly string[];
  /** Whether they do load such code in this action. */
  loadsOwnCode: boolean;
  /** These programs are the project's own whoever starts them, each by its path or its file name. */
  ownPrograms: readonly string[];

  /** These paths never count. */
  ignoredPaths: readonly string[];
  /** These paths do not count when a tool or a wrapper uses them. */
  pathsIgnoredInTools: readonly string[];
  /** A key input of the action stands for these files. */
  keyedFiles: readonly string[];
  /** In these folders, only the files that a tool reads count, since the installed components differ between machines. */
  toolFolders: readonly string[];
  /** The files in these folders were unpacked under the user's umask, so only their executable bit counts. */
  unpackedFolders: readonly string[];
  /** Gives the folders that a tool lists only to find files that it then opens by name. */
  searchedFolders(tool: { file: string; args: readonly string[]; cwd: string }): readonly string[];
  /**
   * Says what lies at a path that is relative to the target folder. Other actions fill that folder meanwhile, so a missing
   * path or a listing counts only in a `complete` region. Tools read from a `declared` one only what their action declares.
   */
  targetRegion(relative: string): "declared" | "complete" | "other";

  /** These environment variables never count. */
  ignoredVariables: readonly string[];
  /** These do not count when a tool or a wrapper reads them. */
  variablesIgnoredInTools: readonly string[];
  /** Where the whole environment counts, these are left out of it, unless something was seen to read them. */
  sessionVariables: readonly string[];
  /** These always count, as the dynamic loader or the action's programs read them unseen. */
  requiredVariables: readonly string[];
  /** What programs of these roles may have read unseen is compared only before a result is taken from a cache. */
  unseenCountsOnlyInCaches: readonly Role[];

  /** Programs of these roles may read the clock without a gap. */
  clockIgnoredIn: readonly Role[];
  /** A program that reads this environment variable, and finds it set, takes its value for the time. */
  clockVariable: string | undefined;
  /** An argument or an environment variable that holds one of these ties the result to this very processor. */
  processorFlags: readonly string[];

  /** This is set for an action that is run only for its verdict, as a test is. */
  check: CheckPolicy | undefined;
}

/**
 * A check has no output in which a hidden input would show, and nothing that it does is done again for it. So all that
 * its programs ask for counts as asked by the project's code, and after a gap its result is never up to date.
 */
export interface CheckPolicy {
  /**
   * It may leave files in the temporary folders. Where those are nested with the checkout or a lasting folder, the
   * innermost decides.
   */
  temporaryFolders: readonly string[];
  lastingFolders: readonly string[];
  /** The environment variable that names the temporary folder. It counts if something in that folder does. */
  temporaryVariable: string;
}

/** The policy that ignores nothing and trusts no program. */
export const STRICT_POLICY: Policy = {
  command: "other",
  tools: [],
  pluginHosts: [],
  loadsOwnCode: false,
  ownPrograms: [],
  ignoredPaths: [],
  pathsIgnoredInTools: [],
  keyedFiles: [],
  toolFolders: [],
  unpackedFolders: [],
  searchedFolders: () => [],
  targetRegion: () => "other",
  ignoredVariables: [],
  variablesIgnoredInTools: [],
  sessionVariables: [],
  requiredVariables: [],
  unseenCountsOnlyInCaches: [],
  clockIgnoredIn: [],
  clockVariable: undefined,
  processorFlags: [],
  check: undefined,
};

/** One run of an action, as far as that bears on the meaning of its trace. */
export interface Subject {
  policy: Policy;
  /** Each of its commands starts in one of these. An action without commands has none. */
  workingFolders: readonly string[];
  /** Gives the value of an environment variable as the action got it. */
  variable(name: string): string | undefined;
  /** These environment variables hold the checkout's path, which the project's code can hide in a result. */
  locationVariables: readonly string[];
  /** Its declared outputs and its scratch files and folders, none of which is an input. */
  ownPaths: ReadonlySet<string>;
  /** The files that rabi wrote for it. A script among them is a tool. */
  stagedFiles: readonly string[];
  /** The links and scratch folders that stood for real paths: the real path by the alias. */
  aliases: Readonly<Record<string, string>>;
  /** The files that its tool reported as inputs. */
  reportedFiles: ReadonlySet<string>;
}

/** The machine and the checkout in which an action ran. Each question to the file system goes through here. */
export interface Site {
  workspaceRoot: string;
  targetFolder: string;
  /** The folders of the user's `PATH`, if the action got that. */
  searchPath: readonly string[];
  /** These folders, and those above them, are known to exist and differ between machines. */
  knownFolders: readonly string[];
  /** Gives a path with its root spelt as the user named it, where the system spelt it without links. */
  asNamed(file: string): string;
  /** Removes `.` and `..` from a path without changing where it leads. */
  shorten(file: string): string;
  /** Says what is at a path now. A symbolic link is a file. */
  kind(file: string): PathKind;
  /** Gives the highest missing folder above a missing path, or else that path. */
  firstMissing(file: string): string;
  text(file: string): string;
}

export function isToolchain(role: Role): boolean {
  return role === "tool" || role === "wrapper";
}

/** Whether the action runs code that may write anywhere. */
export function runsOwnCode({ command, loadsOwnCode }: Policy): boolean {
  return loadsOwnCode || !isToolchain(command);
}
