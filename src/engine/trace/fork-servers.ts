// Decides which runs of a compiler start as forks of one that is already loaded, and keeps the servers for that.

import path from "node:path";
import type { Environment } from "../../base/host.js";
import type { ProcessResult } from "../../base/process.js";
import { realPathOf } from "../../base/real-paths.js";
import type { Trace } from "./events.js";
import { type Execute, ForkServer, type Job } from "./fork-server.js";
import type { Helpers } from "./helpers.js";

/** Their start is slow, and takes nothing from the arguments before `main`. */
const FORKABLE = /^(rustc|rust-lld|clang(\+\+)?(-\d+)?)$/;
/** What the loader and the C library read unseen, as a program starts. */
const LOADER_VARIABLE = /^(LD_|GLIBC_TUNABLES$|MALLOC_)/;
/** A server costs a little more than one start, which a short build would not win back. */
const PLAIN_RUNS = 2;
/** Between builds: servers of each kind, and kinds. */
const MOST_KEPT = 2;
const MOST_KINDS = 5;

/** The runs of one program that would all start alike. */
interface Kind {
  plainRuns: number;
  isUnfit: boolean;
  idle: ForkServer[];
}

export class ForkServers {
  readonly #helpers: Helpers;
  /** The last used comes last. */
  readonly #kinds = new Map<string, Kind>();
  readonly #closing: Promise<void>[] = [];

  constructor(helpers: Helpers) {
    this.#helpers = helpers;
  }

  /** Learns from a run in the usual way whether the program is a compiler itself, and no wrapper or script. */
  notePlainRun(job: Job, { programs: [first], gaps }: Trace): void {
    const kind = this.#kindOf(job);
    if (!first || first.replaced || !FORKABLE.test(path.basename(first.file))) kind.isUnfit = true;
    else if (gaps.length === 0) kind.plainRuns++;
  }

  /** Undefined if the job has done nothing, and is to start in the usual way. */
  async run(
    job: Job,
    trace: Trace,
    jobserver: string | undefined,
    execute: Execute,
  ): Promise<ProcessResult | undefined> {
    const kind = this.#kindOf(job);
    if (kind.isUnfit || kind.plainRuns < PLAIN_RUNS) return undefined;
    const idle = kind.idle.pop();
    if (idle && !idle.fits(job)) {
      this.#retire([idle, ...kind.idle.splice(0)]);
      kind.plainRuns = 0;
      return undefined;
    }
    const server = idle ?? ForkServer.start(this.#helpers, job);
    try {
      const result = await server?.run(job, trace, jobserver, execute);
      // One that has served before was only killed.
      kind.isUnfit ||= !result && !idle;
      return result;
    } finally {
      if (server?.isReusable) kind.idle.push(server);
      else if (server) this.#retire([server]);
    }
  }

  /** Keeps only as many as an edit is likely to need. */
  async trim(mostKinds = MOST_KINDS): Promise<void> {
    for (const [at, [key, kind]] of [...this.#kinds].reverse().entries()) {
      this.#retire(kind.idle.splice(at < mostKinds ? MOST_KEPT : 0));
      if (at >= mostKinds) this.#kinds.delete(key);
    }
    await Promise.all(this.#closing.splice(0));
  }

  close(): Promise<void> {
    return this.trim(0);
  }

  #retire(servers: readonly ForkServer[]): void {
    this.#closing.push(...servers.map((server) => server.close()));
  }

  #kindOf({ program, env }: Job): Kind {
    const loader = Object.keys(env).flatMap((name) => (LOADER_VARIABLE.test(name) ? [name, env[name]] : []));
    const key = JSON.stringify([program, realPathOf(program), loader]);
    const kind = this.#kinds.get(key) ?? { plainRuns: 0, isUnfit: !startsAnywhere(program, env), idle: [] };
    this.#kinds.delete(key);
    this.#kinds.set(key, kind);
    return kind;
  }
}

/** A server does not start in its jobs' folder. */
function startsAnywhere(program: string, { LD_LIBRARY_PATH, LD_PRELOAD, LD_AUDIT }: Environment): boolean {
  const searched = [LD_LIBRARY_PATH, LD_PRELOAD, LD_AUDIT].flatMap((list) => (list ? list.split(/[:; ]/) : []));
  return [program, ...searched].every((file) => path.isAbsolute(file));
}
