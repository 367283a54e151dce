import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { exportsOf, printing } from "../support/tools.js";

// lld takes each `%` of its output's path for a place to fill in.
test.each(["../100% done", "50%"])("programs and shared libraries link in the target folder %s", async (folder) => {
  const project = new Project(
    {
      "rabi.toml": '[crates.app]\nlink = ["seven"]\n[crates.seven]\npath = "seven"\ntype = "cdylib"\nsources = ["*.c"]',
      "src/main.rs": printing("seven()", "fn seven() -> i32;"),
      "seven/seven.c": "int seven(void) { return 7; }",
    },
    { env: { CARGO_TARGET_DIR: folder } },
  );
  expect(await project.run()).toBe("7");
  expect(await exportsOf(project, `${folder}/debug/libseven.so`)).toEqual(["seven"]);
  expect(await project.passes(["build", "-v"])).not.toContain("Linking");
  expect(await project.run(["--fast"])).toBe("7");
});
