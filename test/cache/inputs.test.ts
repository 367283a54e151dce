import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { filesIn, flipByte, writeKeepingDate } from "../support/damage.js";
import { Project } from "../support/project.js";
import { printing, script, which } from "../support/tools.js";
import { explainedRun, remove, returning, secondCheckout, TWO_CRATES, touch } from "./support.js";

test("content decides, whatever the dates say", async () => {
  // DWARF 5 would hold a checksum of the source.
  const project = new Project(TWO_CRATES, { env: { CFLAGS: "-gdwarf-4" } });
  await project.passes();
  for (const name of Object.keys(TWO_CRATES)) touch(project, name);
  expect(await explainedRun(project)).toMatchObject({ printed: "11", ran: [], restored: [] });

  writeKeepingDate(project.path("base/src/lib.rs"), returning(2));
  const edited = await explainedRun(project);
  expect(edited.printed).toBe("12");
  expect(edited.said).toContain("Compiling base: base/src/lib.rs changed");

  writeKeepingDate(project.path("app/c.c"), "int c(void) { return 20; }\n");
  const { printed, ran } = await explainedRun(project);
  expect([printed, ran.filter((action) => action.startsWith("Compiling"))]).toEqual(["22", ["Compiling app/c.c"]]);

  project.write({ "app/c.c": "int c(void) { return 20; } // The same object comes of this.\n" });
  expect((await explainedRun(project)).ran).toEqual(["Compiling app/c.c"]);

  project.write(TWO_CRATES);
  expect(await explainedRun(project)).toMatchObject({ printed: "11", ran: [] });
  expect(await explainedRun(secondCheckout(project))).toMatchObject({ printed: "11", ran: [] });
});

test("an edit during a compile is not lost, nor is its result kept for the new text", async () => {
  const project = new Project({
    ...TWO_CRATES,
    "base/src/lib.rs": "mod m; pub use m::n;",
    "base/src/m.rs": returning(1),
  });
  const edit = `[ -e edited ] || { touch edited; echo '${returning(2)}' >base/src/m.rs; }`;
  project.spyOnRustc({ afterwards: `case "$*" in *'--crate-name base'*) ${edit} ;; esac` });
  expect(await project.run()).toBe("11");
  expect(await secondCheckout(project).run()).toBe("12");
  expect(await project.run()).toBe("12");
});

test("a header that comes to shadow another is seen, from every earlier place", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["c/*.c"]\ninclude = ["first", "second"]\n[abi]\nlevel = "off"',
    "src/main.rs": printing("c()", "fn c() -> i32;"),
    "c/c.c": `#include "n.h"\n#include <sysexits.h>\n#if __has_include("more.h")\n#include "more.h"\n#else\n#define MORE 0\n#endif
      int c(void) { return N + EX_OK + MORE; }`,
    "first/.keep": "",
    "second/n.h": "#define N 1",
  });
  const printed = [await project.run()];
  for (const [name, text] of [
    ["first/n.h", "#define N 2"],
    ["c/n.h", "#define N 3"],
    ["second/sysexits.h", "#define EX_OK 10"],
    ["first/more.h", "#define MORE 100"],
  ]) {
    project.write({ [name]: text });
    printed.push(await project.run());
  }
  remove(project, "c/n.h");
  expect([...printed, await project.run()]).toEqual(["1", "2", "3", "13", "113", "112"]);
});

test("added and removed Rust files count", async () => {
  const main = `mod m;\n${printing("m::n()")}`;
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": main, "src/m.rs": returning(1) });
  await project.passes();
  project.write({ "src/m/mod.rs": returning(2) });
  expect(await project.fails()).toContain("found at both");
  remove(project, "src/m.rs");
  expect(await project.run()).toBe("2");
});

test("variables, flags, files of flags and compilers count", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]\n[abi]\nlevel = "off"',
    "src/main.rs": `#![allow(unexpected_cfgs)]\n${printing('(option_env!("TAG"), cfg!(x), c())', "fn c() -> i32;")}`,
    "c.c": "#ifndef N\n#define N 0\n#endif\nint c(void) { return N; }",
    "c-flags": "-DN=1",
    "rust-flags": "--cfg=y",
  });
  const printed = (env) => project.run([], { env });
  expect(await printed({})).toBe("(None, false, 0)");
  expect(await printed({ TAG: "" })).toBe('(Some(""), false, 0)');
  const flags = { CFLAGS: "@c-flags", RUSTFLAGS: "@rust-flags" };
  expect(await printed(flags)).toBe("(None, false, 1)");
  project.write({ "c-flags": "-DN=2", "rust-flags": "--cfg=x" });
  expect(await printed(flags)).toBe("(None, true, 2)");

  const rustc = `${await project.output("rustc", ["--print", "sysroot"])}/bin/rustc`;
  const compilers = (cfg, n) => ({
    RUSTC: script(project, "../rustc", `exec ${rustc} --cfg ${cfg} "$@"`),
    CC: script(project, "../cc", `exec ${which("cc")} -DN=${n} "$@"`),
  });
  expect(await printed(compilers("y", 3))).toBe("(None, false, 3)");
  expect(await printed(compilers("x", 4))).toBe("(None, true, 4)");
});

test("a changed system library or system header counts, also after a clean", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]\n[abi]\nlevel = "off"',
    "src/main.rs": printing("(outside(), c())", "fn outside() -> i32; fn c() -> i32;", '#[link(name = "outside")]'),
    "c.c": "#include <outside.h>\nint c(void) { return N; }",
  });
  Object.assign(project.env, { LIBRARY_PATH: project.path("../system"), C_INCLUDE_PATH: project.path("../system") });
  for (const n of [1, 2, 3]) {
    await project.archive("../system/liboutside.a", `int outside(void) { return ${n}; }`);
    project.write({ "../system/outside.h": `#define N ${n}` });
    if (n === 3) await project.passes(["clean"]);
    expect(await project.run()).toBe(`(${n}, ${n})`);
  }
});

test("a checkout's path is never borrowed, even when the compiler folds it away", async () => {
  const project = new Project({
    "rabi.toml": "[crates.app]\n[profile.dev]\nopt-level = 1\ndebug = false",
    "src/main.rs": `const LENGTH: usize = env!("CARGO_MANIFEST_DIR").len();\n${printing("LENGTH")}`,
  });
  expect(await project.run()).toBe(String(project.root.length));
  const other = secondCheckout(project);
  expect(await other.run()).toBe(String(other.root.length));
});

test("a file that is reached from the checkout but lies outside it is each checkout's own", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]\n[abi]\nlevel = "off"',
    "src/main.rs": printing('(include!("../../n.rs"), c())', "fn c() -> i32;"),
    "c.c": '#include "../n.h"\nint c(void) { return N; }',
  });
  for (const [n, checkout] of [project, secondCheckout(project)].entries()) {
    checkout.write({ "../n.rs": `${n}`, "../n.h": `#define N ${n}` });
    expect(await checkout.run()).toBe(`(${n}, ${n})`);
  }
});

test("outputs that were altered in place are made again, and reach neither the cache nor rustc's own", async () => {
  const library = (n) => `pub mod kept { pub fn n() -> i32 { 1 } }\npub fn n() -> i32 { kept::n() + ${n} }`;
  const project = new Project({ ...TWO_CRATES, "base/src/lib.rs": library(0) });
  await project.passes();
  const program = readFileSync(project.path("target/debug/app"));
  await project.output("strip", ["target/debug/app"]);
  writeFileSync(project.path("target/debug/app"), "junk");
  expect(await explainedRun(project)).toMatchObject({ printed: "11", ran: [] });
  expect(readFileSync(project.path("target/debug/app")).equals(program)).toBe(true);

  for (const file of filesIn(project.path("target/debug"), "{deps,work}/**/*.{o,rmeta}")) writeFileSync(file, "junk");
  for (const file of filesIn(project.path("target/debug"), "deps/*.rlib")) flipByte(file);
  expect(await project.run(["--no-cache"])).toBe("11");
});

test("C that reads the clock is not taken from the cache", async () => {
  const project = new Project({ ...TWO_CRATES, "app/c.c": "int c(void) { return sizeof __TIME__; }" });
  await project.passes();
  expect((await explainedRun(secondCheckout(project))).ran).toContain("Compiling app/c.c");
});

test("C for this very processor is not taken from the cache either", async () => {
  const project = new Project({
    "rabi.toml": '[crates.c]\nsources = ["c.c"]\ncflags = ["-march=native"]',
    "c.c": "int c;",
  });
  await project.passes();
  expect(await secondCheckout(project).passes()).toContain("Compiling c.c");
});
