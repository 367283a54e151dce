import path from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    root: path.resolve(import.meta.dirname, "../.."),
    include: ["test/tools/*.test.ts"],
    // rust-analyzer reads the whole standard library.
    testTimeout: 600_000,
  },
});
