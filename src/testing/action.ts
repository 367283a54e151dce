// A suite as an action of the engine. It has no outputs, and its value is its verdict.

import path from "node:path";
import { displayPath, isInside } from "../base/paths.js";
import type { Command } from "../base/process.js";
import { suitePolicy } from "../compile/suite-policy.js";
import type { Action } from "../engine/action.js";
import type { PathEvent, TracedProgram } from "../engine/observe/trace.js";
import type { RunOptions } from "../process/run.js";
import { HARNESS_LINES } from "./harness-output.js";
import type { Suite } from "./suite.js";
import { type Verdict, verdictOf } from "./verdict.js";

export interface TracedVerdict extends Verdict {
  /** For a failure: what it did that turns out otherwise without the tracer. */
  disturbance?: string | undefined;
}

/** These give away where the checkout lies. */
const LOCATION_VARIABLES = ["PWD", "CARGO_MANIFEST_DIR", "CARGO_MANIFEST_PATH", "OUT_DIR"];
/** Without this list, Rust's harness would look in the home folder, and no pass would serve another user. */
const SYSTEM_TERMINFO = "/etc/terminfo:/lib/terminfo:/usr/share/terminfo";
const TRACER_VARIABLES = ["LD_PRELOAD", "ASAN_OPTIONS"];

/** How a suite's process is watched, with or without the tracer. */
export function runOptionsOf({ unit }: Suite, onOutput: RunOptions["onOutput"]): RunOptions {
  const seconds = unit.target.running?.timeout;
  return { onOutput, timeoutMs: seconds && seconds * 1000, mayLeaveProcesses: true, keptLines: HARNESS_LINES };
}

/** `startedAt` tells when the engine started it. */
export function suiteAction(
  suite: Suite,
  command: Command,
  onOutput: RunOptions["onOutput"],
  startedAt: () => number,
): Action<TracedVerdict> {
  const { unit, executable, build, kind } = suite;
  const { workspace, layout, rust, host } = build.context;
  const { timeout, shouldFail } = unit.target.running ?? {};
  const rustPrograms = [...build.delivered].flatMap(([file, { isRustProgram }]) => (isRustProgram ? file : []));
  const programVariables = Object.keys(command.env ?? {}).filter((name) => name.startsWith("CARGO_BIN_EXE_"));
  // The toolchain's place differs between machines, so it counts only for a suite that reads it.
  const isPlace = ([name]: [string, unknown]): boolean => name in rust.env || name === "CARGO";
  const variables = Object.entries(command.env ?? {});
  const runOptions = runOptionsOf(suite, onOutput);
  return {
    id: `suite ${suite.name} ${unit.id}`,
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
    runOptions,
    keptLines: HARNESS_LINES,
    policy: suitePolicy(build.context, unit, command, rustPrograms),
    cacheable: true,
    parseResult: (result, programs, paths = []) => {
      const verdict = verdictOf(suite, result, startedAt());
      if (!verdict.failure)
        return { value: verdict, discovered: { locationVariables: [...LOCATION_VARIABLES, ...programVariables] } };
      const value = { ...verdict, disturbance: disturbanceIn(programs, paths) };
      return { value, discovered: { volatile: "it did not pass under the tracer last time" } };
    },
  };
}

/** docs/tools.md lists what differs under the tracer. This looks for a sign that a run came upon one of those. */
function disturbanceIn(programs: readonly TracedProgram[], paths: readonly PathEvent[]): string | undefined {
  for (const { interference, variables, environmentWalks, args } of programs) {
    if (interference) return interference;
    const name = TRACER_VARIABLES.find((one) => variables.own.has(one) || args.some((arg) => arg.includes(one)));
    if (name) return `it read ${name}`;
    if (environmentWalks.own > 0) return "it went through its whole environment";
  }
  return paths.some(({ path: file }) => /^\/proc\/.+\/(status|environ)$/.test(file))
    ? "it read its own status in /proc"
    : undefined;
}
