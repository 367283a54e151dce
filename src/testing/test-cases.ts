// Says which tests a suite's run held, and how each ended.

import { type HarnessReport, readHarnessList, readHarnessOutput, type TestStatus } from "./harness-output.js";
import type { SuiteRunner } from "./runner.js";
import { commandWith, type Suite } from "./suite.js";
import type { Verdict } from "./verdict.js";

export interface TestCase {
  name: string;
  /** An `error` is a test with no verdict of its own, in a suite that failed. */
  status: TestStatus | "error";
  message?: string | undefined;
  output?: string | undefined;
  durationMs?: number | undefined;
}

/** `args` are those that the suite was given. */
export async function testCasesOf(
  runner: SuiteRunner,
  suite: Suite,
  args: readonly string[],
  { failure, stdout, stderr, durationMs }: Verdict,
): Promise<TestCase[]> {
  const whole: TestCase = {
    name: suite.unit.target.name,
    status: failure ? "failed" : "passed",
    message: failure,
    output: stdout + stderr,
    durationMs,
  };
  // Under `should-fail`, the harness's verdicts are not the suite's.
  if (!suite.harness || suite.unit.target.running?.shouldFail) return [whole];
  if (!failure && args.some((arg) => ["--list", "--help", "-h"].includes(arg))) return [];
  const report = readHarnessOutput(stdout, suite.kind === "doc");
  const statuses = report.isWhole ? report.statuses : await listedStatuses(runner, suite, args, report);
  const cases = [...statuses].map(([name, status]): TestCase => {
    if (status === "failed") return { name, status, message: "the test failed", output: report.outputs.get(name) };
    if (status) return { name, status };
    return {
      name,
      status: failure ? "error" : "ignored",
      message: `it has no result: ${failure ?? "its program ended"}`,
    };
  });
  const isExplained = !failure || cases.some(({ status }) => status === "failed" || status === "error");
  return isExplained ? cases : [...cases, { ...whole, status: "error" }];
}

/** Asks the program for its tests, where its output does not name them all. A test without a status did not finish. */
async function listedStatuses(
  runner: SuiteRunner,
  suite: Suite,
  args: readonly string[],
  { statuses, failed, isFinished }: HarnessReport,
): Promise<Map<string, TestStatus | undefined>> {
  const list = async (...more: string[]): Promise<string[] | undefined> => {
    const printed = await runner.ask(suite, commandWith(suite, [...args, "--list", ...more]));
    return printed === undefined ? undefined : readHarnessList(printed);
  };
  const names = await list();
  if (!names) return statuses;
  const runsIgnored = args.includes("--ignored") || args.includes("--include-ignored");
  const ignored = new Set(runsIgnored ? [] : await list("--ignored"));
  const statusOf = (name: string): TestStatus | undefined =>
    failed.has(name) ? "failed" : ignored.has(name) ? "ignored" : isFinished ? "passed" : statuses.get(name);
  return new Map(names.map((name) => [name, statusOf(name)]));
}
