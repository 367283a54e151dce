import { chooseNativeTest } from "../../api/native-tests.js";
import { buildSuites, type Suite } from "../../api/programs.js";
import { diagnostic, RabiError } from "../../base/diagnostic.js";
import { CARGO_REFUSES, warn } from "../../base/host.js";
import { counted } from "../../base/text.js";
import { building } from "../building.js";
import { type CommandSpec, defineCommand } from "../command.js";
import type { Console } from "../console.js";
import { covering } from "../covering.js";
import { BUILD_FLAGS, flag, grouped, TARGET_FLAGS } from "../flags.js";
import type { Exit } from "../terminal.js";
import { FAILED } from "../terminal.js";

const INTERRUPTIONS: readonly Exit[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

function testCommand(name: "test" | "bench", describe: string): CommandSpec {
  return defineCommand({
    name,
    aliases: name === "test" ? ["t"] : [],
    describe,
    operands: { usage: "[filter] [-- arguments]", least: 0, most: 1 },
    passesOn: "late",
    flags: {
      ...BUILD_FLAGS,
      ...grouped("Tests", {
        doc: flag("Only the examples in the library's documentation"),
        coverage: flag("Report which lines of Rust and C were run"),
        "no-run": flag("Build, but run nothing"),
        "no-fail-fast": flag("Go on after a suite fails"),
      }),
    },
    run: async (console, { flags, operands, passedOn }) => {
      // As under cargo, a filter is for tests that have names, which leaves out documentation and examples.
      const chosen = flags.doc || Object.keys(TARGET_FLAGS).some((key) => key in flags);
      const filtered = name === "test" && operands.length > 0 && !chosen;
      const options = {
        ...console.buildOptions(flags),
        doc: flags.doc,
        coverage: flags.coverage,
        ...(filtered && { tests: true }),
      };
      const { suites, measurement } = await building(console, (host) => buildSuites(host, name, options));
      if (flags["no-run"]) {
        if (flags.doc)
          warn(console.host, `${CARGO_REFUSES} doc tests are compiled only as they run`, { hint: "drop `--no-run`" });
        for (const { title } of suites.filter(({ kind }) => kind === "program"))
          console.reporter.status("Executable", title);
        return 0;
      }
      const args = [...operands, ...passedOn, ...(name === "bench" ? ["--bench"] : [])];
      return covering(console, measurement, () =>
        runSuites(console, suites, { name, args, failFast: !flags["no-fail-fast"] }),
      );
    },
  });
}

async function runSuites(
  console: Console,
  suites: Suite[],
  { name, args, failFast }: { name: string; args: string[]; failFast: boolean },
): Promise<Exit> {
  const failed: Suite[] = [];
  for (const suite of suites) {
    const exit = await runSuite(console, suite, args);
    if (exit === 0) continue;
    if (INTERRUPTIONS.includes(exit)) return exit;
    failed.push(suite);
    // 101 is how a harness says that a test failed, which it has already shown.
    const notes =
      typeof exit === "string"
        ? [`it was ended by ${exit}`]
        : exit === FAILED && suite.harness
          ? []
          : [`it ended with exit status: ${exit}`];
    const problem = diagnostic("error", `${name} failed; to run it again, pass \`${suite.selector}\``, { notes });
    console.reporter.diagnostic(problem);
    if (failFast) return typeof exit === "number" ? exit : FAILED;
  }
  if (failed.length === 0) return 0;
  throw new RabiError(`${counted(failed.length, "suite")} failed`, {
    notes: failed.map(({ selector }) => selector),
  });
}

function runSuite(console: Console, suite: Suite, given: string[]): Promise<Exit> {
  const { reporter, style, terminal } = console;
  const { kind, title, harness, nativeName, command } = suite;
  if (nativeName !== undefined) return runNativeTest(console, suite, nativeName, given);
  const args = [...given, ...(harness && style.verbosity < 0 ? ["--quiet"] : [])];
  reporter.status(kind === "doc" ? "Doc-tests" : "Running", title);
  const passed = kind === "doc" ? args.flatMap((arg) => ["--test-args", arg]) : args;
  return terminal.launch({ ...command, args: [...command.args, ...passed] });
}

async function runNativeTest(
  { reporter, terminal }: Console,
  { title, command }: Suite,
  name: string,
  given: string[],
): Promise<Exit> {
  const { action, args } = chooseNativeTest(name, given);
  if (action === "list") terminal.out(`${name}: test\n`);
  if (action !== "run") return 0;
  reporter.status("Running", title);
  const exit = await terminal.launch({ ...command, args: [...command.args, ...args] });
  terminal.out(`test ${name} ... ${exit === 0 ? "ok" : "FAILED"}\n`);
  return exit;
}

export const test = testCommand("test", "Build and run the unit, integration and documentation tests");
export const bench = testCommand("bench", "Build and run the benchmarks");
