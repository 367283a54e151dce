import { examineTools } from "../../api/doctor.js";
import { defineCommand } from "../command.js";
import { single } from "../flags.js";
import { FAILED } from "../terminal.js";

export const doctor = defineCommand({
  name: "doctor",
  describe: "Show the tools that builds use, and how to install a missing one",
  flags: { target: single("target", "TRIPLE", "The triple of the machine to build for") },
  run: async (console, { flags }) => {
    const reports = await console.attend((host) => examineTools(host, flags.target));
    const width = Math.max(...reports.map(({ name }) => name.length));
    for (const { name, found, required, advice } of reports) {
      const state = found ? "ok" : required ? "MISSING" : "missing";
      console.terminal.out(`${state.padEnd(8)}${name.padEnd(width)}  ${found ?? advice}\n`);
    }
    return reports.some(({ required, found }) => required && !found) ? FAILED : 0;
  },
});
