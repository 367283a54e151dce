import { changedFiles, planStands } from "../noop/check.js";
import type { Replay } from "../noop/entry.js";
import { passedOnIn, readNoOpEntry } from "../noop/entry.js";
import { loadScript } from "./code-cache.js";
import type * as FullCommand from "./command-line.js";
import { filledIn } from "./output/placeholders.js";
import type * as RerunCommand from "./rerun-command.js";
import type { Exit, Terminal } from "./terminal.js";

/** The bundler gives the files' names. */
declare const SCRIPTS: { commandLine: string; rerun: string };

/** Replays the last output if nothing changed, reruns the cached plan if only sources did, and otherwise plans anew. */
export async function takeFastestPath(terminal: Terminal): Promise<Exit> {
  const entry = readNoOpEntry(terminal);
  if (!entry) return planAndRun(terminal);
  if (changedFiles(entry).next().done) return planStands(entry) ? replay(terminal, entry) : planAndRun(terminal);
  const [{ rerunCommand }, withCodeCache] = loadScript<typeof RerunCommand>(terminal, SCRIPTS.rerun);
  const outcome = await rerunCommand(withCodeCache, entry);
  if (typeof outcome === "string") return outcome;
  return outcome.complete ? replay(terminal, entry) : planAndRun({ ...terminal, failures: outcome.failures });
}

function planAndRun(terminal: Terminal): Promise<Exit> {
  const [{ runCommandLine }, withCodeCache] = loadScript<typeof FullCommand>(terminal, SCRIPTS.commandLine);
  return runCommandLine(withCodeCache);
}

async function replay(terminal: Terminal, { said, launch: command }: Replay): Promise<Exit> {
  const passedOn = passedOnIn(terminal);
  for (const [stream, text] of said) terminal[stream](filledIn(text, passedOn));
  if (!command) return 0;
  const { launch } = await import("./launch.js");
  return launch(terminal, { ...command, args: [...command.args, ...passedOn] });
}
