import { displayPath } from "../../base/paths.js";
import type { Measurement } from "../../coverage/measurement.js";
import { discardCounters, discardReport, writeReport } from "../../coverage/report.js";
import { coverageTable } from "../../coverage/table.js";
import type { Console } from "../console.js";
import type { Exit } from "../terminal.js";

/** Runs the suites, and if they pass under `--coverage`, reports on them. */
export async function covering(
  console: Console,
  measurement: Measurement | undefined,
  runSuites: () => Promise<Exit>,
): Promise<Exit> {
  if (!measurement) return runSuites();
  const { terminal, reporter, style } = console;
  discardReport(measurement);
  try {
    const exit = await runSuites();
    if (exit !== 0) return exit;
    const { files, lcov, html } = await console.attend((host) => writeReport(host, measurement));
    terminal[style.json ? "err" : "out"](coverageTable(files, terminal.cwd));
    reporter.status("Wrote", `${displayPath(lcov, terminal.cwd)} and ${displayPath(html, terminal.cwd)}`);
    return 0;
  } finally {
    discardCounters(measurement);
  }
}
