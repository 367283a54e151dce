import { afterAll, beforeAll, expect, test } from "vitest";
import { Project } from "../support/project.js";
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

// There is no standard library for Windows here.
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
