import path from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    root: path.resolve(import.meta.dirname, "../.."),
    include: ["test/port/*.test.ts"],
    // Whole libraries are downloaded and built.
    testTimeout: 600_000,
    hookTimeout: 180_000,
  },
});
