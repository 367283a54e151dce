import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // These suites are long, and have their own configuration and npm script.
    exclude: [
      "test/{corpus,evidence,cross,remote,tools,bindings,toolchain,hosts,projects,daily,edits,observation,transparency,package,matrix,parity}/**",
      "**/node_modules/**",
    ],
    // Tests run real compilers, on machines that may be busy.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: "100%",
  },
});
