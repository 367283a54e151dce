import path from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  root: path.resolve(import.meta.dirname, "../.."),
  // One build at a time already uses every core.
  test: { include: ["test/corpus/*.test.ts"], testTimeout: 3_600_000, fileParallelism: false },
});
