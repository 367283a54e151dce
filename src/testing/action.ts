// A suite as an action of the engine. It has no outputs, and its value is its verdict.

import path from "node:path";
import { unique } from "../base/collections.js";
import type { Command } from "../base/command.js";
import type { Host } from "../base/host.js";
import { displayPath, isInside } from "../base/paths.js";
import { realPathOf } from "../base/real-paths.js";
import { suitePolicy } from "../compile/suite-policy.js";
import type { Action } from "../engine/action.js";
import { readContent } from "../engine/content.js";
import type { PathEvent, TracedProgram } from "../engine/observe/trace.js";
import type { RunOptions } from "../process/run.js";
import { HARNESS_LINES } from "./harness-output.js";
import type { Suite, SuiteBuild } from "./suite.js";
import { type Verdict, verdictOf } from "./verdict.js";

export interface TracedVerdict extends Verdict {
  /** What the suite did that turns out differently under the tracer, if that may have decided the verdict. */
  disturbance?: string | undefined;
}

/** These give away where the checkout lies. */
const LOCATION_VARIABLES = ["PWD", "CARGO_MANIFEST_DIR", "CARGO_MANIFEST_PATH", "OUT_DIR"];
/** Without this list, Rust's harness would look in the home folder, and no pass would serve another user. */
const SYSTEM_TERMINFO = "/etc/terminfo:/lib/terminfo:/usr/share/terminfo";
/** This is rustdoc's name for each example that it has compiled. */
const EXAMPLE_PROGRAM = "rust_out";
/** A gRPC server takes no entry of more than 4 MiB, and an entry holds the output. */
const LONGEST_UPLOADED = 512 << 10;
const REFUSED_CALLS = ["io_uring_setup", "seccomp"];
const TRACER_VARIABLES = ["LD_PRELOAD", "ASAN_OPTIONS"];

/** How a suite's process is watched, with or without the tracer. */
export function runOptionsOf({ unit }: Suite, onOutput: RunOptions["onOutput"]): RunOptions {
  const seconds = unit.target.running?.timeout;
  return { onOutput, timeoutMs: seconds && seconds * 1000, mayLeaveProcesses: true, keptLines: HARNESS_LINES };
}

/** `startedAt` gives the time at which the engine started the suite. */
export function suiteAction(
  host: Host,
  suite: Suite,
  command: Command,
  onOutput: RunOptions["onOutput"],
  startedAt: () => number,
): Action<TracedVerdict> {
  const { unit, executable, build, kind } = suite;
  const { workspace, layout, rust } = build.context;
  const { timeout, shouldFail } = unit.target.running ?? {};
  const ownPrograms = build.followed.flatMap((one) => one.executable ?? (one.unit === unit ? EXAMPLE_PROGRAM : []));
  const programVariables = Object.keys(command.env ?? {}).filter((name) => name.startsWith("CARGO_BIN_EXE_"));
  // The toolchain's place differs between machines, so it counts only for a suite that reads it.
  const isPlace = ([name]: [string, unknown]): boolean => name in rust.env || name === "CARGO";
  const variables = Object.entries(command.env ?? {});
  return {
    id: `suite ${suite.id}`,
    label: { verb: "Running", subject: suite.title },
    commands: [{ ...command, env: Object.fromEntries(variables.filter((entry) => !isPlace(entry))) }],
    unkeyedEnv: {
      ...Object.fromEntries(variables.filter(isPlace)),
      ...(suite.harness && { TERMINFO_DIRS: host.env.TERMINFO_DIRS ?? SYSTEM_TERMINFO }),
    },
    inputs: executable ? [executable] : [],
    keyInputs: {
      "the program": kind === "doc" ? rust.identity : displayPath(command.program, workspace.root),
      "`timeout` or `should-fail`": JSON.stringify([timeout, shouldFail]),
      // Tests find their data from the place of their own program.
      "the place of the target folder": isInside(layout.target, workspace.root)
        ? path.relative(workspace.root, layout.target)
        : "",
    },
    outputs: [],
    runOptions: runOptionsOf(suite, onOutput),
    keptLines: HARNESS_LINES,
    policy: suitePolicy(build.context, unit, command, ownPrograms),
    cacheable: true,
    parseResult: async (result, programs, paths = []) => {
      const verdict = verdictOf(suite, result, startedAt());
      const disturbance = verdict.failure ? disturbanceIn(programs, paths) : refusalIn(programs, layout.target);
      if (verdict.failure || disturbance) {
        const volatile = disturbance ? `${disturbance}, which differs under the tracer` : "it failed last time";
        return { value: { ...verdict, disturbance }, discovered: { volatile } };
      }
      const locationVariables = [...LOCATION_VARIABLES, ...programVariables];
      // The whole value of this variable ties the pass to its checkout.
      const tied = (await spellsCheckout(build, paths)) ? ["PWD"] : [];
      const sharing = verdict.stdout.length + verdict.stderr.length > LONGEST_UPLOADED ? "this machine" : "anybody";
      return { value: verdict, discovered: { locationVariables, variables: tied, sharing } };
    },
  };
}

/** Whether a file that a suite used holds the checkout's own path. From a copy, that would still lead to the original. */
async function spellsCheckout({ context, delivered }: SuiteBuild, paths: readonly PathEvent[]): Promise<boolean> {
  const { root } = context.workspace;
  const used = paths.flatMap(({ use, found, path: file }) =>
    found === "file" && (use === "read" || use === "execute") ? path.resolve(file) : [],
  );
  const spellings = unique([root, realPathOf(root)]);
  for (const file of new Set(used)) {
    const isSource = spellings.some((folder) => isInside(file, folder)) && !isInside(file, context.layout.target);
    const original = isSource ? file : delivered.get(file)?.from;
    // A file that has gone is judged with the suite's other changes.
    const content = original && (await readContent(original, spellings).catch(() => undefined));
    if (content && content.mentioned.length > 0) return true;
  }
  return false;
}

/** A test that is refused a call may skip what it was written for, and pass. Other programs, such as Node, do without. */
function refusalIn(programs: readonly TracedProgram[], targetFolder: string): string | undefined {
  const own = programs.filter(({ file }) => isInside(file, realPathOf(targetFolder)));
  const call = REFUSED_CALLS.find((name) => own.some(({ alteredCalls }) => alteredCalls.has(name)));
  return call && `it called \`${call}\``;
}

/** docs/tools.md lists what differs under the tracer. This looks for a sign that a failed run came upon one of those. */
function disturbanceIn(programs: readonly TracedProgram[], paths: readonly PathEvent[]): string | undefined {
  for (const { obstacle, alteredCalls, variables, environmentWalks, args } of programs) {
    const [call] = alteredCalls;
    if (obstacle || call) return obstacle ?? `it called \`${call}\``;
    const isRead = (name: string): boolean => variables.own.has(name) || args.some((arg) => arg.includes(name));
    const name = TRACER_VARIABLES.find(isRead);
    if (name) return `it read ${name}`;
    if (environmentWalks.own > 0) return "it went through its whole environment";
  }
  const status = paths.some(({ path: file }) => /^\/proc\/.+\/(status|environ)$/.test(file));
  return status ? "it read its own status in /proc" : undefined;
}
