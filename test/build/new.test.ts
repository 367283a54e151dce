import { readFileSync } from "node:fs";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { printing, runC } from "../support/tools.js";

test.each(["--bin", "--mixed", "--no-std", "--workspace"])("new %s gives a tidy program that greets", async (flag) => {
  const project = new Project();
  await project.passes(["new", flag, "my-app"]);
  const result = await project.rabi(["run"], { cwd: "my-app" });
  expect(result.stdout, result.all).toBe("Hello, world!");
  expect(result.stderr).not.toContain("warning");
  await project.output("rustfmt", [
    "--check",
    "--edition=2024",
    ...fastGlob.sync("*/**/src/*.rs", { cwd: project.root }),
  ]);
  const untracked = await project.output("git", ["status", "--short"], { cwd: "my-app" });
  expect(untracked).toContain("rabi.toml");
  expect(untracked).not.toContain("target");
});

test("a new no_std program can have tests", async () => {
  const project = new Project();
  await project.passes(["init", "--no-std"]);
  project.write({ "src/main.rs": `${project.read("src/main.rs")}#[test] #[should_panic] fn unwinds() { panic!() }` });
  const output = await project.passes(["test"]);
  expect(output).toContain("1 passed");
  expect(output).not.toContain("warning");
});

test("libraries of each kind join a workspace, build without a warning and serve C", async () => {
  const manifest = Buffer.from('\ufeff[workspace] # mine\r\nedition = "2018"\r\n', "utf16le");
  const project = new Project({
    "rabi.toml": manifest,
    "user.c": `#include <stdio.h>
      #include <fixed/fixed.h>
      #include <my_shared/my_shared.h>
      int main(void) { printf("%u", fixed_add(1, my_shared_add(2, 3))); }`,
  });
  await project.passes(["new", "--lib", "src"]);
  await project.passes(["new", "--staticlib", "fixed"]);
  await project.passes(["new", "--cdylib", "odd (1) [2]", "--name", "my-shared"]);
  expect(readFileSync(project.path("rabi.toml")).toString("utf16le")).toMatch(
    /^\ufeff\[workspace\] # mine\r\nedition = "2018"\r\nmembers/,
  );

  expect(await project.passes(["build", "--workspace"])).not.toContain("warning");
  expect(project.has("target/debug/libsrc.rlib")).toBe(true);
  const debug = project.path("target/debug");
  const libraries = [`${debug}/libfixed.a`, `${debug}/libmy_shared.so`, `-Wl,-rpath,${debug}`];
  expect(await runC(project, ["user.c", "-Ifixed/include", "-Iodd (1) [2]/include", ...libraries])).toBe("6");

  project.write({ "fixed/src/lib.rs": project.read("fixed/src/lib.rs").replaceAll("u32", "u64") });
  const said = await project.fails(["build", "-p", "fixed", "--message-format", "short"]);
  expect(said).toMatch(/^fixed\/include\/fixed\/fixed.h:\d+:\d+: error\[abi-size\]: .*$/m);
  expect(said).not.toContain("-->");
});

test("a new crate in a Cargo workspace builds with rabi", async () => {
  const project = new Project({ "Cargo.toml": '[workspace]\nresolver = "2"\n' });
  await project.passes(["new", "--mixed", "both"]);
  expect(await project.run(["-p", "both"])).toBe("Hello, world!");
});

test("init makes a project of the Rust and C that are there", async () => {
  const project = new Project({
    "src/main.rs": printing("project::one() + two()", "fn two() -> i32;"),
    "src/lib.rs": "pub fn one() -> i32 { 1 }",
    "src/two.c": '#include "two.h"\nint two(void) { return TWO; }',
    "include/two.h": "#define TWO 2",
  });
  await project.passes(["init"]);
  expect(await project.run()).toBe("3");
  expect(await project.fails(["init"])).toContain("`rabi.toml` already exists");
});

test("init takes a lone lib.rs for a library", async () => {
  const project = new Project({ "src/lib.rs": "" });
  expect(await project.passes(["init", "--vcs", "none"])).toContain("library `project`");
  expect(["src/main.rs", ".git"].filter((name) => project.has(name))).toEqual([]);
});

test("a wrong command line makes nothing", async () => {
  const project = new Project();
  await project.fails(["new"], { status: 2 });
  await project.fails(["new", "a", "--bin", "--lib"], { status: 2 });
  await project.fails(["new", "a", "--edition", "2020"], { status: 2 });
  expect(await project.fails(["new", "007"])).toContain("`007` cannot name a crate");
  expect(fastGlob.sync("*", { cwd: project.root, onlyFiles: false })).toEqual([]);
});
