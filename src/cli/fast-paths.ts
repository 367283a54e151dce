import { AS_CARGO_FLAG } from "../base/as-cargo-flag.js";
import type { CommandLine, NoOpEntry } from "../noop/entry.js";
import { passedOnIn, readNoOpEntry } from "../noop/entry.js";
import { loadScript, loadScriptAfresh } from "./code-cache.js";
import type * as CommandsScript from "./commands-script.js";
import { filledIn } from "./output/placeholders.js";
import { askResident } from "./resident/client.js";
import { hasBuiltHere, noteBuiltHere, residentSocketFor } from "./resident/place.js";
import type { Exit, Terminal } from "./terminal.js";

/** Replays the last output if nothing has changed, else asks the resident process, else runs the command here. */
export async function takeFastestPath(terminal: Terminal): Promise<Exit> {
  // A traced script has started this, and any cache that it read would become one of that script's inputs.
  if (terminal.args[0] === AS_CARGO_FLAG)
    return loadScriptAfresh<typeof CommandsScript>("commands").answerAsCargo(terminal);
  const entry = readNoOpEntry(terminal);
  if (entry) return replay(terminal, entry);
  const socket = residentSocketFor(terminal);
  const shown: string[] = [];
  const noting = (stream: "out" | "err") => (text: string) => {
    shown.push(text);
    terminal[stream](text);
  };
  const exit =
    socket && hasBuiltHere(terminal)
      ? await askResident({ ...terminal, out: noting("out"), err: noting("err") }, socket)
      : undefined;
  if (exit !== undefined) return exit;
  const { exports, cacheCode } = loadScript<typeof CommandsScript>(terminal, "commands");
  // The resident process may have printed a part before it gave up, and that part is not printed again.
  const unlessShown = (stream: "out" | "err") => (text: string) =>
    shown.includes(text) ? void shown.splice(shown.indexOf(text), 1) : terminal[stream](text);
  return exports
    .runCommandLine({ ...terminal, cacheCode, out: unlessShown("out"), err: unlessShown("err") })
    .finally(() => socket && noteBuiltHere(terminal));
}

export function becomeResident(commandLine: CommandLine): Promise<Exit> {
  const { exports, cacheCode } = loadScript<typeof CommandsScript>(commandLine, "commands");
  return exports.serve(commandLine, cacheCode);
}

async function replay(terminal: Terminal, { seen, said, launch }: NoOpEntry): Promise<Exit> {
  terminal.onInputs?.(seen);
  const passedOn = passedOnIn(terminal);
  for (const [stream, text] of said) terminal[stream](filledIn(text, passedOn, terminal.startedAt));
  return launch ? terminal.launch({ ...launch, args: [...launch.args, ...passedOn] }) : 0;
}
