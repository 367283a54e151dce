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
  /**
   * It is called for each tool that starts as the leader of a session. It gives a function to call when that tool has
   * ended.
   */
  onTool?: ((pid: number) => (() => void) | undefined) | undefined;
  emit(event: BuildEvent): void;
}

export function warn(host: Host, message: string, details?: ErrorDetails): void {
  host.emit({ type: "diagnostic", diagnostic: diagnostic("warning", message, details) });
}

/** Warns of trouble with this run alone. A later run with nothing to do does not repeat the warning. */
export function warnInPassing(host: Host, message: string, details?: ErrorDetails): void {
  host.emit({ type: "diagnostic", diagnostic: diagnostic("warning", message, details), passing: true });
}

/** How a warning starts when rabi goes on where cargo would stop. */
export const CARGO_REFUSES = "cargo would refuse this:";
