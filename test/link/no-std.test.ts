import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries, exportsOf, plainRustPath, runC } from "../support/tools.js";

const HANDLER = "#[panic_handler] fn on_panic(_: &core::panic::PanicInfo) -> ! { loop {} }";
/** Whatever started the tests may have pinned a toolchain, which would outrank rust-toolchain.toml. */
const UNPINNED = { env: { RUSTUP_TOOLCHAIN: undefined } };

test.each([
  ["no-std-c-main", "2 arguments", ["libc.so.6"]],
  ["no-std-alloc", "[1, 4, 9, 16]", ["libc.so.6"]],
  ["no-std-start", "no libc here", []],
])("%s runs in both profiles", async (name, printed, needed) => {
  const project = Project.fromFixture(name);
  for (const [profile, folder] of [
    ["dev", "debug"],
    ["release", "release"],
  ]) {
    const { all } = await project.rabi(["run", "-q", "--profile", profile, "--", "a", "b"]);
    expect(all).toBe(printed);
    expect(await dynamicEntries(project, `target/${folder}/app`, "NEEDED")).toEqual(needed);
  }
});

test("a no_std library serves C in both profiles", async () => {
  const project = Project.fromFixture("no-std-library");
  for (const [profile, folder] of [
    ["dev", "target/debug"],
    ["release", "target/release"],
  ]) {
    expect(await project.passes(["build", "-q", "--profile", profile])).toBe("");
    expect(await runC(project, ["user.c", `${folder}/libdot.a`])).toBe("32");
    expect(await runC(project, ["user.c", `-L${folder}`, "-ldot", `-Wl,-rpath,${folder}`])).toBe("32");
    expect(await exportsOf(project, `${folder}/libdot.so`)).toEqual(["dot_product"]);
  }
});

test("a program with no libc can copy, compare, format and use C, linked through cc", async () => {
  const project = Project.fromFixture("no-std-start");
  const work = `unsafe extern "C" { safe fn from_c() -> u8; }
    struct Out;
    impl core::fmt::Write for Out { fn write_str(&mut self, text: &str) -> core::fmt::Result { Ok(write(text.as_bytes())) } }
    static WORDS: [&str; 2] = ["differ", "same"];
    let first = core::hint::black_box([from_c(); 4096]);
    let mut second = core::hint::black_box(first);
    second.copy_within(1.., 0);
    core::fmt::write(&mut Out, format_args!("{} {}", WORDS[usize::from(first == second)], second[9])).unwrap();`;
  project.write({
    "rabi.toml": `${project.read("rabi.toml")}sources = ["*.c"]\n`,
    "seven.c": "unsigned char from_c(void) { return 7; }",
    "src/main.rs": project.read("src/main.rs").replace(/write\(b"no libc.*/, work),
  });
  expect(await project.run([], { env: { PATH: plainRustPath(project) } })).toBe("same 7");
});

test("a no_std program and a std program share a library, and only the first gives up unwinding", async () => {
  const project = new Project({
    "rabi.toml": '[crates.shared]\n[crates.bare]\ndependencies = ["shared"]\n[crates.full]\ndependencies = ["shared"]',
    "shared/src/lib.rs": "#![no_std]\npub fn half(n: i32) -> i32 { assert!(n % 2 == 0); n / 2 }",
    "bare/build.rs": "fn main() { assert!(std::panic::catch_unwind(|| panic!()).is_err()) }",
    "bare/src/main.rs": `#![cfg_attr(not(test), no_std)]\n#![no_main]\n${HANDLER}
      #[no_mangle] extern "C" fn main(_: i32, _: *const *const u8) -> i32 { shared::half(10) }`,
    "full/src/main.rs": 'fn main() { print!("{}", std::panic::catch_unwind(|| shared::half(1)).is_err()) }',
  });
  await project.passes(["build", "--workspace"]);
  expect((await project.start(project.path("target/debug/bare"))).exitCode).toBe(5);
  expect(await project.output(project.path("target/debug/full"))).toBe("true");
});

test("the allocator and the handler may lie in a crate that no code names", async () => {
  const project = Project.fromFixture("no-std-alloc");
  project.write({
    "rabi.toml": '[crates.app]\npath = "app"\ndependencies = ["runtime"]\n[crates.runtime]\nedition = "2024"',
    "runtime/src/lib.rs": project.read("src/main.rs").replace("#![no_main]", "").replace("fn main(", "fn squares("),
    "app/src/main.rs": `#![no_std]\n#![no_main]\nextern crate alloc;
      #[no_mangle] extern "C" fn main(count: i32, _: *const *const u8) -> i32 { alloc::format!("{count}00").len() as i32 }`,
  });
  const { exitCode, all } = await project.rabi(["run", "-p", "app"]);
  expect(exitCode, all).toBe(3);
});

test("what rabi supplies to a no_std library does not take the place of a C++ program's unwinder", async () => {
  const project = Project.fromFixture("no-std-alloc");
  project.write({
    "rabi.toml": `${project.read("rabi.toml")}type = "staticlib"\nroot = "src/main.rs"\n`,
    "src/main.rs": project.read("src/main.rs").replace("fn main(", "fn squares("),
    "user.cpp": `#include <cstdio>
      extern "C" int squares(int, char **);
      struct Guard { ~Guard() { std::puts("unwound"); } };
      static void inner() { Guard guard; throw 1; }
      int main() { squares(0, nullptr); try { inner(); } catch (int) { std::puts("caught"); } }`,
  });
  await project.passes();
  expect(await runC(project, ["user.cpp", "target/debug/libapp.a", "-lstdc++"])).toBe("[1, 4, 9, 16]\nunwound\ncaught");
});

test("rust-toolchain.toml or +nightly selects the compiler", async () => {
  const project = Project.fromFixture("no-std-nightly", UNPINNED);
  expect(await project.run()).toBe("8 bits");
  rmSync(project.path("rust-toolchain.toml"));
  expect(await project.fails()).toContain("E0554");
  expect((await project.rabi(["+nightly", "run"])).stdout).toBe("8 bits");
  expect(await project.fails(["+no-such-toolchain", "build"])).toContain("no-such-toolchain");
});

test("a form from an old tutorial gets a hint that names today's", async () => {
  const project = new Project({ "rabi.toml": "[crates.old]" });
  for (const [source, hint] of [
    ["#[start] fn start(_: isize, _: *const *const u8) -> isize { 0 }", "no_main"],
    ['#[lang = "panic_fmt"] fn panic_fmt() -> ! { loop {} }', "#[panic_handler]"],
    ["pub fn f() { let _ = box 1; }", "Box::new"],
    ['#[link_args = "-s"] extern "C" {}', "link-args"],
    ['extern "rust-intrinsic" { fn abort() -> !; }', "intrinsic"],
  ]) {
    project.write({ "src/lib.rs": source });
    const hints = (await project.fails()).split("\n").filter((line) => /\bhelp:/.test(line));
    expect.soft(hints.join("\n"), source).toContain(hint);
  }
});
