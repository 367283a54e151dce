import { cacheRoot } from "../../base/cache-root.js";
import { UsageError } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";
import { counted, quotedList, showSize } from "../../base/text.js";
import { CacheFolder, cacheLimit, parseSize } from "../../engine/cache/folder.js";
import { defineCommand } from "../command.js";
import { single } from "../flags.js";

const ACTIONS = ["size", "trim", "clear"];

export const cache = defineCommand({
  name: "cache",
  describe: "Show the size of the shared cache, trim it or clear it",
  operands: { usage: "[size | trim | clear]", least: 0, most: 1, words: ACTIONS },
  flags: {
    "max-size": single("max-size", "SIZE", "For trim: the size to trim to, such as 2G; by default the cache's limit"),
  },
  run: async ({ host, terminal, reporter }, { flags, operands: [action = "size"] }) => {
    if (!ACTIONS.includes(action)) {
      const hint = didYouMean(action, ACTIONS) ?? `it takes ${quotedList(ACTIONS, "or")}`;
      throw new UsageError(`\`rabi cache\` cannot \`${action}\``, { hint });
    }
    const size = flags["max-size"];
    if (size !== undefined && action !== "trim") throw new UsageError("`--max-size` goes with `rabi cache trim`");
    const folder = new CacheFolder(cacheRoot(host));
    if (action === "size") {
      const { bytes, results } = folder.usage();
      terminal.out(
        `folder   ${folder.root}\nsize     ${showSize(bytes)}\nlimit    ${showSize(cacheLimit(host))}\nresults  ${results}\n`,
      );
      return 0;
    }
    const limit =
      action === "clear" ? 0 : size === undefined ? cacheLimit(host) : parseSize(size, "`--max-size`", UsageError);
    const { results, bytes } = folder.trim(limit);
    reporter.status("Removed", `${counted(results, "result")}, ${showSize(bytes)}`);
    return 0;
  },
});
