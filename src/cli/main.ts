// The entry point. What it imports is all that a command with nothing to do loads, so it imports little.

import "./node-version.js";
import { fstatSync } from "node:fs";
import { RabiError } from "../base/diagnostic.js";
import { copyEnvironment } from "../base/environment.js";
import type { CommandLine } from "../noop/entry.js";
import { sendReport, WATCHED } from "../watch/report.js";
import { becomeResident, takeFastestPath } from "./fast-paths.js";
import { ownTerminal, writeAll } from "./own-terminal.js";
import { RESIDENT_FLAG } from "./resident/protocol.js";
import { type Exit, FAILED } from "./terminal.js";

function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    writeAll(2, "error: the working folder no longer exists\n");
    return process.exit(FAILED);
  }
}

function end(exit: Exit): void {
  if (typeof exit === "number") process.exit(exit);
  // Node changes the default action of some signals. Adding a listener and removing it again restores that.
  if (exit !== "SIGKILL") process.removeAllListeners(exit).on(exit, end).removeAllListeners(exit);
  process.kill(process.pid, exit);
  process.exit(128 + process.getBuiltinModule("node:os").constants.signals[exit]);
}

// The variable is taken out, or a rabi that this one's program starts would report to `watch` too.
const { [WATCHED]: watched, ...env } = process.env;
const commandLine: CommandLine = {
  program: process.argv[1] ?? "",
  // cargo starts `cargo rabi build` as `cargo-rabi rabi build`.
  args: process.argv.slice(process.argv[2] === "rabi" ? 3 : 2),
  cwd: workingFolder(),
  env: copyEnvironment(env),
  // Loading `node:tty` takes a tenth of an idle run.
  interactive: fstatSync(2).isCharacterDevice() && process.getBuiltinModule("node:tty").isatty(2),
};
// A command that never settles must not pass for a success.
process.exitCode = FAILED;
(commandLine.args[0] === RESIDENT_FLAG
  ? becomeResident(commandLine)
  : takeFastestPath(ownTerminal(commandLine, watched ? sendReport : undefined))
).then(end, (error: unknown) => {
  // Only a failure to place the cache comes before there is a reporter.
  if (!(error instanceof RabiError)) throw error;
  writeAll(2, `error: ${error.message}; ${error.diagnostics[0]?.hint}\n`);
});
