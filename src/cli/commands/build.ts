import { buildWorkspace } from "../../api/build.js";
import { building } from "../building.js";
import { type CommandSpec, defineCommand } from "../command.js";
import { BUILD_FLAGS, flag } from "../flags.js";

function buildCommand(name: "build" | "check", describe: string): CommandSpec {
  return defineCommand({
    name,
    aliases: [name.charAt(0)],
    describe,
    flags: {
      ...BUILD_FLAGS,
      verify: flag("Build a second time from nothing, and name each action whose result differs"),
    },
    run: async (console, { flags }) => {
      const options = { ...console.buildOptions(flags), verify: flags.verify };
      await building(console, (host) => buildWorkspace(host, name, options));
      if (options.cache) console.remember();
      return 0;
    },
  });
}

export const build = buildCommand("build", "Compile and link the crates");
export const check = buildCommand("check", "Look for errors without making any program or library");
