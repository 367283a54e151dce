// The one reason not to use execa: on the hot path it is too slow. For a small crate its streams cost a tenth of the
// compile, and loading it costs a tenth of a rebuild. So actions, what a build asks its tools before the first action,
// and `cli/launch.ts` start processes with Node's own `spawn`. Everything else goes through `runProcess`.
import { type ChildProcess, type StdioOptions, spawn } from "node:child_process";
import type { Host } from "./host.js";
import { type Command, endingOf, notStarted, type ProcessResult, stopOnAbort, toolEnvironment } from "./process.js";

export interface Streams {
  /** The tool gets them as 3, 4 and so on. */
  descriptors?: readonly number[];
  /** Where its standard output goes, if not into the result. */
  stdout?: number | undefined;
  onStderrLine?: ((line: string) => void) | undefined;
}

/** Like `runProcess`. */
export async function runCommand(host: Host, command: Command, streams: Streams = {}): Promise<ProcessResult> {
  const { descriptors = [], onStderrLine } = streams;
  host.signal.throwIfAborted();
  const detached = process.platform !== "win32";
  const stdio: StdioOptions = ["ignore", streams.stdout ?? "pipe", "pipe", ...descriptors];
  let child: ChildProcess;
  try {
    child = spawn(command.program, command.args, {
      cwd: command.cwd,
      env: toolEnvironment(host, command),
      stdio,
      detached,
    });
  } catch (error) {
    throw notStarted(command, (error as NodeJS.ErrnoException).code);
  }
  const forget = stopOnAbort(host, child.pid, detached);
  let [stdout, stderr, openLine] = ["", "", ""];
  child.stdout?.setEncoding("utf8").on("data", (text: string) => {
    stdout += text;
  });
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    stderr += text;
    if (!onStderrLine) return;
    const lines = (openLine + text).split("\n");
    openLine = lines.pop() ?? "";
    for (const line of lines) onStderrLine(line);
  });
  const [status, signal] = await new Promise<[number | null, string | null]>((resolve, reject) => {
    child.on("close", (...ending) => resolve(ending));
    child.on("error", (error: NodeJS.ErrnoException) => reject(notStarted(command, error.code ?? error.message)));
  }).finally(forget);
  host.signal.throwIfAborted();
  return { succeeded: status === 0, ending: endingOf(status, signal), stdout, stderr };
}
