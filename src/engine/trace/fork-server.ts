// One compiler under `tracer/fork-server.c`.

import { closeSync, fstatSync, openSync, readSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { ABSENT, type Stamp, settledAt, stampOf, statOf } from "../../base/files/stamp.js";
import type { Environment } from "../../base/host.js";
import type { Command, ProcessResult } from "../../base/process.js";
import type { Spawner } from "../../base/run-command.js";
import { temporaryName } from "../../base/write-file.js";
import type { Trace } from "./events.js";
import { addRecords, emptyTrace, startOfServer } from "./events.js";
import type { Helpers } from "./helpers.js";
import { Launcher } from "./launcher.js";
import { firstMissing } from "./observed-files.js";

/** No tool knows this flag. One that complains of it has kept the server's arguments, as an old rustc may. */
const SERVER_FLAG = "rabi-fork-server";

/** With the whole of its environment, the tracer's variables included. */
export type Job = Required<Command>;
export type Execute = (spawner: Spawner) => Promise<ProcessResult>;

export class ForkServer {
  /** False after a job that may have left something running, which would show in the next one's trace. */
  isReusable = false;
  readonly #launcher: Launcher;
  readonly #traceFile: number;
  readonly #env: Environment;
  readonly #startedAt = Date.now();
  /** What it read and looked for before `main`. */
  #start: { variables: string[]; stamps: [file: string, Stamp | undefined][] } | undefined;

  /** Undefined if there is no place for its trace. That file has no name, so nothing is left when rabi is killed. */
  static start(helpers: Helpers, job: Job): ForkServer | undefined {
    const file = temporaryName(path.join(tmpdir(), "trace"));
    try {
      const descriptor = openSync(file, "wx+", 0o600);
      unlinkSync(file);
      return new ForkServer(helpers, descriptor, job);
    } catch {
      return undefined;
    }
  }

  private constructor(helpers: Helpers, traceFile: number, { program, env }: Job) {
    this.#traceFile = traceFile;
    this.#env = env;
    const preloading = { ...env, LD_PRELOAD: `${helpers.forkServer}:${env.LD_PRELOAD}` };
    const args = ["/proc/self/fd/3", program, `--${SERVER_FLAG}`];
    this.#launcher = new Launcher({ program: helpers.supervisor, args, env: preloading }, [traceFile]);
  }

  /** Whether a new start for this job would come to the state that the server is in. */
  fits({ env }: Job): boolean {
    const { variables = [], stamps = [] } = this.#start ?? {};
    return (
      variables.every((name) => env[name] === this.#env[name]) &&
      stamps.every(([file, stamp]) => stampOf(statOf(file)) === stamp)
    );
  }

  /** Undefined if the job has done nothing. */
  async run(
    job: Job,
    trace: Trace,
    jobserver: string | undefined,
    execute: Execute,
  ): Promise<ProcessResult | undefined> {
    this.isReusable = false;
    let hasStarted = false;
    const result = await execute((command, stdoutFile, listener) => {
      const started = (pid: number): void => {
        hasStarted = true;
        listener.started(pid);
      };
      const failed = (cause: string | undefined): void =>
        hasStarted ? listener.failed(cause) : listener.ended(null, null);
      this.#launcher.spawner(jobserver)(command, stdoutFile, { ...listener, started, failed });
    });
    if (!hasStarted || (!result.succeeded && result.stderr.includes(SERVER_FLAG))) return undefined;

    const bytes = Buffer.allocUnsafe(fstatSync(this.#traceFile).size);
    const records = bytes.toString("utf8", 0, readSync(this.#traceFile, bytes, 0, bytes.length, 0));
    const [programs, gaps] = [trace.programs.length, trace.gaps.length];
    addRecords(trace, records);
    Object.assign(trace.programs[programs] ?? {}, { args: [job.program, ...job.args], cwd: job.cwd });
    if (!this.#start) this.#noteStart(startOfServer(records));
    this.isReusable = trace.gaps.length === gaps;
    return result;
  }

  async close(): Promise<void> {
    await this.#launcher.close();
    closeSync(this.#traceFile);
  }

  #noteStart(records: string): void {
    const start = emptyTrace();
    addRecords(start, records);
    const paths = (found: string): string[] =>
      start.paths
        .filter((event) => event.found === found && !/^\/(proc|sys)\//.test(event.path))
        .map((event) => event.path);
    const asLoaded = (file: string): Stamp | undefined => {
      const stats = statOf(file);
      return stats && settledAt(stats) <= this.#startedAt ? stampOf(stats) : undefined;
    };
    this.#start = {
      variables: [...start.variables.own, ...start.variables.tool],
      stamps: [
        ...unique(paths("file")).map((file): [string, Stamp | undefined] => [file, asLoaded(file)]),
        ...unique(paths("absent").map(firstMissing)).map((file): [string, Stamp] => [file, ABSENT]),
      ],
    };
  }
}
