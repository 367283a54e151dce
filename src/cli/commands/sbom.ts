import { describeProducts } from "../../api/sbom.js";
import { defineCommand } from "../command.js";
import { BUILD_FLAGS, buildOptions } from "../flags.js";

export const sbom = defineCommand({
  name: "sbom",
  describe: "Build, and print a CycloneDX bill of materials of the Rust and C in the result",
  flags: BUILD_FLAGS,
  run: async (console, { flags }) => {
    const bill = await console.attend((host) => describeProducts(host, buildOptions(flags)));
    console.terminal.out(`${JSON.stringify(bill, undefined, 2)}\n`);
    return 0;
  },
});
