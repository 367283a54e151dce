import { writeEditorFiles } from "../../api/ide.js";
import { displayPath } from "../../base/paths.js";
import { defineCommand } from "../command.js";
import { buildOptions, COMPILE_FLAGS, givenAgain, WORKSPACE_FLAGS } from "../flags.js";

/** These flags change what the source means, so the editor's own runs of rabi get them too. */
const SHAPING = [
  "release",
  "profile",
  "target",
  "features",
  "all-features",
  "no-default-features",
  "cfg",
  "build-std",
  "config",
];

export const ide = defineCommand({
  name: "ide",
  describe: "Write the files that clangd and rust-analyzer read",
  flags: { ...COMPILE_FLAGS, ...WORKSPACE_FLAGS },
  run: async (console, { flags }) => {
    const shaping = givenAgain(flags, SHAPING).map((words) => words.join("="));
    const files = await console.attend((host) => writeEditorFiles(host, buildOptions(flags), shaping));
    for (const file of files) console.reporter.status("Wrote", displayPath(file, console.terminal.cwd));
    return 0;
  },
});
