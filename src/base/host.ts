import type { ErrorDetails } from "./diagnostic.js";
import { diagnostic } from "./diagnostic.js";
import type { BuildEvent } from "./events.js";
import type { FileView } from "./files/file-view.js";

export type Environment = Readonly<Record<string, string | undefined>>;

/** All that rabi knows of the process it runs in. Nothing below the entry point reads `process` for these. */
export interface Host {
  cwd: string;
  env: Environment;
  files: FileView;
  signal: AbortSignal;
  /** The values of `--config`. */
  config?: readonly string[] | undefined;
  /** Whether the process is not the one that the user started, and has no terminal. */
  isDetached?: boolean | undefined;
  /** Hears of each tool that starts as a session's leader, and gives what to call when that has ended. */
  onTool?: ((pid: number) => (() => void) | undefined) | undefined;
  emit(event: BuildEvent): void;
}

export function warn(host: Host, message: string, details?: ErrorDetails): void {
  host.emit({ type: "diagnostic", diagnostic: diagnostic("warning", message, details) });
}

/** For trouble that is about this run alone, and is not to be said again by a run with nothing to do. */
export function warnInPassing(host: Host, message: string, details?: ErrorDetails): void {
  host.emit({ type: "diagnostic", diagnostic: diagnostic("warning", message, details), passing: true });
}

/** How a warning starts when rabi goes on where cargo would stop. */
export const CARGO_REFUSES = "cargo would refuse this:";
