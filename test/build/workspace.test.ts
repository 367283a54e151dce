import { readFileSync, utimesSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { exportsOf, plainRustPath, printing, runC } from "../support/tools.js";

const TOUR = `build script:   the primes below 20 are [2, 3, 5, 7, 11, 13, 17, 19]
library, libm:  a cube of volume 1728 has side 12.0
shared library: the Adler-32 of "rabi" is 0x041c019f
C:              75% is [###############.....]`;

const linkerOf = (project, file) => project.output("readelf", ["--string-dump=.comment", file]);

test("the tour builds with clang and lld, in a folder with an awkward name", async () => {
  const project = Project.fromFixture("tour", { folder: `Zoë's "big" $(touch x), 100%; a\\b:c #1` });
  const result = await project.rabi(["run", "-v"]);
  expect(result.stdout, result.all).toBe(TOUR);
  expect(result.stderr).not.toContain("warning");
  expect(result.stderr).toMatch(/clang\S* .*-fuse-ld=lld/);
  expect(await linkerOf(project, "target/debug/tour")).toMatch(/clang version[\s\S]*LLD|LLD[\s\S]*clang version/);
  expect(await project.passes()).not.toMatch(/Compiling|Linking/);
});

test("the tour builds with nothing but rustc and cc, through Rust's own lld", async () => {
  const project = Project.fromFixture("tour");
  expect(await project.run(["--release"], { env: { PATH: plainRustPath(project) } })).toBe(TOUR);
  const comment = await linkerOf(project, "target/release/tour");
  expect(comment).toContain("LLD");
  expect(comment).not.toContain("clang");
});

test("the folder, -p and --workspace choose what is built", async () => {
  const project = new Project({
    "rabi.toml": '[workspace]\nmembers = ["libs/*"]\nexclude = ["libs/broken"]',
    "libs/a/rabi.toml": "[crates.a]",
    "libs/a/src/lib.rs": "",
    "libs/pair/rabi.toml": "[crates.b]\n[crates.c-c]",
    "libs/pair/b/src/lib.rs": "",
    "libs/pair/c-c/src/lib.rs": "",
    "libs/broken/rabi.toml": "not toml",
  });
  const compiled = project.spyOnRustc();
  await project.passes(["build"], { cwd: "libs/a/src" });
  expect(compiled()).toEqual(["a"]);
  await project.passes(["build", "-p", "b"], { cwd: "libs/a" });
  expect(compiled()).toEqual(["b"]);
  await project.passes(["build", "--workspace"], { cwd: "libs/a" });
  expect(compiled()).toEqual(["c_c"]);
  expect(project.has("target/debug/libc_c.rlib")).toBe(true);
  expect(await project.fails(["build", "-p", "c-d"])).toContain("c-c");
});

test("--manifest-path, --target-dir and CARGO_TARGET_DIR are relative to where rabi starts", async () => {
  const project = new Project({ "inner/rabi.toml": "[crates.app]", "inner/src/main.rs": printing("1") });
  const env = { CARGO_TARGET_DIR: "by variable" };
  await project.passes(["build", "--manifest-path", "inner/rabi.toml", "--target-dir", "by flag"], { env });
  expect(project.has("by variable")).toBe(false);
  await project.passes(["build", "--manifest-path=inner/rabi.toml"], { env });
  for (const folder of ["by flag", "by variable"]) {
    expect(await project.output(project.path(`${folder}/debug/app`))).toBe("1");
  }
  expect(project.has("inner/target")).toBe(false);
  expect(await project.fails()).toContain("rabi.toml");
});

test("a profile sets the flags of both Rust and C", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\nsources = ["*.c"]
      [profile.small]\ninherits = "release"\nopt-level = "s"\ndebug-assertions = true`,
    "level.c": `int level(void) {
      #if defined __OPTIMIZE_SIZE__
        return 2;
      #elif defined __OPTIMIZE__
        return 1;
      #else
        return 0;
      #endif
      }`,
    "src/main.rs": printing("(cfg!(debug_assertions), level())", "fn level() -> i32;"),
  });
  expect(await project.run()).toBe("(true, 0)");
  expect(await project.run(["--release"])).toBe("(false, 1)");
  expect(await project.run(["--profile", "small"])).toBe("(true, 2)");
  expect(project.has("target/small/app")).toBe(true);
});

test("one rustc run makes every library type, with a proc-macro's help", async () => {
  const project = new Project({
    "rabi.toml": `[crates.macros]\ntype = "proc-macro"
      [crates.all]\ntype = ["lib", "staticlib", "cdylib"]\ndependencies = ["macros"]
      [crates.app]\ndependencies = ["all"]`,
    "macros/src/lib.rs": `use proc_macro::TokenStream;
      #[proc_macro] pub fn length(text: TokenStream) -> TokenStream { text.to_string().len().to_string().parse().unwrap() }`,
    "all/src/lib.rs": '#[no_mangle] pub extern "C" fn five() -> i32 { macros::length!(abcde) }',
    "app/src/main.rs": printing("all::five()"),
    "user.c": '#include <stdio.h>\nint five(void); int main(void) { printf("%d", five()); }',
  });
  const compiled = project.spyOnRustc();
  await project.passes(["build", "--workspace"]);
  expect(compiled()).toEqual(["all", "app", "macros"]);
  expect(await project.output(project.path("target/debug/app"))).toBe("5");
  expect(await runC(project, ["user.c", "target/debug/liball.a"])).toBe("5");
  expect(await exportsOf(project, "target/debug/liball.so")).toEqual(["five"]);
});

test("content decides what is built again, and warnings are repeated", async () => {
  const project = new Project({
    "rabi.toml": '[crates.base]\n[crates.app]\ndependencies = ["base"]\nsources = ["*.c"]',
    "base/src/lib.rs": "pub fn n() -> i32 { let idle_in_rust = 0; 1 }",
    "app/src/main.rs": printing("base::n()"),
    "app/noisy.c": "#warning noisy_in_c\nint unused;",
  });
  const compiled = project.spyOnRustc();
  expect(await project.run()).toBe("1");
  compiled();

  const source = project.path("base/src/lib.rs");
  const past = new Date(2001, 0, 1);
  utimesSync(source, past, past);
  for (const _ of ["after a touch", "with nothing touched"]) {
    const output = await project.passes();
    expect(output).toContain("idle_in_rust");
    expect(output).toContain("noisy_in_c");
    expect(output).not.toMatch(/Compiling|Linking/);
  }
  expect(compiled()).toEqual([]);

  project.write({ "base/src/lib.rs": readFileSync(source, "utf8").replace("1 }", "2 }") });
  utimesSync(source, past, past);
  expect(await project.run()).toBe("2");
});
