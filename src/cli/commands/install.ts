import { installWorkspace } from "../../api/install.js";
import { UsageError } from "../../base/diagnostic.js";
import { building } from "../building.js";
import { defineCommand } from "../command.js";
import { buildOptions, COMPILE_FLAGS, flag, grouped, PRODUCT_FLAGS, single, WORKSPACE_FLAGS } from "../flags.js";

export const install = defineCommand({
  name: "install",
  describe: "Install programs, and libraries with their headers, pkg-config and CMake files",
  flags: {
    ...COMPILE_FLAGS,
    ...WORKSPACE_FLAGS,
    ...PRODUCT_FLAGS,
    ...grouped("Installation", {
      prefix: single("prefix", "DIR", "Install into bin, lib and include in this folder (required)"),
      libdir: single("libdir", "DIR", "The libraries' folder, absolute or relative to the prefix; by default lib"),
      relocatable: flag("Make the .pc file and run paths relative, so that the prefix can be moved"),
      debug: flag("Install a debug build, and not a release build"),
      json: flag("List the installed files as JSON"),
    } as const),
  },
  run: async (console, { flags }) => {
    const { prefix, libdir, relocatable, debug } = flags;
    if (prefix === undefined) {
      throw new UsageError("`rabi install` needs `--prefix`", {
        hint: "try `--prefix ~/.local` or `--prefix /usr/local`",
      });
    }
    const { profile = debug ? "dev" : undefined, ...options } = buildOptions(flags);
    if (debug && profile !== "dev" && profile !== "debug") {
      throw new UsageError(`\`--debug\` excludes the profile \`${profile}\``, { hint: "keep one" });
    }
    const { files } = await building(console, (host) =>
      installWorkspace(host, {
        ...options,
        profile,
        prefix,
        libdir,
        relocatable,
        forDebugging: debug && !flags.profile,
      }),
    );
    if (flags.json) console.terminal.out(`${JSON.stringify({ files }, undefined, 2)}\n`);
    return 0;
  },
});
