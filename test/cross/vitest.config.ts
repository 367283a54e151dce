import path from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    root: path.resolve(import.meta.dirname, "../.."),
    include: ["test/cross/*.test.ts"],
    globalSetup: ["test/cross/shared-folder.ts"],
    // The first test of each target compiles its standard library.
    testTimeout: 900_000,
    maxWorkers: "100%",
  },
});
