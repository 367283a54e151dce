import { formatCommands } from "../../api/tools/format.js";
import { showCommand } from "../../base/command.js";
import { WITHOUT_CREDENTIALS } from "../../base/environment.js";
import { defineCommand } from "../command.js";
import { buildOptions, flag, PROJECT_FLAGS, WORKSPACE_FLAGS } from "../flags.js";

export const fmt = defineCommand({
  name: "fmt",
  describe: "Format the Rust, and the C where there is a .clang-format",
  operands: { usage: "[-- rustfmt flags]", least: 0, most: 0 },
  passesOn: "late",
  flags: {
    "manifest-path": PROJECT_FLAGS["manifest-path"],
    package: PROJECT_FLAGS.package,
    workspace: WORKSPACE_FLAGS.workspace,
    check: flag("Change nothing; show what would change, and fail if anything would"),
  },
  run: async (console, { flags, passedOn }) => {
    const options = { ...buildOptions(flags), check: flags.check ?? false, rustfmtArguments: passedOn };
    let worst = 0;
    for (const command of await console.attend((host) => formatCommands(host, options))) {
      if (console.style.verbosity > 0)
        console.reporter.status("Running", `\`${showCommand([command.program, ...command.args])}\``);
      const exit = await console.terminal.launch({ ...command, env: WITHOUT_CREDENTIALS });
      if (typeof exit === "string") return exit;
      worst = Math.max(worst, exit);
    }
    return worst;
  },
});
