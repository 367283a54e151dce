import { once } from "node:events";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { endingOf } from "../base/command.js";
import { mergeEnvironments, wholeEnvironment } from "../base/environment.js";
import type { Observations } from "../base/files/observations.js";
import { GRACE_MS, stopTool } from "../process/signals.js";
import { InputWatcher } from "../watch/inputs.js";
import { WATCHED } from "../watch/report.js";
import type { Console } from "./console.js";
import { isUnderNohup } from "./inherited.js";
import type { Exit } from "./terminal.js";
import { FAILED, STOPPING } from "./terminal.js";

/** A command may take this long to end when it is asked to, which covers the time that it gives its own tools. */
const PATIENCE_MS = GRACE_MS + 1000;

/** Runs `rabi ARGS`, and again whenever something that it read has changed, until a signal comes. */
export async function watchLoop({ terminal, reporter, host }: Console, args: readonly string[]): Promise<Exit> {
  const { execa } = await import("execa");
  let signal: NodeJS.Signals | undefined;
  let lastChanges: string | undefined;
  let wake = (): void => {};
  for (const name of STOPPING) {
    process.on(name, () => {
      if (name === "SIGHUP" && isUnderNohup(terminal.env)) return;
      signal = name;
      wake();
    });
  }
  while (!signal) {
    // The command gets a process group of its own, so that it can be stopped with all that it started.
    const child = execa(process.execPath, [terminal.program, ...args], {
      cwd: terminal.cwd,
      env: mergeEnvironments([wholeEnvironment(host.env), { [WATCHED]: "1" }]),
      extendEnv: false,
      stdio: ["inherit", "inherit", "inherit", "pipe"],
      buffer: false,
      detached: process.platform !== "win32",
      reject: false,
    });
    let watcher: InputWatcher | undefined;
    let isDue = false;
    const woken = new Promise<void>((resolve) => {
      wake = resolve;
    });
    const onChange = (changes: string): void => {
      // The very changes that started this run are no reason for another.
      if (changes === lastChanges) return;
      [lastChanges, isDue] = [changes, true];
      wake();
    };
    const reports = createInterface({ input: child.stdio[3] as Readable }).on("line", (line) => {
      watcher?.close();
      watcher = new InputWatcher(JSON.parse(line) as Observations, onChange);
    });
    const ended = Promise.all([child, once(reports, "close")]).then(([result]) => result);
    const result = await Promise.race([woken, ended]);
    // A command that sent no report has read nothing, as after a wrong flag, so there is nothing to watch.
    if (result && !watcher && !signal) return result.exitCode ?? FAILED;
    if (result && !isDue)
      reporter.status(
        "Watching",
        `for changes${result.failed ? `, after ${endingOf(result.exitCode, result.signal)}` : ""}`,
      );
    await woken;
    reports.removeAllListeners("line");
    watcher?.close();
    if (result) continue;
    if (child.pid !== undefined) await stopTool(host.env, child.pid, signal ?? "SIGTERM", PATIENCE_MS);
    await ended;
  }
  return signal;
}
