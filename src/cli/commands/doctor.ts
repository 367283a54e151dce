import { examineTools } from "../../api/doctor/examine-tools.js";
import { RabiError } from "../../base/diagnostic.js";
import { defineCommand } from "../command.js";
import { single } from "../flags.js";
import { FAILED } from "../terminal.js";

export const doctor = defineCommand({
  name: "doctor",
  describe: "Show the tools that builds use, and try them on a tiny program",
  flags: { target: single("target", "TRIPLE", "The target whose tools to show, such as aarch64-unknown-linux-gnu") },
  run: async (console, { flags }) => {
    const { tools, trial } = await console.attend((host) => examineTools(host, flags.target));
    const width = Math.max(...tools.map(({ name }) => name.length));
    const row = (state: string, name: string, text: string | undefined): void =>
      console.terminal.out(`${state.padEnd(8)}${name.padEnd(width)}  ${text}\n`);
    for (const { name, found, required, advice } of tools)
      row(found ? "ok" : required ? "MISSING" : "missing", name, found ?? advice);
    if (!trial) return FAILED;

    const { runTrial } = await import("../../api/doctor/trial.js");
    try {
      row("ok", "trial", await console.attend((host) => runTrial(host, trial)));
      return 0;
    } catch (error) {
      if (error instanceof RabiError) row("FAILED", "trial", "these tools and settings fail on a tiny program");
      throw error;
    }
  },
});
