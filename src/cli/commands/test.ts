import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { buildSuites } from "../../api/programs.js";
import { RabiError, systemErrorCode } from "../../base/diagnostic.js";
import { CARGO_REFUSES, warn } from "../../base/host.js";
import { junitXml, type SuiteReport } from "../../testing/junit.js";
import { joinTargetName } from "../../toolchain/libc/glibc.js";
import { building } from "../building.js";
import { defineCommand, type Given } from "../command.js";
import type { Console } from "../console.js";
import { BUILD_FLAGS, choosesTargets, flag, givenAgain, grouped, single, switchOf } from "../flags.js";
import type { Exit } from "../terminal.js";
import { covering } from "../testing/covering.js";
import { SuiteRun } from "../testing/suite-run.js";

const BENCH_FLAGS = {
  ...BUILD_FLAGS,
  ...grouped("Tests", {
    doc: flag("Run only the examples in the library's documentation"),
    coverage: flag("Report which lines of Rust and C were run"),
    "no-run": flag("Build, but run nothing"),
    "no-fail-fast": flag("Go on after a suite fails"),
  }),
};

const TEST_FLAGS = {
  ...BENCH_FLAGS,
  ...grouped("Tests", {
    cached: flag("Run only the suites whose inputs have changed since they passed"),
    "no-cached": flag("Run every suite, whatever the manifest says"),
    parallel: flag("Run several suites (test programs) at once"),
    "no-parallel": flag("Run one suite at a time, whatever the manifest says"),
    junit: single("junit", "FILE", "Write the results as JUnit XML"),
  }),
};

type Arguments = Given<typeof BENCH_FLAGS> & { flags: Partial<Given<typeof TEST_FLAGS>["flags"]> };

/** These flags decide how a suite is built, so the command that repeats it has them too. */
const BUILDING_FLAGS = [
  ...["manifest-path", "target-dir", "config", "release", "profile", "features", "all-features"],
  ...["no-default-features", "cfg", "sanitize", "build-std", "abi", "locked", "offline", "frozen"],
];

async function buildAndRun(name: "test" | "bench", console: Console, given: Arguments): Promise<Exit> {
  const { flags, operands, passedOn } = given;
  // As under cargo, a filter is for tests that have names, which leaves out documentation and examples.
  const chosen = flags.doc || choosesTargets(flags);
  const filtered = name === "test" && operands.length > 0 && !chosen;
  const options = {
    ...console.buildOptions(flags),
    doc: flags.doc,
    coverage: flags.coverage,
    ...(filtered && { tests: true }),
  };
  if (flags["no-run"] && flags.junit !== undefined) warn(console.host, "`--junit` has no effect, since nothing runs");
  if (flags["no-run"]) return buildOnly(name, console, options);

  if (flags.coverage && flags.cached) warn(console.host, "`--cached` has no effect, since coverage counts real runs");
  // A benchmark is run for its times, which neither an earlier run nor a busy machine gives.
  const cached = name === "bench" || flags.coverage ? false : switchOf(flags, "cached");
  const parallel = name === "bench" ? false : switchOf(flags, "parallel");
  const junit = flags.junit === undefined ? undefined : path.resolve(console.terminal.cwd, flags.junit);
  // If the build fails, an earlier report must not be taken for this run's.
  if (junit) writeJunit(junit, []);
  const run = new SuiteRun(console, {
    ...{ name, cached, parallel, failFast: !flags["no-fail-fast"], wantsReports: junit !== undefined },
    args: [...operands, ...passedOn, ...(name === "bench" ? ["--bench"] : [])],
    repeating: ({ selector, unit: { platform } }) => [
      ...["rabi", name, ...givenAgain(flags, BUILDING_FLAGS).flat()],
      ...(flags.target && platform.explicit ? ["--target", joinTargetName(platform)] : []),
      ...selector,
      ...operands,
      ...(passedOn.length > 0 ? ["--", ...passedOn] : []),
    ],
  });
  // Until the build has ended, standard output is that of its JSON messages.
  const mayStartEarly = !console.style.json && !flags.coverage;
  const use = { cached, early: mayStartEarly && parallel, onSuite: run.startEarly.bind(run) };
  const { suites, measurement } = await building(console, (host) => buildSuites(host, name, options, use)).catch(
    async (error: unknown) => {
      await run.abandon();
      throw error;
    },
  );
  try {
    const exit = await covering(console, measurement, () => run.finish(suites));
    // The no-op cache writes no report, and does not tell one list of words after `--` from another.
    if (exit === 0 && options.cache && !junit && passedOn.length === 0) run.remember(suites);
    return exit;
  } finally {
    if (junit)
      writeJunit(
        junit,
        suites.flatMap(({ id }) => run.reports.get(id) ?? []),
      );
  }
}

async function buildOnly(
  name: "test" | "bench",
  console: Console,
  options: Parameters<typeof buildSuites>[2],
): Promise<Exit> {
  const { suites } = await building(console, (host) => buildSuites(host, name, { ...options, noRun: true }));
  if (options.doc)
    warn(console.host, `${CARGO_REFUSES} doc tests are compiled only as they run`, { hint: "drop `--no-run`" });
  for (const { title } of suites.filter(({ executable }) => executable)) console.reporter.status("Executable", title);
  return 0;
}

function writeJunit(file: string, reports: readonly SuiteReport[]): void {
  try {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, junitXml(reports));
  } catch (error) {
    throw new RabiError(`cannot write ${file} (${systemErrorCode(error)})`, {
      hint: "give `--junit` the path of a file that you may write",
    });
  }
}

const OPERANDS = { operands: { usage: "[filter] [-- arguments]", least: 0, most: 1 }, passesOn: "late" } as const;

export const test = defineCommand({
  name: "test",
  aliases: ["t"],
  describe: "Build and run the unit, integration and documentation tests",
  ...OPERANDS,
  flags: TEST_FLAGS,
  run: (console, given) => buildAndRun("test", console, given),
});

export const bench = defineCommand({
  name: "bench",
  describe: "Build and run the benchmarks",
  ...OPERANDS,
  flags: BENCH_FLAGS,
  run: (console, given) => buildAndRun("bench", console, given),
});
