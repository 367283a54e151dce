import { writeSync } from "node:fs";
import type { CommandLine } from "../noop/entry.js";
import { loadScript } from "./code-cache.js";
import type * as ProgressScript from "./output/progress.js";
import type { Activity } from "./output/progress.js";
import type { Terminal } from "./terminal.js";
import { STOPPING } from "./terminal.js";

/** The terminal of the process that the user started. */
export function ownTerminal(commandLine: CommandLine, onInputs: Terminal["onInputs"]): Terminal {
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
    onSignal(listener) {
      for (const signal of STOPPING) process.on(signal, listener);
      return () => {
        for (const signal of STOPPING) process.off(signal, listener);
      };
    },
    launch: async (command) => (await import("./launch.js")).launch(commandLine, command),
  };
}

/** Straight to the descriptor: Node's own streams would change its mode, which a program under `rabi run` shares. */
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
