// Reads the tests and their results from what Rust's harness prints, which is all that a stable compiler offers.
// A test can print into the midst of that, so the lines count only if nothing stands between them and they add up to the
// harness's own totals.

import { stripVTControlCharacters } from "node:util";

/** The lines that are kept of an output that is too long to hold. */
export const HARNESS_LINES = /^(test |running \d+ tests?$)/;

export type TestStatus = "passed" | "failed" | "ignored";

export interface HarnessReport {
  /** The tests whose lines could be read, by name. */
  statuses: Map<string, TestStatus>;
  /** The names in the closing lists of failures, which the harness prints when no test runs any more. */
  failed: Set<string>;
  /** What the harness showed of each failed test. */
  outputs: Map<string, string>;
  /** Whether the harness came to print its totals. */
  isFinished: boolean;
  /** Whether `statuses` has exactly the tests that those totals count. */
  isWhole: boolean;
}

const TOTALS = /^test result: \w+\. (\d+) passed; (\d+) failed; (\d+) ignored; (\d+) measured.*$/gm;
const RESULT = /^test (.+?)(?: - (?:should panic|compile fail|compile))? +\.\.\. (ok$|FAILED|ignored|bench:)/gm;
const OTHER_LINE = /^(|running \d+ tests?|test .* has been running for over \d+ seconds)$/;
const STATUSES: Record<string, TestStatus> = { ok: "passed", "bench:": "passed", FAILED: "failed", ignored: "ignored" };

/** With `hasSeveralRuns`, as rustdoc has, each set of totals is the harness's. Otherwise only the last one is. */
export function readHarnessOutput(printed: string, hasSeveralRuns: boolean): HarnessReport {
  const text = stripVTControlCharacters(printed).replaceAll("\r\n", "\n");
  const totals = [...text.matchAll(TOTALS)].slice(hasSeveralRuns ? 0 : -1);
  const isFinished = totals.length > 0;
  const report: HarnessReport = {
    statuses: new Map(),
    failed: new Set(),
    outputs: new Map(),
    isFinished,
    isWhole: isFinished,
  };
  let from = 0;
  for (const match of totals) {
    const [passed = 0, failed = 0, ignored = 0, measured = 0] = match.slice(1).map(Number);
    const run = text.slice(from, match.index);
    from = match.index + match[0].length;
    const [progress = ""] = run.split(/^(?:failures|successes):$/m);
    const statuses = statusesIn(progress);
    // A line that a test has forged could make up for one that it has broken.
    report.isWhole &&= progress.split("\n").filter((line) => !OTHER_LINE.test(line)).length === statuses.size;
    report.isWhole &&= run.split(" ... ").length - 1 === statuses.size;
    const names = failed > 0 ? namesAtEnd(run) : [];
    const count = (status: TestStatus): number => [...statuses.values()].filter((one) => one === status).length;
    report.isWhole &&= count("passed") === passed + measured && count("ignored") === ignored;
    report.isWhole &&= count("failed") === failed && names.every((name) => statuses.get(name) === "failed");
    for (const [name, status] of statuses) report.statuses.set(name, status);
    for (const name of names) report.failed.add(name);
    for (const [name, output] of outputsIn(run, names)) report.outputs.set(name, output);
  }
  // A run that has begun after the last totals has not come to its end.
  if (isFinished && !/^running \d+ tests?$/m.test(text.slice(from))) return report;
  for (const [name, status] of statusesIn(text.slice(from))) report.statuses.set(name, status);
  return { ...report, isFinished: false, isWhole: false };
}

/** Gives the names that `--list` prints. */
export function readHarnessList(printed: string): string[] {
  return [...printed.matchAll(/^(.+): (?:test|bench|benchmark)\r?$/gm)].map(([, name = ""]) => name);
}

function statusesIn(text: string): Map<string, TestStatus> {
  return new Map([...text.matchAll(RESULT)].map(([, name = "", word = ""]) => [name, STATUSES[word] ?? "failed"]));
}

function namesAtEnd(run: string): string[] {
  const lines = run.slice(run.lastIndexOf("\nfailures:\n") + 1).split("\n");
  return lines[0] === "failures:" ? lines.flatMap((line) => (line.startsWith("    ") ? line.slice(4) : [])) : [];
}

function outputsIn(run: string, names: readonly string[]): [string, string][] {
  const heading = (name: string): string => `\n---- ${name} stdout ----\n`;
  const starts = names
    .map((name) => ({ name, at: run.indexOf(heading(name)) }))
    .filter(({ at }) => at >= 0)
    .sort((a, b) => a.at - b.at);
  const end = run.lastIndexOf("\nfailures:\n");
  return starts.map(({ name, at }, index) => [
    name,
    run.slice(at + heading(name).length, starts[index + 1]?.at ?? end).trim(),
  ]);
}
