import { buildWithArguments, printCommands } from "../../api/rustc.js";
import type { Command } from "../../base/command.js";
import { WITHOUT_CREDENTIALS } from "../../base/environment.js";
import { building } from "../building.js";
import { defineCommand } from "../command.js";
import { COMPILE_FLAGS, list, single, TARGET_FLAGS } from "../flags.js";
import type { Exit, Terminal } from "../terminal.js";
import { FAILED } from "../terminal.js";

export const rustc = defineCommand({
  name: "rustc",
  describe: "Build one target, and give extra flags to rustc for that target alone",
  operands: { usage: "[-- rustc flags]", least: 0, most: 0 },
  passesOn: "early",
  flags: {
    ...COMPILE_FLAGS,
    ...TARGET_FLAGS,
    "crate-type": list("TYPES", "Build the library as these types, such as cdylib, in place of the manifest's"),
    print: single("print", "WHAT", "Build nothing, and run rustc --print WHAT, as in --print cfg"),
  },
  run: async (console, { flags, passedOn }) => {
    const { terminal } = console;
    const options = { ...console.buildOptions(flags), rustcArguments: passedOn, crateTypes: flags["crate-type"] };
    const { print } = flags;
    if (print !== undefined)
      return askAll(terminal, await console.attend((host) => printCommands(host, options, print)));
    const { printed, questions } = await building(console, (host) => buildWithArguments(host, options));
    terminal.out(printed);
    // The no-op cache would repeat neither rustc's output nor its answers.
    if (options.cache && passedOn.length === 0) console.remember();
    return askAll(terminal, questions);
  },
});

async function askAll(terminal: Terminal, commands: readonly Command[]): Promise<Exit> {
  for (const [at, command] of commands.entries()) {
    if (at > 0) terminal.out("\n");
    const exit = await terminal.launch({ ...command, env: { ...WITHOUT_CREDENTIALS, ...command.env } });
    if (exit !== 0) return typeof exit === "number" ? FAILED : exit;
  }
  return 0;
}
