import { readlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries, exportsOf, plainRustPath, runC } from "../support/tools.js";

test.each(["clang", "cc"])("the example serves a C program from both libraries, built with %s", async (driver) => {
  const project = Project.fromFixture("exports");
  const env = driver === "cc" ? { PATH: plainRustPath(project) } : {};
  expect(await project.passes(["build", "-q"], { env })).toBe("");
  const shared = "target/debug/libtally.so";
  expect(await exportsOf(project, shared)).toEqual(["tally_vowels@@TALLY_2", "tally_words@@TALLY_2"]);
  expect(await dynamicEntries(project, shared, "SONAME")).toEqual(["libtally.so.2"]);
  for (const name of ["libtally.so.2", "libtally.so.2.3.4"]) expect(project.has(`target/debug/${name}`)).toBe(true);
  for (const library of [["target/debug/libtally.a"], ["-Ltarget/debug", "-ltally", "-Wl,-rpath,target/debug"]]) {
    expect(await runC(project, ["user.c", "-Iinclude", ...library])).toBe("5 words, 9 vowels");
  }
});

test("a changed version script or version relinks", async () => {
  const project = Project.fromFixture("exports");
  project.write({ "rabi.toml": project.read("rabi.toml").replace('"staticlib", ', "") });
  const compiled = project.spyOnRustc();
  await project.passes();
  compiled();
  project.write({ "tally.map": "V1 { global: tally_words; local: *; };\nV2 { global: tally_vowels; } V1;" });
  await project.passes();
  expect(await exportsOf(project, "target/debug/libtally.so")).toEqual(["tally_vowels@@V2", "tally_words@@V1"]);
  expect(compiled()).toEqual([]);

  project.write({ "rabi.toml": project.read("rabi.toml").replace("2.3.4", "0.7.1") });
  await project.passes();
  expect(await dynamicEntries(project, "target/debug/libtally.so", "SONAME")).toEqual(["libtally.so.0.7"]);
  expect(readlinkSync(project.path("target/debug/libtally.so.0.7"))).not.toContain("/");

  project.write({ "tally.map": "V1 { global tally_words }" });
  expect(await project.fails()).toContain("tally.map");
});

test.each(["dev", "release"])("a library exports just what was asked for, in the %s profile", async (profile) => {
  const project = new Project({
    "rabi.toml": `[crates.top]\ntype = ["cdylib", "staticlib"]\ndependencies = ["below"]\nlink = ["beside"]
      sources = ["*.c"]\nexport = ["top_*", "below_c"]
      [crates.below]\nsources = ["*.c"]\n[crates.beside]\n[profile.release]\nlto = true\nopt-level = 1`,
    "top/src/lib.rs": `#[no_mangle] pub static DATA: u32 = 1;
      #[export_name = "given_name"] extern "C" fn private() {}
      pub fn mangled() {}`,
    "top/a.c": "int top_data = 2; int helper(void) { return 3; }",
    "top/b.c": "int helper(void); int top_unreferenced(void) { return helper(); }",
    "below/src/lib.rs": '#[no_mangle] pub extern "C" fn below_rust() {}',
    "below/c.c": "void below_c(void) {} void below_hidden(void) {}",
    "beside/src/lib.rs": '#[no_mangle] pub extern "C" fn beside_rust() {}',
  });
  await project.passes(["build", "-p", "top", "--profile", profile]);
  const library = `target/${profile === "dev" ? "debug" : profile}/libtop`;
  const wanted = ["DATA", "below_c", "below_rust", "beside_rust", "given_name", "top_data", "top_unreferenced"];
  expect(await exportsOf(project, `${library}.so`)).toEqual(wanted);
  const table = await project.output("nm", ["--extern-only", "--defined-only", "--format=posix", `${library}.a`]);
  expect([...table.matchAll(/^(\S+) \w /gm)].map((match) => match[1]).sort()).toEqual(wanted);
});

test.each([
  ["without LTO", ""],
  ["with LTO", "[profile.dev]\nlto = true"],
])("two staticlibs share a C program and leave it its libm, %s", async (_, profile) => {
  const crate = (name, value) => ({
    [`${name}/helper.c`]: `int helper(void) { return ${value}; }`,
    [`${name}/src/lib.rs`]: `extern "C" { fn helper() -> i32; }
      thread_local!(static SEEN: std::cell::Cell<f32> = 0.5.into());
      #[no_mangle] pub extern "C" fn from_${name}() -> i32 {
        let caught = std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(unsafe { helper() })));
        *caught.unwrap_err().downcast::<i32>().unwrap() * SEEN.get().ceil() as i32
      }`,
  });
  const table = (name) => `[crates.${name}]\ntype = "staticlib"\nsources = ["*.c"]\n`;
  const project = new Project({
    "rabi.toml": table("a") + table("b") + profile,
    ...crate("a", 1),
    ...crate("b", 2),
    "user.c": `#include <errno.h>
      #include <math.h>
      #include <stdio.h>
      int from_a(void), from_b(void);
      int main(void) { volatile double minus = -1; sqrt(minus); printf("%d", errno == EDOM); printf(" %d %d", from_a(), from_b()); }`,
  });
  await project.passes();
  const archives = ["target/debug/liba.a", "target/debug/libb.a"];
  expect(await runC(project, ["user.c", ...archives, "-lm"])).toBe("1 1 2");
  const whole = ["-Wl,--whole-archive", ...archives, "-Wl,--no-whole-archive"];
  expect(await runC(project, ["user.c", "-fuse-ld=lld", ...whole, "-lm"])).toBe("1 1 2");
});

test("an export that matches nothing is pointed out", async () => {
  const project = new Project({
    "rabi.toml": '[crates.a]\ntype = "cdylib"\nsources = ["*.c"]\nexport = ["a_strat"]',
    "a.c": "void a_start(void) {}",
  });
  expect((await project.rabi(["build"])).all).toMatch(/`a_strat`[\s\S]*rabi.toml:4[\s\S]*`a_start`/);
});

test("a staticlib takes all of a `+whole-archive` library, and none of a `-bundle` one", async () => {
  const project = new Project({
    "rabi.toml":
      '[crates.outer]\ntype = "staticlib"\n[native.whole]\nsearch = ["lib"]\n[native.apart]\nsearch = ["lib"]',
    "src/lib.rs": `#[link(name = "whole", kind = "static", modifiers = "+whole-archive")] extern "C" {}
      #[link(name = "apart", kind = "static", modifiers = "-bundle")] extern "C" { fn apart() -> i32; }
      #[no_mangle] pub extern "C" fn outer() -> i32 { unsafe { apart() } }`,
    "main.c": '#include <stdio.h>\nint outer(void);\nint main(void) { printf("%d", outer()); }',
  });
  await project.archive(
    "lib/libwhole.a",
    'int puts(const char *); __attribute__((constructor)) static void hello(void) { puts("hello"); }',
  );
  await project.archive("lib/libapart.a", "int apart(void) { return 1; }");
  await project.passes();
  await project.archive("other/libapart.a", "int apart(void) { return 2; }");
  expect(await runC(project, ["main.c", "target/debug/libouter.a", "other/libapart.a"])).toBe("hello\n2");
});

test("a version script may name a symbol that this build lacks", async () => {
  const project = new Project({
    "rabi.toml": '[crates.part]\ntype = "cdylib"\nsources = ["c.c"]\nversion-script = "c.map"',
    "c.c": "int here(void) { return 1; }",
    "c.map": "V1 { global: here; elsewhere; local: *; };",
  });
  await project.passes();
  expect(await exportsOf(project, "target/debug/libpart.so")).toEqual(["here@@V1"]);
});
