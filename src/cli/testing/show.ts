// The lines around a suite's own output.

import type { Style } from "../../base/style.js";
import type { Outcome } from "../../testing/runner.js";
import { isSingleTest, type Suite } from "../../testing/suite.js";
import type { Reporter } from "../output/reporter.js";
import type { Terminal } from "../terminal.js";

/** The user's terminal, or the record of what a command with nothing to do is to print. */
export interface SuiteOutlet {
  terminal: Pick<Terminal, "out" | "err">;
  reporter: Reporter;
  style: Style;
}

export function showStart(
  { reporter, style }: SuiteOutlet,
  { kind, title }: Suite,
  reason: string | undefined,
  isCached = false,
): void {
  const verb = kind === "doc" ? "Doc-tests" : "Running";
  // Even under `--quiet`, an earlier run's output must not pass for a new one's.
  if (isCached) reporter.status(verb, `${title} (cached)`, true);
  else reporter.status(verb, style.explain && reason ? `${title}: ${reason}` : title);
}

export function showOutput({ terminal }: SuiteOutlet, { stdout, stderr }: Outcome): void {
  const wholeLines = (text: string): string => (text.endsWith("\n") ? text : `${text}\n`);
  if (stdout) terminal.out(wholeLines(stdout));
  if (stderr) terminal.err(wholeLines(stderr));
}

export function showEnd({ terminal }: SuiteOutlet, suite: Suite, { failure }: Outcome): void {
  if (isSingleTest(suite)) terminal.out(`test ${suite.unit.target.name} ... ${failure ? "FAILED" : "ok"}\n`);
}

export function showUnkept({ reporter, style }: SuiteOutlet, { title }: Suite, { unkept }: Outcome): void {
  if (style.explain && unkept) reporter.status("Note", `${title} will run again, since ${unkept}`);
}
