// Starts compilers as forks of one that is already loaded, by way of `tracer/fork-server.c`.

import { readFileSync } from "node:fs";
import path from "node:path";
import { settledAt, statOf } from "../../base/files/stamp.js";
import type { Environment } from "../../base/host.js";
import type { Command, ProcessResult } from "../../base/process.js";
import type { Spawner } from "../../base/run-command.js";
import { remove, temporaryName } from "../../base/write-file.js";
import type { Trace } from "./events.js";
import { addRecords, emptyTrace, startOfServer } from "./events.js";
import type { Helpers } from "./helpers.js";
import { Launcher } from "./launcher.js";

/** Their start is slow, and takes nothing from the arguments before `main`. */
const FORKABLE = /^(rustc|clang(\+\+)?(-\d+)?|(rust-)?lld)$/;
/** What the loader and the C library read unseen, as a program starts. */
const LOADER_VARIABLE = /^(LD_|GLIBC_TUNABLES$|MALLOC_)/;
/** A server costs a little more than one start, which a short build would not win back. */
const PLAIN_RUNS = 2;
/** No tool knows this flag. One that complains of it has not taken its job's arguments, as rustc before 1.80 does not. */
const SERVER_FLAG = "rabi-fork-server";

/** With the whole of its environment, the tracer's variables included. */
type Job = Required<Command>;

/** The runs of one program that would all start alike. */
interface Kind {
  plainRuns: number;
  isUnfit: boolean;
  idle: ForkServer[];
}

export class ForkServers {
  readonly #kinds = new Map<string, Kind>();
  readonly #closing: Promise<void>[] = [];
  readonly #start: (job: Job) => ForkServer;

  constructor(helpers: Helpers, folder: string, descriptors: readonly number[]) {
    this.#start = (job) => new ForkServer(helpers, temporaryName(path.join(folder, "trace")), job, descriptors);
  }

  /** Learns from a run in the usual way whether the program is a compiler itself, and no wrapper or script. */
  notePlainRun(job: Job, { programs: [first], gaps }: Trace): void {
    const kind = this.#kindOf(job);
    kind.plainRuns++;
    kind.isUnfit ||= !first || first.replaced || gaps.length > 0 || !FORKABLE.test(path.basename(first.file));
  }

  /** Undefined if the job has done nothing, and is to start in the usual way. */
  async run(job: Job, trace: Trace, execute: Execute): Promise<ProcessResult | undefined> {
    const kind = this.#kindOf(job);
    if (kind.isUnfit || kind.plainRuns < PLAIN_RUNS) return undefined;
    const server = kind.idle.pop() ?? this.#start(job);
    try {
      const result = server.fits(job) ? await server.run(job, trace, execute) : undefined;
      kind.isUnfit ||= !result;
      return result;
    } finally {
      if (server.isReusable && !kind.isUnfit) kind.idle.push(server);
      else this.#closing.push(server.close());
    }
  }

  async close(): Promise<void> {
    const idle = [...this.#kinds.values()].flatMap((kind) => kind.idle.splice(0));
    await Promise.all([...this.#closing, ...idle.map((server) => server.close())]);
  }

  #kindOf({ program, cwd, env }: Job): Kind {
    const loader = Object.keys(env).flatMap((name) => (LOADER_VARIABLE.test(name) ? [name, env[name]] : []));
    const searched = [env.LD_LIBRARY_PATH, env.LD_PRELOAD].flatMap((list) => (list ? list.split(":") : []));
    const isAnywhere = [program, ...searched].every((file) => path.isAbsolute(file));
    const key = JSON.stringify([program, loader, isAnywhere || [cwd, env.PATH]]);
    const kind = this.#kinds.get(key) ?? { plainRuns: 0, isUnfit: false, idle: [] };
    this.#kinds.set(key, kind);
    return kind;
  }
}

type Execute = (spawner: Spawner) => Promise<ProcessResult>;

class ForkServer {
  /** False after a job that may have left something running, which would show in the next one's trace. */
  isReusable = false;
  readonly #launcher: Launcher;
  readonly #traceFile: string;
  readonly #env: Environment;
  readonly #startedAt = Date.now();
  /** What it read before `main`. Its first job has the very same environment, and need not know. */
  #start: { variables: string[]; files: string[] } | undefined;

  constructor(helpers: Helpers, traceFile: string, { program, cwd, env }: Job, descriptors: readonly number[]) {
    this.#traceFile = traceFile;
    this.#env = env;
    const preloading = { ...env, LD_PRELOAD: `${helpers.forkServer}:${env.LD_PRELOAD}` };
    const args = [traceFile, program, `--${SERVER_FLAG}`];
    this.#launcher = new Launcher({ program: helpers.supervisor, args, cwd, env: preloading }, descriptors);
  }

  /** Whether a new start for this job would come to the state that the server is in. */
  fits({ env }: Job): boolean {
    const { variables = [], files = [] } = this.#start ?? {};
    const isAsLoaded = (file: string): boolean => {
      const stats = statOf(file);
      return stats !== undefined && settledAt(stats) <= this.#startedAt;
    };
    return variables.every((name) => env[name] === this.#env[name]) && files.every(isAsLoaded);
  }

  async run(job: Job, trace: Trace, execute: Execute): Promise<ProcessResult | undefined> {
    this.isReusable = false;
    let hasStarted = false;
    const result = await execute((command, stdoutFile, listener) => {
      const started = (pid: number): void => {
        hasStarted = true;
        listener.started(pid);
      };
      const failed = (cause: string | undefined): void =>
        hasStarted ? listener.failed(cause) : listener.ended(null, null);
      this.#launcher.spawn(command, stdoutFile, { ...listener, started, failed });
    });
    if (!hasStarted || (!result.succeeded && result.stderr.includes(SERVER_FLAG))) return undefined;

    const records = readFileSync(this.#traceFile, "utf8");
    const [programs, gaps] = [trace.programs.length, trace.gaps.length];
    addRecords(trace, records);
    Object.assign(trace.programs[programs] ?? {}, { args: [job.program, ...job.args], cwd: job.cwd });
    this.#start ??= readAtStart(records);
    this.isReusable = trace.gaps.length === gaps;
    return result;
  }

  async close(): Promise<void> {
    await this.#launcher.close();
    remove(this.#traceFile);
  }
}

function readAtStart(records: string): { variables: string[]; files: string[] } {
  const start = emptyTrace();
  addRecords(start, startOfServer(records));
  const files = start.paths.filter((event) => event.found === "file" && !/^\/(proc|sys)\//.test(event.path));
  return { variables: [...start.variables.own, ...start.variables.tool], files: files.map((event) => event.path) };
}
