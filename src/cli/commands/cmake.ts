import path from "node:path";
import { packageRoot } from "../../base/package-root.js";
import { defineCommand } from "../command.js";

export const cmake = defineCommand({
  name: "cmake",
  describe: "Print the path of the module that imports rabi's libraries into CMake",
  flags: {},
  run: async ({ terminal }) => {
    terminal.out(`${path.join(packageRoot(), "cmake", "Rabi.cmake")}\n`);
    return 0;
  },
});
