import { UsageError } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";
import { quotedList } from "../../base/text.js";
import { defineCommand } from "../command.js";
import { GLOBAL_FLAGS, givenAgain } from "../flags.js";
import { watchLoop } from "../watch-loop.js";

const WATCHABLE = ["build", "check", "test", "run", "clippy"];

export const watch = defineCommand({
  name: "watch",
  describe: "Run a command (by default build), and again whenever one of its inputs changes",
  operands: { usage: `[${WATCHABLE.join(" | ")}] [its options]`, least: 0, most: 0, words: WATCHABLE },
  passesOn: "early",
  flags: {},
  run: async (console, { flags, passedOn }) => {
    const [name = "build", ...rest] = passedOn;
    const shared = givenAgain(flags, Object.keys(GLOBAL_FLAGS)).map((words) => words.join("="));
    if (WATCHABLE.includes(name)) return watchLoop(console, [name, ...shared, ...rest]);
    const hint = didYouMean(name, WATCHABLE) ?? `it takes ${quotedList(WATCHABLE, "or")}`;
    throw new UsageError(`\`rabi watch\` cannot run \`${name}\``, { hint });
  },
});
