import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { filesIn } from "../support/damage.js";
import { Project } from "../support/project.js";
import { printing } from "../support/tools.js";
import { explainedRun, secondCheckout, TWO_CRATES } from "./support.js";

test("`--no-cache` neither writes nor reads, and `rabi cache` shows, trims and clears", async () => {
  const project = new Project(TWO_CRATES);
  const results = async () => Number((await project.passes(["cache"])).match(/^results +(\d+)/m)[1]);
  await secondCheckout(project).passes(["build", "--no-cache"]);
  expect(existsSync(project.env.RABI_CACHE_DIR)).toBe(false);
  await project.passes();
  expect(await results()).toBeGreaterThan(3);
  expect((await explainedRun(secondCheckout(project), { args: ["--no-cache"] })).restored).toEqual([]);

  expect(await project.passes(["cache", "trim"])).toContain("Removed 0 results");
  await project.passes(["cache", "trim", "--max-size", "1M"]);
  const size = filesIn(project.env.RABI_CACHE_DIR).reduce((sum, file) => sum + readFileSync(file).length, 0);
  expect(size).toBeLessThan(1.01 * 2 ** 20);
  await project.passes(["cache", "clear"]);
  expect(await results()).toBe(0);
  expect(await project.fails(["build"], { env: { RABI_CACHE_SIZE: "big" } })).toContain("is not a size");
});

test("`run` with nothing to do takes the short way with any arguments, and keeps none of them", async () => {
  const main = `fn unused() {}\n${printing("std::env::args().skip(1).collect::<Vec<_>>()")}`;
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": main });
  await project.passes();
  await project.run(["--", "first-secret"]);
  // The long way would make this folder again.
  await project.output("rmdir", ["target/.rabi/lock"]);
  const { stdout, stderr } = await project.rabi(["run", "--", "a b", "--", "$&"]);
  expect(stdout).toBe('["a b", "--", "$&"]');
  expect(stderr).toMatch(/never used[\s\S]*Running `target\/debug\/app 'a b' -- '\$&'`/);
  expect(project.has("target/.rabi/lock")).toBe(false);
  expect(await project.run(["x", "--", "y"])).toBe('["x", "--", "y"]');
  expect(await project.run(["x", "--", "z"])).toBe('["x", "--", "z"]');
  expect(filesIn(project.scratch).filter((file) => readFileSync(file).includes("first-secret"))).toEqual([]);
});

test("`--timings` writes one page with the critical path, for a failed build too", async () => {
  const project = new Project({ ...TWO_CRATES, "app/<b>.c": "int b;" });
  const page = () => project.read("target/rabi-timings/rabi-timing.html");
  expect(await project.passes(["build", "--timings"])).toContain("target/rabi-timings/rabi-timing.html");
  expect(page().match(/id="critical-path".*?<\/table>/s)[0]).toMatch(/Compiling .*Linking app/s);
  expect(page()).toContain("app/&#60;b&#62;.c");
  expect(page()).not.toMatch(/<script|src=|href=|url\(/);
  await project.passes(["build", "--timings"]);
  expect(page()).toContain("Everything was up to date");
  project.write({ "base/src/lib.rs": "broken" });
  await project.fails(["build", "--timings"]);
  expect(page()).toContain("Compiling base (failed)");
});

test("what took longest last time starts first", async () => {
  const project = new Project({
    "rabi.toml": "[crates.a]\n[crates.b]\n[crates.slow]\n[crates.z]",
    ...Object.fromEntries(["a", "b", "slow", "z"].map((name) => [`${name}/src/lib.rs`, ""])),
  });
  project.spyOnRustc({ afterwards: `case "$*" in *'--crate-name slow'*) [ -n "$QUICK" ] || sleep 2 ;; esac` });
  await project.passes(["check"]);
  for (const name of ["a", "b", "slow", "z"]) project.write({ [`${name}/src/lib.rs`]: "pub fn f() {}" });
  expect((await project.passes(["check", "-j1"], { env: { QUICK: "1" } })).match(/Checking (\w+)/)[1]).toBe("slow");
});
