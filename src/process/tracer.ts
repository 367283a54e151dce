import { getSystemErrorName } from "node:util";
import type { Command, ProcessResult } from "../base/command.js";
import { notStarted, toolEnvironment } from "../base/command.js";
import type { Environment, Host } from "../base/host.js";
import { warnInPassing } from "../base/host.js";
import { realPathOf } from "../base/real-paths.js";
import { findHelpers, type Helpers, runSupervised } from "./helpers.js";
import { type RunOptions, runTool } from "./run.js";

export interface TracedRun {
  result: ProcessResult;
  /** The records that `tracer/protocol.h` describes, or else the reason why the command ran untraced. */
  records: Buffer | string;
}

export interface Tracer {
  /** `discardFolder` is where `tracer/discard.c` keeps its copies, if a macro's writes are to be discarded. */
  run(command: Command, options: RunOptions & { discardFolder?: string | undefined }): Promise<TracedRun>;
  /** The preloaded library. Every traced program reads it, and it is no input. */
  preload?: string;
}

/** Where commands cannot be traced they run as they are, and a warning says why, unless the user knows already. */
export async function openTracer(host: Host, targetFolder: string, stateFolder: string): Promise<Tracer> {
  const untraced = (reason: string): Tracer => ({
    run: async (command, options) => ({ result: await runTool(host, command, options), records: reason }),
  });
  const refused = (reason: string): Tracer => {
    warnInPassing(host, `results are kept out of the caches, since ${reason}`, {
      hint: "`RABI_TRACE=0` does without tracing in silence",
    });
    return untraced(reason);
  };
  if (process.platform !== "linux") return untraced("rabi traces tools only on Linux");
  if (host.env.RABI_TRACE === "0") return untraced("`RABI_TRACE` is 0");
  const helpers = await findHelpers(host, stateFolder);
  if (typeof helpers === "string") return refused(helpers);
  if (helpers.refusal) return refused(helpers.refusal);
  const realTarget = realPathOf(targetFolder);
  const run: Tracer["run"] = async (command, options) => {
    const own = tracerVariables(helpers, realTarget, toolEnvironment(host, command));
    const env = { ...command.env, ...own, RABI_DISCARD: options.discardFolder };
    const traced = await runSupervised(host, helpers, stateFolder, { ...command, env }, options);
    const errno = traced.result.succeeded ? undefined : traced.records.toString().match(/(?:^|\0)!-0 (\d+)/)?.[1];
    if (errno) throw notStarted(command, getSystemErrorName(-errno));
    return traced;
  };
  return { run, preload: helpers.preload };
}

/**
 * Gives the variables to lay over a command's environment. `targetFolder` is a real path, and code in it counts as the
 * project's own.
 */
export function tracerVariables(
  { preload }: Pick<Helpers, "preload">,
  targetFolder: string,
  env: Environment,
): Record<string, string> {
  return {
    LD_PRELOAD: [preload, env.LD_PRELOAD].filter(Boolean).join(":"),
    // A program with the address sanitizer refuses to start unless that is loaded first.
    ASAN_OPTIONS: ["verify_asan_link_order=0", env.ASAN_OPTIONS].filter(Boolean).join(":"),
    RABI_TRACED_TARGET: targetFolder,
  };
}
