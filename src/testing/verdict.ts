import type { ProcessResult } from "../base/command.js";
import type { Suite } from "./suite.js";

/** How one run of a suite ended. It is plain JSON. */
export interface Verdict {
  exit: NonNullable<ProcessResult["exit"]>;
  /** Why it counts as failed, such as "it was ended by SIGSEGV". A pass has none. */
  failure?: string | undefined;
  stdout: string;
  stderr: string;
  durationMs: number;
}

export function verdictOf(
  suite: Suite,
  { exit = 1, stdout, stderr }: Pick<ProcessResult, "exit" | "stdout" | "stderr">,
  startedAt: number,
): Verdict {
  return { exit, failure: failureOf(suite, exit), stdout, stderr, durationMs: Date.now() - startedAt };
}

function failureOf({ unit }: Suite, exit: Verdict["exit"]): string | undefined {
  const { timeout, shouldFail = false } = unit.target.running ?? {};
  if (exit === "timeout") return `it timed out after ${timeout} s`;
  if (exit === 0) return shouldFail ? "it ended with exit status: 0, though it has `should-fail`" : undefined;
  // A failed `assert` aborts. Any other signal is a crash, which no test is meant to have.
  if (shouldFail && (typeof exit === "number" || exit === "SIGABRT")) return undefined;
  return typeof exit === "number" ? `it ended with exit status: ${exit}` : `it was ended by ${exit}`;
}
