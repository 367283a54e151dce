import { writeSync } from "node:fs";
import type { CommandLine } from "../noop/entry.js";
import { loadScript } from "./code-cache.js";
import { hasNoTerminal, openDescriptors } from "./inherited.js";
import type * as ProgressScript from "./output/progress.js";
import type { Activity } from "./output/progress.js";
import type { Terminal } from "./terminal.js";
import { STOPPING } from "./terminal.js";

/** Gives the terminal of the process that the user started. */
export function ownTerminal(commandLine: CommandLine, onInputs: Terminal["onInputs"]): Terminal {
  const descriptors = openDescriptors();
  // Under `rabi watch`, descriptor 3 carries the report, and programs must not inherit it.
  if (onInputs) descriptors.delete(3);
  const shown: Activity = { crates: 0, finished: 0, running: [] };
  let progress: ProgressScript.Progress | undefined;
  const above = (descriptor: number) => (text: string) =>
    progress ? progress.above(() => writeAll(descriptor, text)) : writeAll(descriptor, text);
  return {
    ...commandLine,
    startedAt: performance.timeOrigin,
    onInputs,
    out: above(1),
    err: above(2),
    async showProgress(activity) {
      if (activity) {
        Object.assign(shown, activity);
        progress ??= loadScript<typeof ProgressScript>(commandLine, "progress").exports.showProgress(shown);
      } else {
        await progress?.stop();
        progress = undefined;
      }
    },
    onSignal,
    launch: async (command) => (await import("./launch.js")).launch(commandLine, command, descriptors),
  };
}

function onSignal(listener: (signal: NodeJS.Signals) => void): () => void {
  const hear = (signal: NodeJS.Signals): void => {
    if (signal !== "SIGHUP" || !outlivesTerminal) listener(signal);
    if (signal !== "SIGTSTP") return;
    // Without a listener the signal has its usual effect, so `kill` returns only once the process is continued.
    process.off(signal, hear);
    process.kill(process.pid, signal);
    process.on(signal, hear);
    listener("SIGCONT");
  };
  // This is asked now, since a terminal that has hung up no longer counts as one.
  const outlivesTerminal = hasNoTerminal();
  const signals = process.platform === "win32" ? STOPPING : [...STOPPING, "SIGTSTP" as const];
  for (const signal of signals) process.on(signal, hear);
  return () => {
    for (const signal of signals) process.off(signal, hear);
  };
}

/**
 * Writes straight to the descriptor, since Node's own streams would change its mode, which a program under `rabi
 * run` shares.
 */
export function writeAll(descriptor: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      // With nobody left to read, the build still goes on.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}
