// How a watched command tells the watcher what it read. It is the same record that the no-op cache goes by.

import { writeFileSync } from "node:fs";
import type { Observations } from "../base/files/observations.js";
import type { FileStates, NoOpEntry } from "../noop/entry.js";

/** Set for the command that `rabi watch` starts. */
export const WATCHED = "RABI_WATCHED";
/** Where that command writes its report, as one line. */
const REPORT_DESCRIPTOR = 3;

export type Report = NoOpEntry["seen"];

export function sendReport(report: Report): void {
  try {
    writeFileSync(REPORT_DESCRIPTOR, `${JSON.stringify(report)}\n`);
  } catch {
    // The watcher has gone.
  }
}

export function reportOf({ stamps, kinds, listings, realPaths }: Observations): Report {
  const pairs = (seen: Map<string, string>): FileStates => [...seen].flat();
  return { stamps: pairs(stamps), kinds: pairs(kinds), listings: pairs(listings), realPaths: pairs(realPaths) };
}
