import { inspectBoundary } from "../../api/abi.js";
import { defineCommand } from "../command.js";
import { BUILD_FLAGS, flag, single } from "../flags.js";
import { drawChanges, drawFindings } from "../output/abi-report.js";
import { FAILED } from "../terminal.js";

export const abi = defineCommand({
  name: "abi",
  describe: "List the symbols that cross the link, and check each declaration against its definition",
  flags: {
    ...BUILD_FLAGS,
    json: flag("Print the list as JSON"),
    deps: flag("Also check the declarations in downloaded crates"),
    calls: flag("Also check what is passed at each call from Rust into C"),
    fix: flag("Apply the corrections that are certain to local Rust sources"),
    sarif: single("sarif", "FILE", "Write the findings to this file as SARIF 2.1.0"),
    save: single("save", "FILE", "Record what the libraries export in this file"),
    against: single(
      "against",
      "FILE",
      "Compare the libraries with this saved file or shared library, and fail on a break",
    ),
  },
  run: async (console, { flags }) => {
    const { deps, calls, fix, sarif, save, against } = flags;
    const options = { ...console.buildOptions(flags), deps, calls, fix, sarif, save, against };
    const { changes, failed, ...found } = await console.attend((host) => inspectBoundary(host, options));
    const { out, cwd } = console.terminal;
    if (flags.json) out(`${JSON.stringify(against === undefined ? found : { ...found, changes }, undefined, 2)}\n`);
    else if (against !== undefined) out(drawChanges(changes, against));
    else if (save === undefined) out(drawFindings(found, cwd));
    return failed ? FAILED : 0;
  },
});
