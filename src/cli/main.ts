// The entry point. What it imports is all that a command with nothing to do loads, so it imports little.

import "./node-version.js";
import { fstatSync, writeSync } from "node:fs";
import { copyEnvironment } from "../base/environment.js";
import { takeFastestPath } from "./fast-paths.js";
import { type Exit, FAILED, type Terminal } from "./terminal.js";

/** Straight to the descriptor: Node's own streams would change its mode, which a program under `rabi run` shares. */
function writer(descriptor: number): (text: string) => void {
  return (text) => {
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
  };
}

function workingFolder(err: Terminal["err"]): string {
  try {
    return process.cwd();
  } catch {
    err("error: the working folder no longer exists\n");
    return process.exit(FAILED);
  }
}

function end(exit: Exit): void {
  if (typeof exit === "number") process.exit(exit);
  // A listener that comes and goes puts the signal back to its default, which Node changes for some.
  if (exit !== "SIGKILL") process.removeAllListeners(exit).on(exit, end).removeAllListeners(exit);
  process.kill(process.pid, exit);
  process.exit(128 + process.getBuiltinModule("node:os").constants.signals[exit]);
}

const err = writer(2);
const terminal: Terminal = {
  program: process.argv[1] ?? "",
  // cargo starts `cargo rabi build` as `cargo-rabi rabi build`.
  args: process.argv.slice(process.argv[2] === "rabi" ? 3 : 2),
  cwd: workingFolder(err),
  env: copyEnvironment(process.env),
  // Loading `node:tty` takes a tenth of an idle run.
  interactive: fstatSync(2).isCharacterDevice() && process.getBuiltinModule("node:tty").isatty(2),
  told: new Set(),
  out: writer(1),
  err,
};
// A command that never settles must not pass for a success.
process.exitCode = FAILED;
takeFastestPath(terminal).then(end);
