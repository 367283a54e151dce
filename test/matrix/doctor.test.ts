import { mkdirSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { script } from "../support/tools.js";

function projectWithOwnTmpdir(files) {
  const project = new Project(files);
  project.env.TMPDIR = project.path("../temporary");
  mkdirSync(project.env.TMPDIR);
  return project;
}

test("the trial leaves nothing behind, wherever the configuration sends builds", async () => {
  const project = projectWithOwnTmpdir({
    ".cargo/config.toml":
      '[build]\ntarget-dir = "out"\nbuild-dir = "work"\nrustflags = ["-Dwarnings", "-Dmissing-docs"]',
  });
  expect(await project.passes(["doctor"])).toMatch(/^ok +nasm |^missing +nasm .*\.asm/m);
  expect(readdirSync(project.root)).toEqual([".cargo"]);
  expect(readdirSync(project.env.TMPDIR)).toEqual([]);
  expect(project.has("../cache")).toBe(false);
});

test.each([
  ["a C compile", { CFLAGS: "-fno-such-flag" }, /-fno-such-flag[\s\S]*could not compile/],
  [
    "a Rust compile",
    { RUSTFLAGS: "-Ccodegen-units=1 -Fnon-snake-case -Funsafe-code" },
    /unsafe[\s\S]*could not compile/,
  ],
  ["a link", { RUSTFLAGS: "-Clink-arg=-lnowhere" }, /cannot find the library `nowhere`/],
  ["a run", { RUSTFLAGS: "-Clink-arg=-Wl,--entry=trial_half" }, /was built, but ended with/],
])("doctor fails with the real error when %s does", async (_, env, error) => {
  const project = projectWithOwnTmpdir();
  const said = await project.fails(["doctor"], { env });
  expect(said).toMatch(/^ok +rustc /m);
  expect(said).toMatch(/^FAILED +trial /m);
  expect(said).toMatch(error);
  expect(readdirSync(project.env.TMPDIR)).toEqual([]);
});

test("the trial is run by the configured runner, which has to run it", async () => {
  const project = new Project();
  const runner = script(project, "runner", "echo nothing ran");
  project.write({ ".cargo/config.toml": `[target.'cfg(all())']\nrunner = "${runner}"` });
  expect(await project.fails(["doctor"])).toMatch(/did not print[\s\S]*nothing ran/);
});

test("a temporary folder that is of no use is passed over", async () => {
  const project = new Project();
  // clang does not need the folder, and rustc has not since 1.94.
  expect(await project.passes(["doctor"], { env: { TMPDIR: project.path("absent") } })).toMatch(/^ok +trial /m);
  expect(readdirSync(project.root)).toEqual([]);
});

test.each([
  ["clang", "clang version 9.0.1"],
  ["gcc", "gcc (Ubuntu 7.5.0-3ubuntu1~18.04) 7.5.0"],
])("a %s that is too old is refused by name", async (real, version) => {
  const project = new Project();
  const CC = script(project, "old-cc", `[ "$1" = --version ] || exec ${real} "$@"\necho '${version}'`);
  const said = await project.fails(["doctor"], { env: { CC } });
  expect(said).toContain("clang 10 or later, or gcc 8 or later");
  expect(said).toContain(`found ${version} at ${CC}`);
});
