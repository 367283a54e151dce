import { readFileSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Project, REPOSITORY } from "../support/project.js";
import { plainRustPath } from "../support/tools.js";

const LIBRARY = { "rabi.toml": "[crates.a]", "src/lib.rs": "", "precious/thesis.txt": "years of work" };

test("clean removes what a build made, and follows no link out of it", async () => {
  const project = new Project(LIBRARY);
  await project.passes(["clean"]);
  await project.passes();
  await project.passes(["build", "--release"]);
  symlinkSync(project.path("precious"), project.path("target/debug/link"));
  expect(await project.fails(["clean", "-p", "aa"])).toContain("no package `aa`");
  await project.passes(["clean", "--release"]);
  expect([project.has("target/release"), project.has("target/debug/liba.rlib")]).toEqual([false, true]);
  await project.passes(["clean"], { cwd: "src" });
  expect(project.has("target")).toBe(false);
  expect(project.read("precious/thesis.txt")).toBe("years of work");
  await project.passes();
  expect(project.has("target/debug/liba.rlib")).toBe(true);
});

test("clean refuses a folder that no build made", async () => {
  const project = new Project({ ...LIBRARY, "target/mine.txt": "" });
  expect(await project.fails(["clean"])).toContain(`${project.path("target")} is not a folder that a build made`);
  await project.fails(["clean", "--target-dir", "precious"]);
  await project.fails(["clean"], { env: { CARGO_TARGET_DIR: "." } });
  expect(project.has("target/mine.txt")).toBe(true);

  // Building into a folder does not make what was there before rabi's to remove.
  await project.passes(["build", "--target-dir", "precious"]);
  await project.rabi(["clean", "--target-dir", "precious"]);
  expect(project.read("precious/thesis.txt")).toBe("years of work");
});

test("doctor shows the tools found, outside any project", async () => {
  const project = new Project();
  const report = await project.passes(["doctor"]);
  const release = (await project.output("rustc", ["--version"])).split(" ")[1];
  expect(report).toContain(`rustc ${release}`);
  for (const row of [/^ok +clang +\S*clang/m, /^ok +linker +\S*lld/m, /^ok +pkg-config +\//m])
    expect(report).toMatch(row);
  const env = { RUSTFLAGS: "-C linker=gcc", RABI_CACHE_DIR: undefined, XDG_CACHE_HOME: "relative" };
  const chosen = await project.passes(["doctor"], { env });
  expect(chosen).toMatch(/^ok +linker .*through \S*gcc$/m);
  expect(chosen).toMatch(/^ok +cache +\/.*\.cache\/rabi$/m);
});

test("doctor and build say how to install what is missing", async () => {
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": "fn main() {}" });
  expect(await project.passes(["doctor"], { env: { PATH: plainRustPath(project) } })).toMatch(/install.*clang/);

  const env = { PATH: plainRustPath(project, []) };
  for (const command of ["doctor", "build"]) expect(await project.fails([command], { env })).toMatch(/install.*clang/);
  rmSync(path.join(env.PATH, "rustc"));
  for (const command of ["doctor", "build"]) expect(await project.fails([command], { env })).toContain("rustup");
});

test("help and version go to standard output, and wrong usage exits with 2", async () => {
  const project = new Project(LIBRARY);
  const { version } = JSON.parse(readFileSync(path.join(REPOSITORY, "package.json"), "utf8"));
  expect((await project.rabi(["--version"])).stdout).toContain(version);
  expect((await project.rabi(["build", "--help"])).stdout).toMatch(/-p, --package <CRATE>\.\.\. .*--keep-going/s);
  expect(await project.fails(["publish"], { status: 2 })).toContain("`cargo publish`");
  expect(await project.fails(["build", "--abi", "maybe"], { status: 2 })).toContain("`warn`");
  expect(await project.fails(["biuld"], { status: 2 })).toContain("build");
  expect(await project.fails(["build", "--relaese"], { status: 2 })).toContain("--release");
  for (const args of [["-j", "0"], ["-j", "many"], ["-p"], ["stray"]]) {
    await project.fails(["build", ...args], { status: 2 });
  }
  expect(project.has("target/debug/liba.rlib")).toBe(false);
});

test("a target folder that cannot be made is an error in words", async () => {
  const project = new Project({ ...LIBRARY, target: "a file" });
  expect(await project.fails()).toContain(`cannot use ${project.path("target")}: a file is where a folder should be`);
  expect(project.read("target")).toBe("a file");
});

test("a program may be called `work`, as under cargo", async () => {
  const project = new Project({ "rabi.toml": "[crates.work]", "src/main.rs": 'fn main() { println!("done"); }' });
  expect(await project.run()).toBe("done");
});
