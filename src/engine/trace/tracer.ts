import { readFileSync } from "node:fs";
import path from "node:path";
import { getSystemErrorName } from "node:util";
import { startupFolder } from "../../base/cache-root.js";
import { memoize } from "../../base/collections.js";
import { statOf } from "../../base/files/stamp.js";
import type { Environment, Host } from "../../base/host.js";
import { warnInPassing } from "../../base/host.js";
import { packageRoot } from "../../base/package-root.js";
import type { Command, ProcessResult } from "../../base/process.js";
import { notStarted, toolEnvironment } from "../../base/process.js";
import { realPathOf } from "../../base/real-paths.js";
import type { Spawner, Streams } from "../../base/run-command.js";
import { nodeSpawner, runCommand } from "../../base/run-command.js";
import { remove, temporaryName } from "../../base/write-file.js";
import type { Action } from "../action.js";
import type { Tokens } from "../jobserver.js";
import { stateFolderOf } from "../state-folder.js";
import { allocatorVariables } from "./allocator.js";
import type { Trace } from "./events.js";
import { addRecords, addTrace, emptyTrace, KERNEL_REFUSES } from "./events.js";
import type { Job } from "./fork-server.js";
import { findHelpers, type Helpers } from "./helpers.js";
import { Starters } from "./starters.js";
import type { Unwatched } from "./unwatched.js";

interface TraceOptions extends Streams, Pick<Action, "forkable" | "discardFolder"> {
  tokens: Tokens;
  unwatched: Unwatched;
}

export interface Tracer {
  /** Runs one command, and adds what it did to a trace. */
  run(command: Command, trace: Trace, options: TraceOptions): Promise<ProcessResult>;
  /** Starts a command untraced, if there is a quicker way than Node's. */
  spawner?: Spawner;
  close(): Promise<void>;
}

/** Where commands cannot be traced, they run as they are, and their traces say why. */
export async function openTracer(host: Host, targetFolder: string): Promise<Tracer> {
  const untraced = (reason: string): Tracer => ({
    run: (command, trace, options) => {
      trace.gaps.push(reason);
      return runCommand(host, command, options, nodeSpawner(options.tokens.descriptors));
    },
    close: async () => {},
  });
  if (process.platform !== "linux") return untraced("rabi traces tools only on Linux");
  if (host.env.RABI_TRACE === "0") return untraced("`RABI_TRACE` is 0");
  const stateFolder = stateFolderOf(targetFolder);
  const starters = await Starters.open(host, () => tracerHelpers(host, targetFolder));
  const warn = memoize((reason: string): void =>
    warnInPassing(host, `results are kept out of the caches, since ${reason}`, {
      hint: "tracing needs Linux 5.8 and a C compiler with the kernel's headers; `RABI_TRACE=0` does without it in silence",
    }),
  );
  if (typeof starters === "string") {
    warn(starters);
    return untraced(starters);
  }
  const targets = `${targetFolder}\n${realPathOf(targetFolder)}`;
  const { helpers, launcher, servers, driverRuns } = starters;
  const supervised = async (command: Command, trace: Trace, options: TraceOptions): Promise<ProcessResult> => {
    const file = temporaryName(path.join(stateFolder, "trace"));
    try {
      const supervisor = { ...command, program: helpers.supervisor, args: [file, command.program, ...command.args] };
      const result = await runCommand(host, supervisor, options, launcher.spawner(options.tokens.pipe));
      addRecords(trace, statOf(file) ? readFileSync(file, "utf8") : "");
      return result;
    } finally {
      remove(file);
    }
  };
  const start = async (job: Job, trace: Trace, options: TraceOptions): Promise<ProcessResult> => {
    const execute = (spawner: Spawner): Promise<ProcessResult> => runCommand(host, job, options, spawner);
    const forked = options.forkable ? await servers.run(job, trace, options.tokens.pipe, execute) : undefined;
    const result = forked ?? (await supervised(job, trace, options));
    trace.paths = trace.paths.filter((event) => event.path !== helpers.preload && event.path !== helpers.forkServer);
    if (trace.startError) throw notStarted(job, getSystemErrorName(-trace.startError));
    if (trace.gaps.includes(KERNEL_REFUSES)) warn(KERNEL_REFUSES);
    if (options.forkable && !forked) servers.notePlainRun(job, trace);
    return result;
  };
  const startSkippingDriver: typeof start = async (job, trace, options) => {
    const known = driverRuns.find(job);
    if (known) {
      const own = emptyTrace();
      const result = await start({ ...job, ...known.linker }, own, options).catch(() => undefined);
      // A failure is left to the driver, which has words of its own for it.
      if (result?.succeeded) {
        for (const part of [known.trace, own]) addTrace(trace, part);
        return result;
      }
    }
    const startedAt = Date.now();
    const result = await start(job, trace, options);
    driverRuns.note(job, result, trace, startedAt, targetFolder);
    return result;
  };
  const run: Tracer["run"] = (given, trace, options) => {
    const env = toolEnvironment(host, given);
    // Those calls would also go round another preloaded library.
    const listed = (folders: readonly string[]): string =>
      env.LD_PRELOAD ? "" : folders.filter((folder) => !folder.includes("\n")).join("\n");
    const own = {
      ...tracerVariables(helpers, targets, env),
      RABI_UNWATCHED: listed(options.unwatched.reads),
      RABI_SCRATCH: listed(options.unwatched.writes),
      RABI_DISCARD: options.discardFolder ?? "",
      ...allocatorVariables(given.program, env),
    };
    const forkable = options.forkable && trace.programs.length === 0 && host.env.RABI_FORK !== "0";
    const job = { ...given, env: Object.assign(env, own) };
    return (forkable && host.isDetached ? startSkippingDriver : start)(job, trace, { ...options, forkable });
  };
  return { run, spawner: launcher.spawner(), close: () => starters.release() };
}

/** The tracer's programs. A text says why there are none. */
export function tracerHelpers(host: Host, targetFolder: string): Promise<Helpers | string> {
  return findHelpers(host, [path.join(packageRoot(), "dist"), startupFolder(host), stateFolderOf(targetFolder)]);
}

/** What to lay over a command's environment. `targets` has the target folder's spellings, one a line. */
export function tracerVariables(
  { preload }: Pick<Helpers, "preload">,
  targets: string,
  env: Environment,
): Record<string, string> {
  return {
    LD_PRELOAD: [preload, env.LD_PRELOAD].filter(Boolean).join(":"),
    // A program with the address sanitizer refuses to start unless that is loaded first.
    ASAN_OPTIONS: ["verify_asan_link_order=0", env.ASAN_OPTIONS].filter(Boolean).join(":"),
    RABI_TRACED_TARGET: targets,
  };
}
