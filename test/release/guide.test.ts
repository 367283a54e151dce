import path from "node:path";
import { expect, test } from "vitest";
import { withRabiInPath } from "../daily/support.js";
import { followGuide } from "../support/guide.js";
import { Project } from "../support/project.js";
import { OLD_GLIBC } from "../transparency/old-glibc.mjs";

test("the guide to a release gives a program that runs under glibc 2.17", async () => {
  const project = withRabiInPath(new Project());
  await followGuide(project, "docs/guides/releasing.md");
  const libraries = path.join(OLD_GLIBC.prefix, OLD_GLIBC.sysroot, "lib64");
  const args = ["--library-path", libraries, "tally/stage/opt/tally/bin/tally"];
  expect(await project.output(path.join(libraries, "ld-2.17.so"), args)).toBe("Hello, world!");
});
