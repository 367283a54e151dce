import { changedFiles, planStands, replay } from "../noop/check.js";
import { readSummary } from "../noop/entry.js";
import { loadScript } from "./code-cache.js";
import type * as CommandLine from "./command-line.js";
import type * as RerunCommand from "./rerun-command.js";
import type { Exit, Terminal } from "./terminal.js";

/** The bundler gives the files' names. */
declare const SCRIPTS: { commandLine: string; rerun: string };

/** With nothing changed, says the same again. With only sources changed, reruns the kept plan. Else plans anew. */
export async function takeShortestWay(terminal: Terminal): Promise<Exit> {
  const summary = readSummary(terminal);
  if (!summary) return longWay(terminal);
  if (changedFiles(summary).next().done) return planStands(summary) ? replay(terminal, summary) : longWay(terminal);
  const [{ rerunCommand }, keeping] = loadScript<typeof RerunCommand>(terminal, SCRIPTS.rerun);
  const outcome = await rerunCommand(keeping, summary);
  if (typeof outcome === "string") return outcome;
  return outcome.complete ? replay(terminal, summary) : longWay({ ...terminal, failures: outcome.failures });
}

function longWay(terminal: Terminal): Promise<Exit> {
  const [{ runCommandLine }, keeping] = loadScript<typeof CommandLine>(terminal, SCRIPTS.commandLine);
  return runCommandLine(keeping);
}
