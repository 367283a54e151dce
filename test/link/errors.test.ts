import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { directing, plainRustPath, printing } from "../support/tools.js";

const CALLER = `\n${printing("compute()", "fn compute() -> i32;")}`;
const RAW_COMMAND = "-fuse-ld";

async function expectFailure(project, parts, args = [], options = {}) {
  const output = await project.fails(["build", "-p", "app", ...args], options);
  for (const part of parts) expect.soft(output).toContain(part);
  expect.soft(output).not.toMatch(new RegExp(`${RAW_COMMAND}|\\b_ZN|\\b_R[A-Z]|\\.rcgu\\.o`));
}

test("an undefined symbol names who asked for it and the likely fix", async () => {
  const nothing = { "app/impl.cpp": "", "linked/src/lib.rs": "", "apart/src/lib.rs": "" };
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.cpp"]\nlink = ["linked"]\n[crates.linked]\n[crates.apart]',
    "app/src/main.rs": CALLER,
  });
  for (const [files, ...advice] of [
    [{ "app/impl.cpp": 'extern "C" int compote() { return 1; }' }, "`compote`"],
    [{ "app/impl.cpp": "int compute() { return 1; }" }, 'extern "C"', "impl.cpp"],
    [{ "linked/src/lib.rs": '\npub extern "C" fn compute() -> i32 { 1 }' }, "no_mangle", "linked/src/lib.rs:2"],
    [{ "apart/src/lib.rs": '#[no_mangle] pub extern "C" fn compute() -> i32 { 1 }' }, "`apart`"],
  ]) {
    project.write({ ...nothing, ...files });
    await expectFailure(project, ["`compute`", "app/src/main.rs:2", ...advice]);
  }
  expect(await project.fails(["build", "-p", "app", "-v"])).toContain(RAW_COMMAND);
});

test("the asking line is known with no debug information, and with no clang", async () => {
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": CALLER });
  await expectFailure(project, ["`compute`", "src/main.rs:2"], ["--release"], {
    env: { PATH: plainRustPath(project) },
  });
});

test("C++ names are demangled, and C's lines are shown", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["*.cpp"]',
    "main.cpp": "namespace geo { int area(int, char *); }\nint main() {\n  return geo::area(1, nullptr);\n}",
  });
  await expectFailure(project, ["geo::area(int, char*)", "main.cpp:3"]);
});

test("a duplicate shows both definitions", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]\nwhole-archive = true',
    "twin.c": "\n\nint twin(void) { return 1; }",
    "src/main.rs": `\n#[no_mangle] pub extern "C" fn twin() -> i32 { 2 }\n${printing("twin()")}`,
  });
  await expectFailure(project, ["`twin`", "twin.c:3", "src/main.rs:2"]);
});

test("two crates that define one symbol are not chosen between in silence", async () => {
  const defining = (n) => `#[no_mangle] pub extern "C" fn compute() -> i32 { ${n} }`;
  const project = new Project({
    "rabi.toml": '[crates.app]\nlink = ["a", "b"]\n[crates.a]\n[crates.b]',
    "app/src/main.rs": CALLER,
    "a/src/lib.rs": defining(1),
    "b/src/lib.rs": defining(2),
  });
  await expectFailure(project, ["`compute`", "a/src/lib.rs:1", "b/src/lib.rs:1"]);

  // Named by the code, they are archives to the linker, which would take the first.
  project.write({
    "rabi.toml": '[crates.app]\ndependencies = ["a", "b"]\n[crates.a]\n[crates.b]',
    "app/src/main.rs": `use {a as _, b as _};${CALLER}`,
  });
  await expectFailure(project, ["`compute`", "a/src/lib.rs:1", "b/src/lib.rs:1"]);
});

test("two C libraries that define one symbol are not chosen between either", async () => {
  const calling = (name) => `#include <stdio.h>\nint ${name}(void); int main(void) { printf("%d", ${name}()); }`;
  const project = new Project({
    "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["*.c"]\ndependencies = ["a", "b"]
      [crates.a]\nsources = ["*.c"]\n[crates.b]\nsources = ["*.c"]`,
    "app/main.c": calling("from_b"),
    "a/helper.c": "int helper(void) { return 1; } int unused;",
    "b/helper.c": "\nint helper(void) { return 2; } int unused;",
    "b/user.c": "int helper(void); int from_b(void) { return helper(); }",
  });
  await expectFailure(project, ["`helper`", "a/helper.c:1", "b/helper.c:2"]);

  project.write({ "a/helper.c": "int unused = 1;", "app/own.c": "int helper(void) { return 3; }" });
  expect(await project.passes(["run"])).toMatch(/warning: the symbol `helper`[\s\S]*app\/own.c:1[\s\S]*3$/);

  project.write({ "b/helper.c": "__attribute__((weak)) int helper(void) { return 2; } int unused = 2;" });
  expect(await project.passes(["run", "-q"])).toBe("3");
});

test("a missing library names who asked, what was searched and what is near", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.sound]\nsearch = ["vendor"]',
    "vendor/libsounds.a": "",
  });
  const asking = (attribute) => project.write({ "src/main.rs": `\n\n${attribute} extern "C" {}\nfn main() {}` });
  asking('#[link(name = "sound")]');
  await expectFailure(project, [
    "`sound`",
    "src/main.rs:3",
    "vendor",
    "libsound.so",
    "libsound.a",
    "/usr/lib",
    "sounds",
  ]);

  project.write({ "vendor/libsound.so": "" });
  asking('#[link(name = "sound", kind = "static")]');
  await expectFailure(project, ["src/main.rs:3", "libsound.a", "libsound.so"]);

  project.write({ "rabi.toml": '[crates.app]\n[native.sound]\npkg-config = "no-such-package"' });
  await expectFailure(project, ["pkg-config", "no-such-package"]);

  asking("");
  project.write({ "build.rs": directing("cargo::rustc-link-lib=nowhere") });
  await expectFailure(project, ["`nowhere`", "build script"]);
});

test("a library that is not one is named", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.bad]\nsearch = ["lib"]',
    "lib/libbad.a": "<html>404</html>",
    "src/main.rs": printing("f()", "fn f();", '#[link(name = "bad")]'),
  });
  await expectFailure(project, ["libbad.a"]);
});

test("a second `_start`, or none, leads to the `runtime` setting", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["start.c"]',
    "start.c": "void _start(void) {}\nint main(void) { return 0; }",
  });
  expect(await project.fails()).toContain('runtime = "none"');
  project.write({
    "rabi.toml": `${project.read("rabi.toml")}\nruntime = "none"`,
    "start.c": "int main(void) { return 0; }",
  });
  expect(await project.fails()).toContain("but no `_start`");
  expect(project.has("target/debug/app")).toBe(false);
});

test.each(['"-lnowhere"', '"-l", "nowhere"'])("a missing library is traced to `link-args = [%s]`", async (args) => {
  const project = new Project({ "rabi.toml": `[crates.app]\nlink-args = [${args}]`, "src/main.rs": "fn main() {}" });
  expect(await project.fails()).toMatch(/`nowhere`[\s\S]*rabi\.toml:1[\s\S]*its `link-args` ask for it/);
});
