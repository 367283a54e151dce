import { layoutOfType } from "../../api/layout.js";
import { defineCommand } from "../command.js";
import { BUILD_FLAGS, buildOptions, flag } from "../flags.js";
import { drawLayout } from "../output/type-layout.js";

export const layout = defineCommand({
  name: "layout",
  describe: "Show a type's size, alignment, field offsets and padding",
  operands: { usage: "<type>", least: 1, most: 1 },
  flags: { ...BUILD_FLAGS, json: flag("Print the layout as JSON") },
  run: async (console, { flags, operands: [type = ""] }) => {
    const found = await console.attend((host) => layoutOfType(host, { ...buildOptions(flags), type }));
    console.terminal.out(`${flags.json ? JSON.stringify(found, undefined, 2) : drawLayout(found)}\n`);
    return 0;
  },
});
