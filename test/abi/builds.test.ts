import { expect, test } from "vitest";
import { startRegistry } from "../resolve/registry.js";
import { Project } from "../support/project.js";
import { plainRustPath } from "../support/tools.js";

const MIXED = '[crates.app]\nsources = ["*.c"]\n';

async function statuses(project, ...flags) {
  const { symbols } = JSON.parse((await project.rabi(["abi", "--json", ...flags])).stdout);
  return Object.fromEntries(symbols.map(({ name, status, reason }) => [name, reason ?? status]));
}

test("refuses the GMP example, and builds it once it is mended", async () => {
  const project = Project.fromFixture("abi-gmp");
  const output = await project.fails(["run"]);
  expect(output).toContain(
    "error[abi-size]: argument `op` of `__gmpf_set_si` is 4 bytes (`i32`) in Rust, but 8 bytes (`long`) in C",
  );
  expect(output).toMatch(/src\/main.rs:18:35[\s\S]*gmp\.h:\d+[\s\S]*help: write `c_long` instead/);
  expect(project.has("target/debug/abi-gmp")).toBe(false);
  expect(await project.run(["--abi", "off"])).toBe("4294967286");
  await project.fails(["run"]);
  project.write({ "src/main.rs": project.read("src/main.rs").replace("op: c_int", "op: c_long") });
  expect(await project.run()).toBe("-10");
});

test("levels, `allow`, every profile and every repeat", async () => {
  const project = new Project({
    "rabi.toml": MIXED,
    "src/main.rs": 'extern "C" { fn old_set(n: i32); fn count() -> u32; } fn main() {}',
    "a.c": "void old_set(double n) {} int count(void) { return 0; }",
  });
  for (const args of [["build"], ["build"], ["build", "--release"], ["check"], ["abi"]]) {
    expect(await project.fails(args)).toContain("error[abi-kind]");
  }
  for (const _ of ["first", "repeat"]) {
    expect(await project.passes(["build", "--abi", "warn"])).toMatch(/warning\[abi-kind\][\s\S]*warning\[abi-sign\]/);
  }
  project.write({ "rabi.toml": `${MIXED}[abi]\nallow = ["old_*"]` });
  expect(await project.passes()).not.toContain("abi-kind");
  expect(await statuses(project)).toEqual({ old_set: "allowed", count: "ok" });
  expect(await project.passes(["abi"])).toMatch(/^old_set +allowed +src\/main.rs:1 +a.c:1/m);
});

test("under Cargo.toml it warns, and reads what a build script compiled", async () => {
  const project = new Project({
    "Cargo.toml": '[package]\nname = "app"\nversion = "0.1.0"\nedition = "2021"',
    "build.rs": `
      use std::{env, process::Command};
      fn main() {
        let out = env::var("OUT_DIR").unwrap();
        let debug = if env::var("DEBUG").unwrap() == "true" { "-g" } else { "-g0" };
        Command::new("cc").args([debug, "-fPIC", "-c", "a.c", "-o", &format!("{out}/a.o")]).status().unwrap();
        Command::new("ar").current_dir(&out).args(["rcs", "liba.a", "a.o"]).status().unwrap();
        println!("cargo:rustc-link-search={out}\\ncargo:rustc-link-lib=static=a");
      }`,
    "a.c":
      "struct p { int x, y; };\nvoid move(struct p *p) {}\nvoid turn(struct p *p) {}\nint index(int i) { return i; }",
    "src/main.rs": `#[repr(C)] struct P { x: i32, y: i64 }
      extern "C" { fn r#move(p: *mut P); fn turn(p: *mut P); fn index(i: i32) -> i32; } fn main() {}`,
  });
  const output = await project.passes();
  expect(output.match(/warning\[abi-/g)).toHaveLength(1);
  expect(output).toMatch(/field `y` of `P`[\s\S]*a\.c:1[\s\S]*also reaches `turn`/);
  // This `index` is not libc's.
  expect(await statuses(project, "--release")).toEqual({ move: "mismatch", turn: "mismatch", index: "ok" });
});

test("checks prototypes and declarations against definitions in other crates", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]
      sources = ["*.c", "*.cpp"]
      dependencies = ["shared"]
      link = ["plain"]
      [crates.shared]
      type = "cdylib"
      [crates.plain]`,
    "app/src/main.rs": 'extern "Rust" { fn total(a: u8); } extern "C" { fn from_cxx(n: i16); } fn main() {}',
    "app/a.c": "float scale(float);\nint strlen(char *);\nint elsewhere(void);",
    "app/b.cpp": 'extern "C" void from_cxx(int n) {}',
    "shared/src/lib.rs":
      '#[no_mangle] pub extern "C" fn scale(x: f64) -> f64 { x } #[no_mangle] static UNUSED: u8 = 0;',
    "plain/src/lib.rs": "pub fn total(a: u8, b: u8) {}",
  });
  expect(await statuses(project)).toEqual({
    ...{ total: "mismatch", from_cxx: "mismatch", scale: "mismatch", strlen: "mismatch" },
    UNUSED: expect.stringContaining("exported"),
  });
  const output = await project.fails();
  expect(output).toContain("help: declare it as `fn total(a: u8, b: u8);`");
  expect(output).toContain("help: write `double` instead");
});

test("points into the crate that a type comes from", async () => {
  const project = new Project({
    "rabi.toml": `${MIXED}dependencies = ["types"]\ncflags = ["-include", "app/first.h"]\n[crates.types]`,
    "types/src/lib.rs":
      "#[repr(C)] pub struct Point {\n pub x: f32,\n pub y: f64 }\npub struct Loose { pub a: u8, pub b: u8 }",
    "app/src/main.rs": 'extern "C" { fn draw(p: types::Point, l: &types::Loose); } fn main() {}',
    "app/first.h": "struct point { float x, y; }; struct loose { char a, b; };",
    "app/a.c": "void draw(struct point p, struct loose *l) {}",
  });
  const output = await project.fails();
  expect(output).toMatch(/error\[abi-size\]: field `y` of `Point`[\s\S]*types\/src\/lib.rs:3[\s\S]*write `f32`/);
  expect(output).toMatch(/warning\[abi-repr\][\s\S]*types\/src\/lib.rs:4/);
});

test("a missing header is pointed out, and fails nothing", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.blob]\nsearch = ["lib"]\nheaders = ["blob.h"]',
    "src/main.rs": '#[link(name = "blob")] extern "C" { fn blob() -> i32; } fn main() {}',
  });
  await project.archive("lib/libblob.a", "long blob(void) { return 0; }");
  expect(await project.passes()).toMatch(/warning\[abi-headers\].*blob\.h[\s\S]*rabi\.toml:4/);
  project.write({ "blob.h": "long blob(void);" });
  expect(await project.fails()).toContain("blob.h:1");
});

test("runs no compiler without a boundary, and no probe for an edit that leaves it alone", async () => {
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": "fn main() {}" });
  expect(await project.passes(["build", "-v"])).not.toMatch(/Inspecting|Scanning/);
  const edit = (n) =>
    project.write({
      "rabi.toml": MIXED,
      "src/main.rs": `${"\n".repeat(n)}extern "C" { fn f() -> i32; } fn main() { println!("${n}"); }`,
      "a.c": `${"\n".repeat(n)}int f(void) {${"\n".repeat(n)} return ${n}; }`,
    });
  edit(1);
  const first = await project.passes(["build", "-v"]);
  expect(first).toContain("probe.rs");
  // The object that the build makes anyway describes `f`.
  expect(first).not.toMatch(/probe\.i| -E /);
  edit(2);
  expect(await project.passes(["build", "-v"])).not.toMatch(/probe\.(rs|i)/);
});

test("works with gcc alone", async () => {
  const project = new Project({
    "rabi.toml": MIXED,
    "src/main.rs":
      'extern "C" { fn set(n: i32); fn abs(n: i32) -> i32; fn each(f: extern "win64" fn()); } fn main() {}',
    "a.c": "void set(long n) {} void each(void (*f)(void)) {}",
  });
  project.env.PATH = plainRustPath(project);
  expect(await statuses(project)).toEqual({
    set: "mismatch",
    abs: "ok",
    each: expect.stringContaining("does not record a calling convention"),
  });
});

test("among many C sources, a build reads those on the boundary and no others", async () => {
  const inner = (name) => `#include <stdlib.h>\n#include "inner.h"\nint ${name}(void) { return abs(rand()) * y0(); }`;
  const project = new Project({
    "rabi.toml": MIXED,
    "src/main.rs": 'extern "C" { fn made(n: i32); } #[no_mangle] extern "C" fn scale(_: f64) {} fn main() {}',
    // This `y0` is not libc's.
    "inner.h": "int one(void), two(void);\nint y0(void);",
    "one.c": inner("one"),
    "two.c": inner("y0"),
    "two2.c": "int two(void) { return 2; }",
    "pasted.c": "#define JOIN(a, b) a##b\nvoid JOIN(ma, de)(long n) {}",
    "wrapped.h": "#define OF(list) list\nvoid scale OF((float));",
    "wrapped.c": '#include "wrapped.h"',
    "libc.c": '#include "inner.h"\nvoid three(void) {\n#if 1\n  short atoi(const char *);\n#endif\n}',
  });
  const output = await project.fails(["build", "-v", "--keep-going"]);
  expect([...output.matchAll(/^error\[abi-.*? of `(\w+)`/gm)].map((match) => match[1]).sort()).toEqual([
    "atoi",
    "made",
    "scale",
  ]);
  expect(output).toContain("Inspecting pasted.c");
  expect(output).not.toMatch(/Inspecting (one|two)/);
});

test("an `#include MACRO` makes a build read its source only if the macro is defined", async () => {
  const source = (name, first = "") => `${first}\n#include "hook.h"\nint ${name}(void) { return 0; }`;
  const project = new Project({
    "rabi.toml": MIXED,
    "src/main.rs": "fn main() {}",
    "hook.h": "#ifdef USER_H\n#include USER_H // optional\n#endif",
    "user.h": "short atoi(const char *);",
    ...Object.fromEntries(["a", "b", "c", "d"].map((name) => [`${name}.c`, source(name)])),
    "hooked.c": source("hooked", '#define USER_H "user.h"'),
  });
  const output = await project.fails(["build", "-v"]);
  expect(output).toMatch(/error\[abi-size\].*`atoi`/);
  expect(output).not.toMatch(/Inspecting [a-d]\.c/);
});

test("among many C sources, a build compares a public header with those that define most of it", async () => {
  const inner = ["a", "b", "c", "d", "e", "f"].map((name) => [`${name}.c`, `int ${name}(void) { return 0; }`]);
  const project = new Project({
    "rabi.toml": '[crates.real]\ntype = "staticlib"\nsources = ["*.c"]\nheaders = ["real.h"]\ndefines = { WIDE = 1 }',
    "real.h": "#ifdef WIDE\ntypedef double real;\n#else\ntypedef float real;\n#endif\nreal half(real);",
    "real.c": '#include "real.h"\nreal half(real x) { return x / 2; }',
    ...Object.fromEntries(inner),
  });
  const output = await project.fails(["build", "-v"]);
  expect(output).toMatch(/\[abi-size\].*`half`/);
  expect(output).not.toMatch(/Inspecting [c-f]\.c/);
});

test("a build checks what only a downloaded macro declares", async () => {
  const { publish, env } = await startRegistry();
  const macro = '#[macro_export] macro_rules! import { ($n:ident, $t:ty) => { extern "C" { fn $n(n: $t) -> $t; } } }';
  publish("importer", "1.0.0", { files: { "src/lib.rs": macro } });
  const project = new Project(
    {
      "rabi.toml": '[crates.app]\ndependencies = { importer = "1" }',
      "src/main.rs": "importer::import!(abs, i64); fn main() {}",
    },
    { env },
  );
  expect(await project.fails()).toMatch(/error\[abi-size\].*`abs`[\s\S]*src\/main.rs:1/);
});

test("what a library leaves to its program is not libc's", async () => {
  const project = new Project({ "rabi.toml": "[crates.runtime]", "src/lib.rs": 'extern "Rust" { pub fn read(); }' });
  expect(await statuses(project)).toEqual({ read: expect.stringContaining("no source") });
});
