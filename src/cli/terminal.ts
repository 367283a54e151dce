import type { Observations } from "../base/file-view.js";
import type { Failures } from "../engine/engine.js";
import type { CommandLine } from "../noop/entry.js";

/** The process as the command line sees it. Only the entry point fills this in. */
export interface Terminal extends CommandLine {
  /** The messages that have been shown, none of which is shown again. */
  told: Set<string>;
  out(text: string): void;
  err(text: string): void;
  /** Saves the code that V8 has compiled so far, for the next start. */
  cacheCode?(): void;
  /** Told what the command has read, once a build has ended in any way. */
  onInputs?(seen: Observations): void;
  /** What a rerun of the kept plan has already seen fail. */
  failures?: Failures | undefined;
}

/** How the process is to end: with a status, or by the signal that ended its program. */
export type Exit = number | NodeJS.Signals;

export const FAILED = 101;
export const WRONG_USAGE = 2;
