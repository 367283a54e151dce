import path from "node:path";
import fastGlob from "fast-glob";
import { defineConfig } from "vitest/config";

/** A folder with a configuration of its own is a long suite, with its own npm script and its own needs. */
const LONG_SUITES = fastGlob.sync("test/*/vitest.config.ts", { cwd: import.meta.dirname });

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: LONG_SUITES.map((config) => `${path.dirname(config)}/**`),
    // Tests run real compilers, on machines that may be busy.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: "100%",
  },
});
