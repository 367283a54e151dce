import { buildWorkspace } from "../../api/build.js";
import { fixLints } from "../../api/tools/fix.js";
import { building } from "../building.js";
import { defineCommand } from "../command.js";
import { BUILD_FLAGS, choosesTargets, flag, grouped } from "../flags.js";

export const clippy = defineCommand({
  name: "clippy",
  describe: "Check the crates with clippy's lints",
  operands: { usage: "[-- lint flags]", least: 0, most: 0 },
  passesOn: "late",
  flags: {
    ...BUILD_FLAGS,
    ...grouped("Lints", {
      "no-deps": flag("Lint only the selected crates, and not the members that they use"),
      fix: flag("Apply the suggestions that are certain"),
      "allow-dirty": flag("Fix files with changes that are not committed"),
      "allow-staged": flag("Fix files with staged changes"),
      "allow-no-vcs": flag("Fix files that are not under version control"),
      "broken-code": flag("Keep the fixes even if the code does not compile"),
    }),
  },
  run: async (console, { flags, passedOn }) => {
    const options = {
      ...console.buildOptions(flags),
      noDeps: flags["no-deps"] || flags.fix || passedOn.includes("--no-deps"),
      lintArguments: passedOn.filter((word) => word !== "--no-deps"),
    };
    if (flags.fix) {
      const allTargets = options.allTargets || !choosesTargets(flags);
      const allowed = {
        dirty: flags["allow-dirty"],
        staged: flags["allow-staged"],
        noVcs: flags["allow-no-vcs"],
        broken: flags["broken-code"],
      };
      await building(console, (host) => fixLints(host, { ...options, allTargets }, allowed));
      return 0;
    }
    await building(console, (host) => buildWorkspace(host, "clippy", options));
    if (options.cache) console.remember();
    return 0;
  },
});
