import { buildProgram } from "../../api/programs.js";
import { RabiError } from "../../base/diagnostic.js";
import { displayPath } from "../../base/paths.js";
import { showCommand } from "../../base/process.js";
import { building } from "../building.js";
import { defineCommand } from "../command.js";
import { buildOptions, COMPILE_FLAGS, PROGRAM_FLAGS } from "../flags.js";
import { launch } from "../launch.js";

export const run = defineCommand({
  name: "run",
  aliases: ["r"],
  describe: "Build a program and run it",
  operands: { usage: "[--] [arguments]", least: 0, most: 0 },
  passesOn: "early",
  flags: { ...COMPILE_FLAGS, ...PROGRAM_FLAGS },
  run: async (console, { flags, passedOn }) => {
    const options = buildOptions(flags);
    const built = await building(console, (host) => buildProgram(host, options));
    if (!built.command)
      throw new RabiError("that target is a library, and cannot be run", { hint: "use `rabi build`" });
    const command = { ...built.command, args: [...built.command.args, ...passedOn] };
    console.conclude("Running", `\`${showCommand([displayPath(command.program, command.cwd), ...command.args])}\``);
    // Arguments are not kept on disk: they may be secret, and are seldom the same twice.
    if (options.cache && passedOn.length === 0) console.remember(command);
    return launch(console.terminal, command);
  },
});
