import { writeEditorFiles } from "../../api/ide.js";
import { displayPath } from "../../base/paths.js";
import { defineCommand } from "../command.js";
import { buildOptions, COMPILE_FLAGS, WORKSPACE_FLAGS } from "../flags.js";

export const ide = defineCommand({
  name: "ide",
  describe: "Write compile_commands.json and rust-project.json for editors",
  flags: { ...COMPILE_FLAGS, ...WORKSPACE_FLAGS },
  run: async (console, { flags }) => {
    const files = await console.attend((host) => writeEditorFiles(host, buildOptions(flags)));
    for (const file of files) console.reporter.status("Wrote", displayPath(file, console.terminal.cwd));
    return 0;
  },
});
