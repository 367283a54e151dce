import path from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    root: path.resolve(import.meta.dirname, "../.."),
    include: ["test/transparency/*.test.ts"],
    testTimeout: 120_000,
    maxWorkers: "100%",
  },
});
