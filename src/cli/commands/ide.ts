import { writeEditorFiles } from "../../api/ide.js";
import { displayPath } from "../../base/paths.js";
import { defineCommand } from "../command.js";
import { buildOptions, COMPILE_FLAGS, WORKSPACE_FLAGS } from "../flags.js";

/** The flags that change what the source means. */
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
    const shaping = SHAPING.flatMap((name) =>
      [(flags as Record<string, unknown>)[name] ?? []]
        .flat()
        .map((value) => (value === true ? `--${name}` : `--${name}=${value}`)),
    );
    const files = await console.attend((host) => writeEditorFiles(host, buildOptions(flags), shaping));
    for (const file of files) console.reporter.status("Wrote", displayPath(file, console.terminal.cwd));
    return 0;
  },
});
