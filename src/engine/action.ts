import type { Command, ProcessResult } from "../base/command.js";
import type { ActionLabel } from "../base/events.js";
import type { RunOptions } from "../process/run.js";
import type { Policy } from "./observe/policy.js";
import type { PathEvent, TracedProgram } from "./observe/trace.js";
import type { InputNames, Sharing } from "./record.js";
import type { RemoteForecast } from "./remote/execution/remote-plan.js";

/**
 * One unit of work in a build. Its key is a digest of `commands`, `files`, `keyInputs` and the content of `inputs`, with the
 * checkout's own paths taken out. Of a program only the name counts, so `keyInputs` must identify it.
 * Its functions change no file, and are no part of the key.
 */
export interface Action<Value = undefined> {
  /** Names the action across builds, whatever its inputs hold. */
  id: string;
  label: ActionLabel;
  /** It is added to the reason why the action runs. */
  remark?: string | undefined;
  /** They run in order, up to the first that fails. */
  commands: readonly ActionCommand[];
  /** Every command gets these environment variables, but each counts only if it is read. */
  unkeyedEnv?: Readonly<Record<string, string | undefined>>;
  /** Text files that are written before the commands run, by path. One that starts with `#!` can be run. */
  files?: Readonly<Record<string, string>>;
  /** Symbolic links that exist while the commands run: where each lies, and what it points to. */
  links?: Readonly<Record<string, string>>;
  inputs: readonly string[];
  /**
   * Whatever else decides the result, such as a tool's identity. Each name explains a rebuild. Path roots are not taken
   * out of the values.
   */
  keyInputs?: Readonly<Record<string, string>>;
  /** These files are removed before the commands run. */
  outputs: readonly string[];
  /** The output that takes the last command's standard output, byte for byte. */
  stdoutFile?: string | undefined;
  /** The lines of standard output that `parseResult` needs. If this is set, the rest of a huge output goes to a log. */
  keptLines?: RegExp;
  /** How its commands are watched as they run on this machine. */
  runOptions?: Pick<RunOptions, "onOutput" | "timeoutMs" | "mayLeaveProcesses">;
  /** The whole content of these folders is output. They are emptied before the commands run. */
  outputFolders?: readonly string[];
  /** Leaves the output folders as they are, though a result that starts from leftovers is never shared. */
  keepFolders?: "always" | "unless shared";
  /** Folders that the commands find empty and that are removed afterwards. */
  scratchFolders?: readonly string[];
  /**
   * The commands write these files only for `parseResult`, as with a depfile. They are removed before and afterwards.
   */
  scratchFiles?: readonly string[];
  /**
   * Asks that the project's own code change no file outside the folder above this one, where commands are traced.
   * This folder comes to exist if a change was discarded, and must lie in a scratch folder.
   */
  discardFolder?: string | undefined;
  /** Where the tool keeps its own cache. See `tool-cache.ts` for when that is dropped. */
  toolCache?: string;
  /** It is set for a tool that keeps its work in a folder, and can go on from there after an edit. */
  resumable?: Resumable;
  /** It is set if a worker could run the action. It is called only when there are workers and the action has to run. */
  remote?: RemoteForecast;
  /** What may be ignored in its trace, where that differs from the build's policy for tools. */
  policy?: Partial<Policy> | undefined;
  /** Whether a result may be kept in the shared cache and taken from it. */
  cacheable: boolean;
  /**
   * Says that it is quick to run again. When an edit has called for it, a large output is then neither hashed nor stored,
   * and may be changed in place as it is delivered. An action that reads it stays out of the caches too.
   */
  isQuickToRedo?: boolean | undefined;
  /**
   * Among actions that wait, the one with the highest priority starts first. It is called only if the action has to
   * run.
   */
  priority?: () => number;
  /** An output that is complete once a line of standard error says so, and may be used from then on. */
  early?: { output: string; isAnnouncedBy(line: string): boolean };

  /** Reads the result of the last command that ran, and throws if that means failure. */
  parseResult(
    result: ProcessResult,
    started: readonly TracedProgram[],
    paths?: readonly PathEvent[],
  ): ParsedResult<Value> | Promise<ParsedResult<Value>>;
}

export interface ActionCommand extends Command {
  /** These follow `args` and are no part of the key, so they must not change the result. The number of jobs is one. */
  unkeyedArgs?: readonly string[];
}

export interface Resumable {
  /** The commands work here. What lies in it is neither an input nor an output. `work-folder.ts` says when it is emptied. */
  folder: string;
  /** A run that goes on starts at the command with this index. */
  from: number;
  readsOf(paths: readonly PathEvent[]): RunReads;
}

export interface RunReads {
  /** The paths that a run has read or listed, and whose change the tool is not expected to act on. */
  unfollowed: string[];
  /** Each file that was read, with a name for the command that has to run again once it changes. */
  readers: (readonly [file: string, command: string])[];
}

export interface ParsedResult<Value> {
  /** It is stored as JSON, and given back whenever the action is up to date. */
  value: Value;
  discovered?: Discovered;
  /** Files that the engine is to move to the action's outputs. */
  moves?: readonly (readonly [from: string, to: string])[];
  /** Outputs that the engine is to write: text by path. */
  files?: Readonly<Record<string, string>>;
  /** Keeps this one result out of the shared cache. */
  uncacheable?: boolean;
}

/** What an action knows of its inputs from its tool's own report. The engine adds what it observed. */
export interface Discovered extends InputNames {
  /** More inputs, for when the action could not be observed. They should err towards running it again. */
  whenUnobserved?: () => InputNames;
  /** These environment variables hold the checkout's path, which the project's code can hide in a result. */
  locationVariables?: readonly string[];
  /** Scratch folders that stood for real ones: the real folder by the scratch folder. */
  aliases?: Readonly<Record<string, string>>;
  /** It is set when the result depends on more than can be named or seen, such as the processor. */
  sharing?: Sharing;
  /** Says that the result never counts as up to date. A text is the reason that the next run gives. */
  volatile?: boolean | string;
}

export interface ActionResult<Value> {
  value: Value;
  outcome: "ran" | "restored" | "fresh";
  /** The files that it read in addition to its declared inputs. */
  filesRead: string[];
  /** A digest of all outputs. */
  digest: string;
}

export interface RunningAction<Value> {
  /** Settles when the early output, or else the whole result, is there. */
  early: Promise<void>;
  done: Promise<ActionResult<Value>>;
}
