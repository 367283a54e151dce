import path from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    root: path.resolve(import.meta.dirname, "../.."),
    include: ["test/remote/*.test.ts"],
    globalSetup: ["test/remote/install.ts"],
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
