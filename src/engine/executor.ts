import type { ProcessResult } from "../base/command.js";
import type { Action } from "./action.js";
import type { BuildView } from "./build-view.js";
import type { Trace } from "./observe/trace.js";

/** Runs an action's commands, up to the first that fails, and gives the last one's result and the trace of all. */
export type RunCommands = (here: BuildView, onEarly: () => void) => Promise<{ result: ProcessResult; trace: Trace }>;

/** Where commands run. The engine decides whether an action runs; an executor decides when and how. */
export interface Executor {
  /** Calls `work` once there is room for the action, and holds that room until `work` ends. */
  inSlot<Result>(action: Action<unknown>, work: (run: RunCommands) => Promise<Result>): Promise<Result>;
  /**
   * Like `inSlot`, for work on this machine that is no action. No slot is lent before the first action has had to run.
   */
  lendSlot(priority: number, work: () => Promise<void>): Promise<void>;
  /** Lets running actions finish and starts no more. */
  stop(): void;
  close(): Promise<void>;
}
