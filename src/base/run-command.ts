// The one reason not to use execa: on the hot path it is too slow. For a small crate its streams cost a tenth of the
// compile, and loading it costs a tenth of a rebuild. So actions, what a build asks its tools before the first action,
// and `cli/launch.ts` start processes with Node's own `spawn`. Everything else goes through `runProcess`.

import { spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import type { Host } from "./host.js";
import { type Command, endingOf, notStarted, type ProcessResult, stopOnAbort, toolEnvironment } from "./process.js";

export interface Streams {
  /** Where its standard output goes, if not into the result. */
  stdoutFile?: string | undefined;
  /** Of standard output; UTF-8 unless told. */
  encoding?: BufferEncoding;
  onStderrLine?: ((line: string) => void) | undefined;
}

/** What is heard of a process. */
export interface ProcessListener {
  started(pid: number): void;
  output(stream: "stdout" | "stderr", bytes: Buffer): void;
  /** Once it has exited and closed its streams. */
  ended(status: number | null, signal: string | null): void;
  failed(cause: string | undefined): void;
}

/** Starts a command in a process group of its own, with just the variables in its `env`. */
export type Spawner = (command: Required<Command>, stdoutFile: string | undefined, listener: ProcessListener) => void;

const HAS_GROUPS = process.platform !== "win32";

/** Like `runProcess`. */
export async function runCommand(
  host: Host,
  command: Command,
  streams: Streams = {},
  spawner = nodeSpawner(),
): Promise<ProcessResult> {
  const { stdoutFile, onStderrLine } = streams;
  host.signal.throwIfAborted();
  const decoders = { stdout: new StringDecoder(streams.encoding), stderr: new StringDecoder() };
  const texts = { stdout: "", stderr: "" };
  let openLine = "";
  let forget = (): void => {};
  const [status, signal] = await new Promise<[number | null, string | null]>((resolve, reject) => {
    spawner({ ...command, env: toolEnvironment(host, command) }, stdoutFile, {
      started(pid) {
        forget = stopOnAbort(host, pid, HAS_GROUPS);
      },
      output(stream, bytes) {
        const text = decoders[stream].write(bytes);
        texts[stream] += text;
        if (stream !== "stderr" || !onStderrLine) return;
        const lines = (openLine + text).split("\n");
        openLine = lines.pop() ?? "";
        for (const line of lines) onStderrLine(line);
      },
      ended: (...ending) => resolve(ending),
      failed: (cause) => reject(notStarted(command, cause)),
    });
  }).finally(() => forget());
  host.signal.throwIfAborted();
  const [stdout, stderr] = [texts.stdout + decoders.stdout.end(), texts.stderr + decoders.stderr.end()];
  return { succeeded: status === 0, ending: endingOf(status, signal), stdout, stderr };
}

/** Each process gets `descriptors` as 3, 4 and so on. */
export function nodeSpawner(descriptors: readonly number[] = []): Spawner {
  return ({ program, args, cwd, env }, stdoutFile, listener) => {
    const stdout = stdoutFile === undefined ? "pipe" : openSync(stdoutFile, "w");
    try {
      const child = spawn(program, args, {
        cwd,
        env,
        stdio: ["ignore", stdout, "pipe", ...descriptors],
        detached: HAS_GROUPS,
      });
      if (child.pid !== undefined) listener.started(child.pid);
      for (const stream of ["stdout", "stderr"] as const)
        child[stream]?.on("data", (bytes: Buffer) => listener.output(stream, bytes));
      child.on("close", listener.ended);
      child.on("error", (error: NodeJS.ErrnoException) => listener.failed(error.code ?? error.message));
    } catch (error) {
      listener.failed((error as NodeJS.ErrnoException).code);
    } finally {
      if (stdout !== "pipe") closeSync(stdout);
    }
  };
}
