import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { runC } from "../support/tools.js";
import { cargoManifest, compilingScript, PRINTS_N } from "./support.js";

const STATICLIB = '[lib]\ncrate-type = ["staticlib"]\n';
const calling = (name) =>
  `extern "C" { fn ${name}() -> i32; } #[no_mangle] pub extern "C" fn go() -> i32 { unsafe { ${name}() } }`;
const printingC = (declarations, ...values) =>
  `#include <stdio.h>\n${declarations}\nint main(int count, char **words) { ${values.map((value) => `printf("%d ", ${value});`).join("")} }`;

test.each([
  [
    "Cargo.toml",
    "g++",
    { "Cargo.toml": cargoManifest("part", STATICLIB), "build.rs": compilingScript("a.cpp", { flags: "-std=c++17" }) },
  ],
  ...["g++", "clang++"].map((compiler) => [
    "rabi.toml",
    compiler,
    { "rabi.toml": '[crates.part]\ntype = "staticlib"\nsources = ["a.cpp"]\ncflags = ["-std=c++17"]' },
  ]),
])("C++ from a %s, by %s, shares its templates and inline variables with the program", async (_, compiler, files) => {
  const project = new Project({
    ...files,
    "both.h": `#include <memory>\n#include <string>
      inline int next() { static int count; return ++count; }
      inline std::string trail = "x";
      inline int work() { trail += std::to_string(*std::make_shared<int>(next())); return trail.size(); }`,
    "a.cpp": '#include "both.h"\nextern "C" int inner() { return work(); }',
    "src/lib.rs": calling("inner"),
    "main.cc": '#include "both.h"\nextern "C" int go();\nint main() { go(); work(); go(); puts(trail.c_str()); }',
  });
  await project.passes(["build"], { env: { CXX: compiler } });
  await project.output("g++", ["-std=c++17", "main.cc", "target/debug/libpart.a", "-o", "app"]);
  expect(await project.output("./app")).toBe("x123");
});

test.each([
  ["as its members", ""],
  [
    "merged for the sake of a constructor",
    'extern "C" fn early() {} #[used] #[link_section = ".init_array"] static EARLY: extern "C" fn() = early;',
  ],
])("a Cargo package's C yields to the program's own, %s", async (_, more) => {
  const project = new Project({
    "Cargo.toml": cargoManifest("part", STATICLIB),
    "build.rs": compilingScript("pack.c"),
    "pack.c": "int pack(void) { return 1; }",
    "src/lib.rs": `${calling("pack")} mod apart { ${more} }`,
    "own.c": "int pack(void) { return 2; }",
    "main.c": printingC("int go(void), pack(void);", "go()", "pack()"),
  });
  await project.passes();
  expect(await runC(project, ["main.c", "target/debug/libpart.a"])).toBe("1 1 ");
  expect(await runC(project, ["main.c", "own.c", "target/debug/libpart.a"])).toBe("2 2 ");
});

test("members of one name are all kept", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("part", STATICLIB),
    "build.rs": 'fn main() { println!("cargo:rustc-link-search=lib\\ncargo:rustc-link-lib=static=twins"); }',
    "src/lib.rs": calling("first"),
    "lib/a/same.c": "int second(void); int first(void) { return second() + 1; }",
    "lib/b/same.c": "int second(void) { return 4; }",
    "main.c": printingC("int go(void);", "go()"),
  });
  for (const cwd of ["lib/a", "lib/b"]) await project.output("cc", ["-c", "-fPIC", "same.c"], { cwd });
  await project.output("ar", ["qcs", "lib/libtwins.a", "lib/a/same.o", "lib/b/same.o"]);
  await project.passes();
  expect(await runC(project, ["main.c", "target/debug/libpart.a"])).toBe("5 ");
});

function twoLibraries(profile, more = "") {
  const library = (name) => ({
    [`${name}/Cargo.toml`]: cargoManifest(name, `${STATICLIB}[dependencies]\nstate = { path = "../state" }`),
    [`${name}/src/lib.rs`]: `${more} #[no_mangle] pub extern "C" fn ${name}(x: f32) -> i32 {
      std::panic::set_hook(Box::new(|_| {}));
      assert!(std::panic::catch_unwind(|| panic!()).is_err());
      state::next() + x.ceil() as i32 }`,
  });
  return new Project({
    "Cargo.toml": `[workspace]\nmembers = ["a", "b"]\nresolver = "2"\n[profile.dev]\n${profile}`,
    "state/Cargo.toml": cargoManifest("state"),
    "state/src/lib.rs":
      "use std::sync::atomic::*; static N: AtomicI32 = AtomicI32::new(0); pub fn next() -> i32 { N.fetch_add(1, Ordering::SeqCst) }",
    ...library("a"),
    ...library("b"),
    "main.c": printingC("int a(float), b(float);", "a(9.5)", "b(19.5)"),
  });
}
const BOTH = ["main.c", "target/debug/liba.a", "target/debug/libb.a"];

test("two Cargo libraries share a dependency's state as cargo's do, need no libm, and leave it to the program", async () => {
  const project = twoLibraries("");
  await project.passes();
  expect(await runC(project, BOTH)).toBe("10 21 ");
  project.write({ "maths.c": printingC("int a(float); float ceilf(float);", "a(1)", "(int)ceilf(count * 0.5f)") });
  await project.output("cc", ["-fno-builtin", "maths.c", "target/debug/liba.a", "-lm", "-o", "maths"]);
  expect(await project.output("nm", ["--undefined-only", "maths"])).toContain("ceilf");
  await project.output("cargo", ["build", "--offline", "--target-dir", "theirs"]);
  expect(await runC(project, ["main.c", "theirs/debug/liba.a", "target/debug/libb.a"])).toMatch(/^10 2[01] $/);
});

test.each([
  ["LTO", 'lto = "thin"', ""],
  ["an allocator each", "", "#[global_allocator] static OWN: std::alloc::System = std::alloc::System;"],
])("two Cargo libraries with %s fit in one program", async (_, profile, more) => {
  const project = twoLibraries(profile, more);
  await project.passes();
  expect(await runC(project, BOTH)).toBe("10 20 ");
});

test.each([
  ["Cargo.toml", cargoManifest("part", STATICLIB)],
  ["rabi.toml", '[crates.part]\ntype = "staticlib"'],
])("an instrumented library from a %s brings the profiler", async (name, manifest) => {
  const project = new Project({
    [name]: manifest,
    "src/lib.rs": '#[no_mangle] pub extern "C" fn go() -> i32 { 3 }',
    "main.c": printingC("int go(void);", "go()"),
  });
  await project.passes(["build"], { env: { RUSTFLAGS: "-Cinstrument-coverage" } });
  project.env.LLVM_PROFILE_FILE = "run.profraw";
  expect(await runC(project, ["main.c", "target/debug/libpart.a", "-Wl,-u,__llvm_profile_runtime"])).toBe("3 ");
  expect(await project.output("llvm-profdata-22", ["show", "--function=go", "--counts", "run.profraw"])).toMatch(
    /Function count: 1/,
  );
});

test("an instrumented staticlib joins an instrumented Rust program", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["part"]\n[crates.part]\ntype = "staticlib"',
    "part/src/lib.rs": '#[no_mangle] pub extern "C" fn n() -> i32 { 3 }',
    "app/src/main.rs": PRINTS_N,
  });
  expect(await project.run([], { env: { RUSTFLAGS: "-Cinstrument-coverage", LLVM_PROFILE_FILE: "run.profraw" } })).toBe(
    "3",
  );
  expect(await project.output("llvm-profdata-22", ["show", "--function=n", "run.profraw"])).toMatch(/^ {2}n:/m);
});
