import { loadScript } from "./code-cache.js";
import type * as CommandLine from "./command-line.js";
import type * as RerunCommand from "./rerun-command.js";
import { readSummary } from "./summary.js";
import type { Exit, Terminal } from "./terminal.js";
import { changedFiles, replay } from "./up-to-date.js";

/** The bundler gives the files' names. */
declare const SCRIPTS: { commandLine: string; rerun: string };

/** With nothing changed, says the same again. With only sources changed, reruns the kept plan. Else plans anew. */
export async function takeShortestWay(terminal: Terminal): Promise<Exit> {
  const summary = readSummary(terminal);
  const changed = summary && changedFiles(summary);
  if (!changed) return longWay(terminal);
  if (changed.length > 0) {
    const [{ rerunCommand }, keeping] = loadScript<typeof RerunCommand>(terminal, SCRIPTS.rerun);
    const outcome = await rerunCommand(keeping, summary, changed);
    if (typeof outcome === "string") return outcome;
    if (!outcome.complete) return longWay({ ...terminal, failures: outcome.failures });
  }
  return replay(terminal, summary);
}

function longWay(terminal: Terminal): Promise<Exit> {
  const [{ runCommandLine }, keeping] = loadScript<typeof CommandLine>(terminal, SCRIPTS.commandLine);
  return runCommandLine(keeping);
}
