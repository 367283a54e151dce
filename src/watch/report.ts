// How a watched command tells the watcher what it read. It is the same record that the no-op cache goes by.

import { writeFileSync } from "node:fs";
import type { Observations } from "../base/files/observations.js";

/** This environment variable is set for the command that `rabi watch` starts. */
export const WATCHED = "RABI_WATCHED";
/** Where that command writes its report, as one line. */
const REPORT_DESCRIPTOR = 3;

export function sendReport(report: Observations): void {
  try {
    writeFileSync(REPORT_DESCRIPTOR, `${JSON.stringify(report)}\n`);
  } catch {
    // The watcher has gone.
  }
}
