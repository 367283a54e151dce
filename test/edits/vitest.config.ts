import path from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    root: path.resolve(import.meta.dirname, "../.."),
    include: ["test/edits/*.test.ts"],
    // Thousands of builds in one test.
    testTimeout: 4 * 3_600_000,
  },
});
