// This is the one place where rabi starts a tool. It uses Node's own `spawn`, since loading execa alone costs a tenth
// of a rebuild. The user's own programs, which share rabi's terminal, are started by `cli/launch.ts`.

import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once, setMaxListeners } from "node:events";
import { closeSync, openSync } from "node:fs";
import type { Readable } from "node:stream";
import type { Command, ProcessResult } from "../base/command.js";
import { endingOf, NeedsTerminal, notStarted, toolEnvironment } from "../base/command.js";
import { systemErrorCode } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { Output, type OutputOptions } from "./output.js";
import { openPipe } from "./pipes.js";
import { endTree, Interrupted, stopTool, TREE_MARK } from "./signals.js";

export interface RunOptions {
  /** Where its standard output goes, if not into the result. */
  stdoutFile?: string | undefined;
  /** The encoding of its standard output, if that is not UTF-8. */
  encoding?: BufferEncoding;
  onStderrLine?: ((line: string) => void) | undefined;
  /** A huge stream goes to this path with `.stdout` or `.stderr` added, and the result holds only its start and end. */
  log?: string;
  /** The lines of standard output that are needed. Without this, all of it is, and it never goes to the log. */
  keptLines?: RegExp | undefined;
  /** The tool gets these as its descriptors 3, 4 and so on. */
  descriptors?: readonly number[];
  /** Lets the tool ask for a password. It then shares rabi's process group, and only it is signalled on an abort. */
  keepTerminal?: boolean;
  /** It is called if the tool did not end in time after an abort, and so could not clean up. */
  onKilled?: () => void;
  /** Hears each piece of its output as that comes. */
  onOutput?: ((stream: "out" | "err", text: string) => void) | undefined;
  /** After this long it is ended, with all that it started. */
  timeoutMs?: number | undefined;
  /** Says that a process which it leaves running is not waited for, though that may hold its streams open. */
  mayLeaveProcesses?: boolean;
}

/** Output that is still on its way when such a program ends has this long to arrive. */
const LAST_OUTPUT_MS = 100;

/**
 * Runs a tool to its end, without a shell. On an abort the tool gets a signal, and this throws the abort's reason once
 * all that the tool started has ended. It does so even if the tool then exits with 0, since its work may be half done.
 */
export async function runTool(host: Host, command: Command, options: RunOptions = {}): Promise<ProcessResult> {
  const { keepTerminal, encoding, log, keptLines, onOutput, timeoutMs } = options;
  if (keepTerminal && host.isDetached) throw new NeedsTerminal();
  host.signal.throwIfAborted();
  const mark = timeoutMs === undefined ? undefined : randomUUID();
  const marked = mark ? { ...command, env: { ...command.env, [TREE_MARK]: mark } } : command;
  const { child, readers } = start(host, marked, options);
  const hear = (stream: "out" | "err"): OutputOptions["onText"] => onOutput && ((text) => onOutput(stream, text));
  const outputs = [
    new Output(command.program, { encoding, keptLines, log: log && keptLines && `${log}.stdout`, onText: hear("out") }),
    new Output(command.program, { onLine: options.onStderrLine, log: log && `${log}.stderr`, onText: hear("err") }),
  ] as const;
  const { pid } = child;
  const forget = pid === undefined || keepTerminal ? undefined : host.onTool?.(pid);
  const exited = once(child, "exit").catch((error: unknown) => {
    throw notStarted(command, systemErrorCode(error));
  });
  let abort = (): void => {};
  let timedOut: Promise<void> | undefined;
  const endInTime = (): void => {
    if (pid !== undefined && mark && (child.exitCode ?? child.signalCode) === null)
      timedOut = endTree(host.env, pid, mark);
  };
  const timer = mark ? setTimeout(endInTime, timeoutMs) : undefined;
  try {
    await new Promise((resolve, reject) => {
      abort = () => reject(host.signal.reason);
      // One listener for each running tool is no leak.
      setMaxListeners(0, host.signal);
      host.signal.addEventListener("abort", abort);
      const collected = outputs.map((output, at) => collect(readers[at], output));
      Promise.all([exited, ...collected]).then(resolve, reject);
      // The pipes are read once more after the wait, however late the timer comes.
      const giveUp = (): void => void setTimeout(() => setImmediate(resolve), LAST_OUTPUT_MS).unref();
      if (options.mayLeaveProcesses) child.on("exit", giveUp);
    });
  } catch (error) {
    const signal = error instanceof Interrupted ? error.signal : "SIGTERM";
    if (keepTerminal && process.platform !== "win32") child.kill(signal);
    else if (pid !== undefined && !(await stopTool(host.env, pid, signal))) options.onKilled?.();
    await exited.catch(() => {});
    throw error;
  } finally {
    clearTimeout(timer);
    await timedOut;
    host.signal.removeEventListener("abort", abort);
    forget?.();
    for (const reader of readers) reader?.destroy();
  }
  host.signal.throwIfAborted();
  const ending = endingOf(child.exitCode, child.signalCode);
  const exit = timedOut ? "timeout" : (child.signalCode ?? child.exitCode ?? 1);
  return { succeeded: exit === 0, ending, exit, stdout: outputs[0].end(), stderr: outputs[1].end() };
}

/** The readers are those of standard output and standard error. */
function start(
  host: Host,
  command: Command,
  { stdoutFile, descriptors = [], keepTerminal }: RunOptions,
): { child: ChildProcess; readers: (Readable | null)[] } {
  const env = toolEnvironment(host, command);
  const out = stdoutFile === undefined ? openPipe(env.PATH) : { reader: null, writer: openSync(stdoutFile, "w") };
  const err = openPipe(env.PATH);
  try {
    const child = spawn(command.program, command.args, {
      cwd: command.cwd,
      env,
      stdio: ["ignore", out?.writer ?? "pipe", err?.writer ?? "pipe", ...descriptors],
      detached: !keepTerminal && process.platform !== "win32",
    });
    return { child, readers: [out?.reader ?? child.stdout, err?.reader ?? child.stderr] };
  } catch (error) {
    for (const pipe of [out, err]) pipe?.reader?.destroy();
    throw notStarted(command, systemErrorCode(error));
  } finally {
    for (const pipe of [out, err]) if (pipe) closeSync(pipe.writer);
  }
}

/** Reading goes on after a failure, or the tool would get SIGPIPE in the place of the signal that stops it. */
function collect(reader: Readable | null | undefined, output: Output): Promise<void> {
  return new Promise((resolve, reject) => {
    if (!reader) return resolve();
    reader.on("end", resolve).on("error", reject);
    reader.on("data", (bytes: Buffer) => {
      try {
        output.add(bytes);
      } catch (error) {
        reject(error);
      }
    });
  });
}
