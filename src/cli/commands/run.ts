import { buildProgram } from "../../api/programs.js";
import { showCommand } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { displayPath } from "../../base/paths.js";
import { building } from "../building.js";
import { defineCommand } from "../command.js";
import { COMPILE_FLAGS, PROGRAM_FLAGS } from "../flags.js";
import { ARGUMENTS } from "../output/placeholders.js";

export const run = defineCommand({
  name: "run",
  aliases: ["r"],
  describe: "Build a program and run it",
  operands: { usage: "[--] [arguments]", least: 0, most: 0 },
  passesOn: "early",
  flags: { ...COMPILE_FLAGS, ...PROGRAM_FLAGS },
  run: async (console, { flags, passedOn }) => {
    const options = console.buildOptions(flags);
    const built = await building(console, (host) => buildProgram(host, options));
    if (!built.command)
      throw new RabiError("that target is a library, and cannot be run", { hint: "use `rabi build`" });
    const { command } = built;
    const shown = showCommand([displayPath(command.program, command.cwd), ...command.args]);
    console.closingStatus("Running", `\`${shown}${ARGUMENTS}\``, passedOn);
    if (options.cache) console.remember(command, passedOn);
    return console.terminal.launch({ ...command, args: [...command.args, ...passedOn] }, true);
  },
});
