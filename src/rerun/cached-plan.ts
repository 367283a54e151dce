// Most edits change no step of a plan, only what some steps read. Those steps are kept as data, so that the next build
// can hand them to the engine again without reading a manifest or planning the other crates.

import { shortDigest } from "../base/digest.js";
import type { Environment, Host } from "../base/host.js";
import type { Command } from "../base/process.js";
import { announcesMetadata, parseRustcOutput, reportMessages } from "../compile/rustc/output.js";
import type { CompileReading } from "../compile/rustc/result.js";
import { readCompile } from "../compile/rustc/result.js";
import type { Action } from "../engine/action.js";
import type { EngineOptions } from "../engine/engine.js";
import { namesOf } from "../engine/input-inspector.js";
import type { ActionRecord } from "../engine/record.js";
import type { LinkReading } from "../link/link-result.js";
import { readLink } from "../link/link-result.js";
import type { FinalFile } from "../plan/core/final-files.js";

export interface KeptPlan {
  engine: Omit<EngineOptions, "jobserverPipe" | "jobs" | "cache" | "remote" | "failures">;

  /** As it was asked for, since the number of processors may change. */
  jobs: number | undefined;
  /** Each after those whose outputs it reads. All that follows a kept step is kept too. */
  steps: KeptStep[];
  /** The source files by the JSON of the glance that the plan took at them. */
  glances: [glance: string, files: string[]][];
  /** Whether a macro may have read files. The engine then has to hear of every step that leads to another. */
  hasSuspects: boolean;
}

export interface KeptStep {
  /** The kept steps whose outputs it reads, by their places in the list. */
  after: number[];
  /** The other files that it reads, as far as a change to them leaves the plan standing. */
  sources: string[];
  /** The same among its outputs and final files. */
  products: string[];
  /** Of a compile. */
  crate: KeptCrate | undefined;
  /** Whether it can start as soon as the metadata of the steps before it is there. */
  pipelined: boolean;
  /** Needed only if the step is due. */
  body(): StepBody;
}

export interface KeptCrate extends Pick<CompileReading, "externs"> {
  /** Undefined for one that no other can use. */
  metadata: string | undefined;
}

export interface StepBody {
  action: StoredAction;
  reading: CompileReading | LinkReading;
  priority: number;
  finalFiles: FinalFile[];
  signature: string;
}

/** JSON would drop a variable that is taken away. */
type StoredVariables = [name: string, value: string | null][];

interface StoredAction extends Omit<Action, "commands" | "ambient" | "early" | "priority" | "reading" | "conclude"> {
  commands: (Omit<Command, "env"> & { env: StoredVariables })[];
  ambient: StoredVariables;
  earlyOutput: string | undefined;
}

export function storedAction(action: Action<unknown>): StoredAction {
  const { commands, ambient, early, priority: _, reading: _reading, conclude: _conclude, ...data } = action;
  const stored = (env: Environment = {}): StoredVariables =>
    Object.entries(env).map(([name, value]) => [name, value ?? null]);
  return {
    ...data,
    commands: commands.map((command) => ({ ...command, env: stored(command.env) })),
    ambient: stored(ambient),
    earlyOutput: early?.output,
  };
}

/** Of a failure, only rustc's own messages are given here. Putting the rest into words takes the whole plan. */
export function revivedAction(host: Host, { action, reading, priority }: StepBody): Action<unknown> {
  const { commands, ambient, earlyOutput, ...data } = action;
  const revived = (env: StoredVariables): Environment =>
    Object.fromEntries(env.map(([name, value]) => [name, value ?? undefined]));
  return {
    ...data,
    commands: commands.map((command) => ({ ...command, env: revived(command.env) })),
    ambient: revived(ambient),
    early: earlyOutput === undefined ? undefined : { output: earlyOutput, isAnnouncedBy: announcesMetadata },
    priority: () => priority,
    conclude: (result) => {
      if (result.succeeded)
        return reading.kind === "link" ? readLink(reading, action, result) : readCompile(host.files, reading, result);
      if (reading.kind === "compile")
        reportMessages(host, reading.crate, parseRustcOutput(result.stdout, result.stderr), true);
      throw new Error(`${action.id} failed`);
    },
  };
}

/** Of all in a step's result that the plan went by: what it reported, and the names of what it read and made. */
export function signatureOf({ parts, value, outputs, found }: ActionRecord): string {
  return shortDigest([parts.command, value, Object.keys(outputs), namesOf(found)]);
}
