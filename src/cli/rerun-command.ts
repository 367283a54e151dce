// The fast path for edits that leave the plan as it was. It is bundled apart, since it needs little code.

import { changedFiles, planStands } from "../noop/check.js";
import type { NoOpEntry } from "../noop/entry.js";
import { writeNoOpEntry } from "../noop/entry.js";
import { readPlan } from "../rerun/plan-file.js";
import type { Changes, RerunOutcome } from "../rerun/rerun.js";
import { rerun } from "../rerun/rerun.js";
import { Console, Interrupted } from "./console.js";
import type { Terminal } from "./terminal.js";

/** Gives the signal, if one ended it. */
export async function rerunCommand(terminal: Terminal, entry: NoOpEntry): Promise<RerunOutcome | NodeJS.Signals> {
  const cached = entry.rerun;
  if (!cached) return { complete: false };
  const console = new Console(terminal, cached.style, cached.overrides);
  const look = (): Changes | undefined =>
    planStands(entry) ? { plan: readPlan(cached), changed: new Set(changedFiles(entry)) } : undefined;
  try {
    const outcome = await console.attend((host) => rerun(host, cached.lockFolder, look));
    const now = console.host.files.observations?.stamps;
    if (outcome.complete && now) {
      // Any other file keeps its old stamp, since not every action that reads it has seen a newer one.
      const settled = new Set(outcome.settled);
      const stamps = cached.stamps.map((word, at) => {
        const file = at % 2 === 1 ? (cached.stamps[at - 1] as string) : "";
        return (settled.has(file) && now.get(file)) || word;
      });
      writeNoOpEntry(terminal, { ...entry, rerun: { ...cached, stamps } });
      console.cacheCode();
    }
    return outcome;
  } catch (error) {
    // A full plan needs no cached plan, and can put any other trouble into words.
    return error instanceof Interrupted ? error.signal : { complete: false };
  }
}
