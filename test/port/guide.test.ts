import { expect, test } from "vitest";
import { withRabiInPath } from "../daily/support.js";
import { followGuide } from "../support/guide.js";
import { Project } from "../support/project.js";
import { exportsOf } from "../support/tools.js";

test("the commands of the guide to moving a C library print what it says", async () => {
  const project = withRabiInPath(new Project());
  await followGuide(project, "docs/guides/moving-c-to-rust.md");
  expect(await exportsOf(project, "new/lib/libhist.so")).toEqual(["hist_add", "hist_median"]);
  expect(await project.passes()).not.toContain("warning");
});

test("the commands of the guide for CMake's users print what it says", async () => {
  const project = withRabiInPath(new Project());
  await followGuide(project, "docs/guides/from-cmake.md");
  expect(await project.passes()).not.toContain("warning");
});

test("the commands of the guide to checking bindings print what it says", async () => {
  const project = withRabiInPath(new Project());
  await followGuide(project, "docs/guides/checking-bindings.md");
  expect(await project.passes()).not.toContain("warning");
});
