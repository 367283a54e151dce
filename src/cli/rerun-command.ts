// The way through a command after edits that leave its plan standing. It is bundled apart, since it needs little code.

import { changedFiles, planStands } from "../noop/check.js";
import type { Summary } from "../noop/entry.js";
import { writeSummary } from "../noop/entry.js";
import { readPlan } from "../rerun/plan-file.js";
import type { Changes, RerunOutcome } from "../rerun/rerun.js";
import { rerun } from "../rerun/rerun.js";
import { Console, Interrupted } from "./console.js";
import type { Terminal } from "./terminal.js";

/** Gives the signal, if one ended it. */
export async function rerunCommand(terminal: Terminal, summary: Summary): Promise<RerunOutcome | NodeJS.Signals> {
  const kept = summary.rerun;
  if (!kept) return { complete: false };
  const console = new Console(terminal, kept.style, kept.overrides);
  const look = (): Changes | undefined =>
    planStands(summary) ? { plan: readPlan(kept), changed: new Set(changedFiles(summary)) } : undefined;
  try {
    const outcome = await console.attend((host) => rerun(host, kept.lockFolder, look));
    const now = console.host.files.observations?.stamps;
    if (outcome.complete && now) {
      // Any other file keeps its old stamp, since not every step that reads it has seen a newer one.
      const settled = new Set(outcome.settled);
      const stamps = kept.stamps.map((word, at) => {
        const file = at % 2 === 1 ? (kept.stamps[at - 1] as string) : "";
        return (settled.has(file) && now.get(file)) || word;
      });
      writeSummary(terminal, { ...summary, rerun: { ...kept, stamps } });
      console.keepCode();
    }
    return outcome;
  } catch (error) {
    // The long way needs no kept plan, and can put any other trouble into words.
    return error instanceof Interrupted ? error.signal : { complete: false };
  }
}
