import type { Command } from "../base/command.js";
import type { Observations } from "../base/files/observations.js";
import type { CommandLine } from "../noop/entry.js";
import type { PlanCache } from "../session/plan-cache.js";
import type { Activity } from "./output/progress.js";

/** The user's process as a command sees it, whether the command runs there or in the resident process. */
export interface Terminal extends CommandLine {
  /** When that process started, as `Date.now` counts. */
  startedAt: number;
  out(text: string): void;
  err(text: string): void;
  /** Shows live lines below all other output, or takes them away. */
  showProgress(activity: Activity | undefined): Promise<void>;
  /**
   * Until the result is called, a signal that would end the process goes to `listener` instead.
   * The listener also hears SIGTSTP just before Ctrl-Z pauses the process, and SIGCONT when that goes on.
   */
  onSignal(listener: (signal: NodeJS.Signals) => void): () => void;
  /** Runs a program on the user's standard streams. `isLast` says that its end is the command's. */
  launch(command: Command, isLast?: boolean): Promise<Exit>;

  /** Saves the code that V8 has compiled so far, for the next start. */
  cacheCode?(): void;
  /** This is called with what the command has read, once a build has ended in any way. */
  onInputs?: ((report: Observations) => void) | undefined;
  /** This is set only in the resident process. */
  planCache?: PlanCache;
}

/** How the process is to end: with a status, or by the signal that ended its program. */
export type Exit = number | NodeJS.Signals;

export const FAILED = 101;
export const WRONG_USAGE = 2;
export const STOPPING = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;
