// Most edits change only what some actions read, and not the plan. Those actions are cached as data, so that the next
// build can hand them to the engine without reading a manifest or planning the other crates.

import { shortDigest } from "../base/digest.js";
import type { Environment, Host } from "../base/host.js";
import type { Command } from "../base/process.js";
import { announcesMetadata, parseRustcOutput, reportMessages } from "../compile/rustc/output.js";
import type { CompileResultSpec } from "../compile/rustc/result.js";
import { parseCompileResult } from "../compile/rustc/result.js";
import type { Action } from "../engine/action.js";
import type { EngineOptions } from "../engine/engine.js";
import { namesOf } from "../engine/input-inspector.js";
import type { ActionRecord } from "../engine/record.js";
import type { LinkResultSpec } from "../link/link-result.js";
import { parseLinkResult } from "../link/link-result.js";
import type { FinalFile } from "../plan/core/final-files.js";

export interface CachedPlan {
  engine: Omit<EngineOptions, "executor" | "cache" | "remote" | "failures">;

  /** As it was asked for, since the number of processors may change. */
  jobs: number | undefined;
  /** Each after those whose outputs it reads. All that follows a cached action is cached too. */
  actions: CachedAction[];
  /** The source files by the JSON of their pre-scan. */
  prescans: [prescan: string, files: string[]][];
}

export interface CachedAction {
  /** The cached actions whose outputs it reads, by their places in the list. */
  after: number[];
  /** The other files that it reads, as far as a change to them leaves the plan standing. */
  sources: string[];
  /** The same among its outputs and final files. */
  products: string[];
  /** Of a compile. */
  crate: CachedCrate | undefined;
  /** Whether it can start as soon as the metadata of the actions before it is there. */
  pipelined: boolean;
  /** Needed only if the action is due. */
  body(): ActionBody;
}

export interface CachedCrate extends Pick<CompileResultSpec, "externs"> {
  /** Undefined for one that no other can use. */
  metadata: string | undefined;
}

export interface ActionBody {
  action: StoredAction;
  resultSpec: CompileResultSpec | LinkResultSpec;
  priority: number;
  finalFiles: FinalFile[];
  signature: string;
}

/** JSON would drop a variable that is taken away. */
type StoredVariables = [name: string, value: string | null][];

interface StoredAction
  extends Omit<Action, "commands" | "unkeyedEnv" | "early" | "priority" | "resultSpec" | "parseResult"> {
  commands: (Omit<Command, "env"> & { env: StoredVariables })[];
  unkeyedEnv: StoredVariables;
  earlyOutput: string | undefined;
}

export function storedAction(action: Action<unknown>): StoredAction {
  const {
    commands,
    unkeyedEnv,
    early,
    priority: _,
    resultSpec: _resultSpec,
    parseResult: _parseResult,
    ...data
  } = action;
  const stored = (env: Environment = {}): StoredVariables =>
    Object.entries(env).map(([name, value]) => [name, value ?? null]);
  return {
    ...data,
    commands: commands.map((command) => ({ ...command, env: stored(command.env) })),
    unkeyedEnv: stored(unkeyedEnv),
    earlyOutput: early?.output,
  };
}

/** Of a failure, only rustc's own messages are given here. Putting the rest into words takes the whole plan. */
export function revivedAction(host: Host, { action, resultSpec, priority }: ActionBody): Action<unknown> {
  const { commands, unkeyedEnv, earlyOutput, ...data } = action;
  const revived = (env: StoredVariables): Environment =>
    Object.fromEntries(env.map(([name, value]) => [name, value ?? undefined]));
  return {
    ...data,
    commands: commands.map((command) => ({ ...command, env: revived(command.env) })),
    unkeyedEnv: revived(unkeyedEnv),
    early: earlyOutput === undefined ? undefined : { output: earlyOutput, isAnnouncedBy: announcesMetadata },
    priority: () => priority,
    parseResult: (result) => {
      if (result.succeeded)
        return resultSpec.kind === "link"
          ? parseLinkResult(resultSpec, action, result)
          : parseCompileResult(host.files, resultSpec, result);
      if (resultSpec.kind === "compile")
        reportMessages(host, resultSpec.crate, parseRustcOutput(result.stdout, result.stderr), true);
      throw new Error(`${action.id} failed`);
    },
  };
}

/** A digest of the parts of a result that planning depends on: its value, and the names of its inputs and outputs. */
export function signatureOf({ parts, value, outputs, found }: ActionRecord): string {
  return shortDigest([parts.command, value, Object.keys(outputs), namesOf(found)]);
}
