import { afterAll, beforeAll, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { printing } from "../support/tools.js";
import { WindowsHost } from "./wine.js";

const windows = new WindowsHost();
beforeAll(() => windows.start(), 300_000);
afterAll(() => windows.stop());

async function passes(project, ...args) {
  const { exitCode, all } = await windows.rabi(project, args);
  expect(exitCode, all).toBe(0);
  return all;
}

test("a C program and its DLL are built, run, left alone, and built again after an edit to a header", async () => {
  const project = new Project(
    {
      "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["src/**/*.c"]\ndependencies = ["part"]
        [crates.part]\ntype = ["cdylib"]\nsources = ["*.c"]\ninclude = ["include"]`,
      "app/src/deep/main.c": '#include <stdio.h>\n#include <part.h>\nint main(void) { printf("got %d\\n", part()); }',
      "part/include/part.h": "#define VALUE 1\nint part(void);",
      "part/part.c": "#include <part.h>\nint part(void) { return VALUE; }",
    },
    { folder: "my project" },
  );
  expect(await passes(project, "run")).toContain("got 1");
  expect(await passes(project, "build")).not.toMatch(/Compiling|Linking/);
  project.write({ "part/include/part.h": "#define VALUE 2\nint part(void);" });
  expect(await passes(project, "run")).toContain("got 2");
  await passes(project, "install", "--prefix", "out");
  expect(["out/bin/app.exe", "out/bin/part.dll"].filter((file) => !project.has(file))).toEqual([]);
  await passes(project, "clean");
  expect(project.has("target")).toBe(false);
});

// There is no standard library for MinGW here.
const NO_CORE = "#![feature(no_core, lang_items)]\n#![no_core]\n#![allow(internal_features)]\n";
const LANGUAGE = `#[lang = "pointee_sized"] pub trait PointeeSized {}
  #[lang = "meta_sized"] pub trait MetaSized: PointeeSized {}
  #[lang = "sized"] pub trait Sized: MetaSized {}
  #[lang = "copy"] pub trait Copy {}`;

test("rustc links a program with a Rust library and C, and its exit status comes back", async () => {
  const project = new Project({
    "rabi.toml":
      '[crates.app]\ndependencies = ["base"]\n[crates.base]\nsources = ["*.c"]\n[profile.dev]\npanic = "abort"',
    "base/src/lib.rs": `${NO_CORE}${LANGUAGE} extern "C" { fn n() -> i32; } pub fn answer() -> i32 { unsafe { n() } }`,
    "app/src/main.rs": `${NO_CORE}#![no_main]\n#[no_mangle] pub extern "C" fn main() -> i32 { base::answer() }`,
  });
  for (const status of [42, 43]) {
    project.write({ "base/n.c": `int n(void) { return ${status}; }` });
    const { exitCode, all } = await windows.rabi(project, ["run", "--abi", "off"]);
    expect(exitCode, all).toBe(status);
  }
});

test("outside a developer prompt, Visual Studio and the SDK are found, and build Rust with C", async () => {
  const project = new Project(
    {
      "rabi.toml": '[crates.my-app]\nsources = ["c/*.c"]\ninclude = ["c/headers"]',
      "c/sum.c": "#include <stdio.h>\n#include <more.h>\nint sum(void) { return TOOLSET + MORE; }",
      "src/main.rs": printing("sum()", "fn sum() -> i32;"),
    },
    { folder: "my project" },
  );
  for (const more of [1, 2]) {
    project.write({ "c/headers/more.h": `#define MORE ${more}` });
    const { exitCode, all } = await windows.rabi(project, ["run", "--abi", "off"], { msvc: true });
    expect(exitCode, all).toBe(0);
    expect(all).toContain(`\n${1444 + more}\n`);
    expect(all).not.toContain("including file");
  }
  expect(project.has("target/debug/my_app.pdb")).toBe(true);
  expect((await windows.rabi(project, ["build", "--abi", "off"], { msvc: true })).all).not.toContain("Compiling");
});
