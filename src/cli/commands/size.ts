import { measureSizes, type ProductSize } from "../../api/size.js";
import { UsageError } from "../../base/diagnostic.js";
import { defineCommand } from "../command.js";
import { BUILD_FLAGS, buildOptions, flag, single } from "../flags.js";
import { drawSizes } from "../output/size-report.js";

const USUAL_ROWS = 10;

export const size = defineCommand({
  name: "size",
  describe: "Build, and show the use of flash and RAM by section, crate, C file and symbol",
  flags: {
    ...BUILD_FLAGS,
    json: flag("Print the whole report as JSON"),
    top: single("top", "N", `How many crates, files and symbols to show; 0 for all. By default ${USUAL_ROWS}`),
  },
  run: async (console, { flags }) => {
    const top = flags.top ?? String(USUAL_ROWS);
    if (!/^\d+$/.test(top))
      throw new UsageError(`\`--top\` cannot be \`${top}\``, { hint: "give a number of rows, or 0 for all" });
    const report = await console.attend((host) => measureSizes(host, buildOptions(flags)));
    const draw = (product: ProductSize): string =>
      drawSizes(product, console.host.cwd, Number(top) || Number.POSITIVE_INFINITY);
    console.terminal.out(
      `${flags.json ? JSON.stringify(report, undefined, 2) : report.products.map(draw).join("\n\n")}\n`,
    );
    return 0;
  },
});
