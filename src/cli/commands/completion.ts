import { UsageError } from "../../base/diagnostic.js";
import { quotedList } from "../../base/text.js";
import { type CommandSpec, defineCommand } from "../command.js";
import { completionScript, SHELLS } from "../completion.js";

/** `commands` gives the table that this command is itself a part of. */
export function completion(commands: () => readonly CommandSpec[]): CommandSpec {
  return defineCommand({
    name: "completion",
    describe: "Print a shell's completion script",
    operands: { usage: `[${SHELLS.join(" | ")}]`, least: 0, most: 1, words: SHELLS },
    flags: {},
    run: async ({ terminal }, { operands: [name] }) => {
      const own = SHELLS.find((one) => terminal.env.SHELL?.endsWith(one)) ?? "bash";
      const shell = name === undefined ? own : SHELLS.find((one) => one === name);
      if (!shell)
        throw new UsageError(`there is no completion for \`${name}\``, {
          hint: `it takes ${quotedList(SHELLS, "or")}`,
        });
      terminal.out(completionScript(shell, commands()));
      return 0;
    },
  });
}
