import { cleanWorkspace } from "../../api/clean.js";
import { counted, showSize } from "../../base/text.js";
import { defineCommand } from "../command.js";
import { buildOptions, DOWNLOAD_FLAGS, flag, PROFILE_FLAGS, PROJECT_FLAGS } from "../flags.js";

export const clean = defineCommand({
  name: "clean",
  describe: "Remove what builds have made in the target folder",
  flags: {
    ...PROJECT_FLAGS,
    ...PROFILE_FLAGS,
    // Nothing is downloaded, but tools such as cargo-llvm-cov give these to every command.
    ...DOWNLOAD_FLAGS,
    doc: flag("Remove only the documentation"),
    "dry-run": { ...flag("Only say how much would be removed"), alias: "n" },
  },
  run: async (console, { flags }) => {
    const dryRun = flags["dry-run"];
    const { files, bytes } = await console.attend((host) =>
      cleanWorkspace(host, { ...buildOptions(flags), dryRun, doc: flags.doc }),
    );
    console.reporter.status(dryRun ? "Would remove" : "Removed", `${counted(files, "file")}, ${showSize(bytes)}`);
    return 0;
  },
});
