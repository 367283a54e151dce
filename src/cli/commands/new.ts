import { UsageError } from "../../base/diagnostic.js";
import { quotedList } from "../../base/text.js";
import { PROJECT_KINDS } from "../../scaffold/template.js";
import { type CommandSpec, defineCommand } from "../command.js";
import { flag, grouped, single } from "../flags.js";

const FLAGS = {
  ...grouped("Kinds", {
    bin: flag("A program (the default)"),
    lib: flag("A Rust library"),
    staticlib: flag("A static library for C"),
    cdylib: flag("A shared library for C"),
    "no-std": flag("A program without the standard library"),
    mixed: flag("A program in Rust and C"),
    workspace: flag("A workspace of a program and a library"),
  }),
  name: single("name", "NAME", "The crate's name, if not the folder's"),
  edition: single("edition", "YEAR", "The Rust edition"),
  vcs: single("vcs", "NAME", "The version control to set up", ["git", "none"]),
};

const INIT_FLAGS = {
  ...FLAGS,
  from: single("from", "FILE", "Write the manifest from the sources and flags in this compile_commands.json"),
};

function createCommand(name: "new" | "init", describe: string): CommandSpec {
  const existing = name === "init";
  return defineCommand({
    name,
    describe,
    operands: { usage: existing ? "[path]" : "<path>", least: existing ? 0 : 1, most: 1 },
    flags: (existing ? INIT_FLAGS : FLAGS) as typeof INIT_FLAGS,
    run: async (console, { flags, operands: [folder = "."] }) => {
      const [kind, ...others] = PROJECT_KINDS.filter((one) => flags[one]);
      if (others.length > 0) {
        const given = quotedList([kind, ...others].map((one) => `--${one}`));
        throw new UsageError(`${given} exclude each other`, {
          hint: "choose one; `type` in rabi.toml can list several",
        });
      }
      const { createProject } = await import("../../scaffold/create-project.js");
      const { edition, vcs, from } = flags;
      await console.attend((host) =>
        createProject(host, { folder, kind, name: flags.name, edition, vcs, existing, from }),
      );
      return 0;
    },
  });
}

export const newProject = createCommand("new", "Make a project in a new folder");
export const init = createCommand("init", "Make a project in an existing folder, from the Rust and C that it holds");
