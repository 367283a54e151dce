import type { Observations } from "../base/file-view.js";
import { changedFiles, planStands } from "../noop/check.js";
import type { NoOpEntry } from "../noop/entry.js";
import { passedOnIn, readNoOpEntry } from "../noop/entry.js";
import { reportOf, sendReport, WATCHED } from "../watch/report.js";
import { loadScript } from "./code-cache.js";
import type * as FullCommand from "./command-line.js";
import { filledIn } from "./output/placeholders.js";
import type * as RerunCommand from "./rerun-command.js";
import type { Exit, Terminal } from "./terminal.js";

/** The bundler gives the files' names. */
declare const SCRIPTS: { commandLine: string; rerun: string };

type Watchable = Terminal & { watched?: true };

/** Replays the last output if nothing changed, reruns the cached plan if only sources did, and otherwise plans anew. */
export async function takeFastestPath(given: Terminal): Promise<Exit> {
  // Taken out, or a rabi that this one's program starts would report too.
  const { [WATCHED]: watched, ...env } = given.env;
  const terminal: Watchable = watched ? { ...given, env, watched: true } : given;
  const entry = readNoOpEntry(terminal);
  if (!entry) return planAndRun(terminal);
  if (changedFiles(entry).next().done) return planStands(entry) ? replay(terminal, entry) : planAndRun(terminal);
  const [{ rerunCommand }, withCodeCache] = loadScript<typeof RerunCommand>(terminal, SCRIPTS.rerun);
  const outcome = await rerunCommand(withCodeCache, entry);
  if (typeof outcome === "string") return outcome;
  return outcome.complete ? replay(terminal, entry) : planAndRun({ ...terminal, failures: outcome.failures });
}

function planAndRun(terminal: Watchable): Promise<Exit> {
  const [{ runCommandLine }, withCodeCache] = loadScript<typeof FullCommand>(terminal, SCRIPTS.commandLine);
  const onInputs = (seen: Observations): void => sendReport(reportOf(seen));
  return runCommandLine(terminal.watched ? { ...withCodeCache, ...{ onInputs } } : withCodeCache);
}

async function replay(terminal: Watchable, entry: NoOpEntry): Promise<Exit> {
  const { said, launch: command } = entry;
  if (terminal.watched) {
    // A rerun has just brought the entry up to date.
    const { seen, rerun } = readNoOpEntry(terminal) ?? entry;
    sendReport({ ...seen, stamps: [...seen.stamps, ...(rerun?.stamps ?? [])] });
  }
  const passedOn = passedOnIn(terminal);
  for (const [stream, text] of said) terminal[stream](filledIn(text, passedOn));
  if (!command) return 0;
  const { launch } = await import("./launch.js");
  return launch(terminal, { ...command, args: [...command.args, ...passedOn] });
}
