import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries, occurrences, printing, runC } from "../support/tools.js";

test("a changed callee costs its own compile, through either ABI", async () => {
  const callee = (n) => `pub fn by_rust() -> u8 { ${n} } #[no_mangle] pub extern "C" fn by_c() -> u8 { ${n + 1} }`;
  const project = new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["caller"]\n[crates.caller]\nlink = ["callee"]\n[crates.callee]',
    "app/src/main.rs": printing("caller::both()"),
    "caller/src/lib.rs": `extern "Rust" { fn by_rust() -> u8; } extern "C" { fn by_c() -> u8; }
      pub fn both() -> [u8; 2] { unsafe { [by_rust(), by_c()] } }`,
    "callee/src/lib.rs": callee(1),
  });
  const compiled = project.spyOnRustc();
  expect(await project.run()).toBe("[1, 2]");
  compiled();
  project.write({ "callee/src/lib.rs": callee(5) });
  expect(await project.run()).toBe("[5, 6]");
  expect(compiled()).toEqual(["callee"]);
});

test("an edge brings the callee's dependencies, C and libraries, and shares std with the caller", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\nlink = ["callee"]
      [crates.callee]\ndependencies = ["deep"]\nsources = ["*.c"]
      [crates.deep]\n[native.vendored]\nsearch = ["lib"]`,
    "app/src/main.rs": `use std::alloc::{GlobalAlloc, Layout, System};
      static mut LARGEST: usize = 0;
      struct Watching;
      unsafe impl GlobalAlloc for Watching {
        unsafe fn alloc(&self, l: Layout) -> *mut u8 { LARGEST = LARGEST.max(l.size()); System.alloc(l) }
        unsafe fn dealloc(&self, p: *mut u8, l: Layout) { System.dealloc(p, l) }
      }
      #[global_allocator] static ALLOCATOR: Watching = Watching;
      ${printing("(sum(), LARGEST)", "fn sum() -> i32;")}`,
    "callee/own.c": "int own(void) { return 1; }",
    "callee/src/lib.rs": `extern "C" { fn own() -> i32; }
      #[no_mangle] pub extern "C" fn sum() -> i32 { let _big = Vec::<u8>::with_capacity(99999); unsafe { own() + deep::vendored() } }`,
    "deep/src/lib.rs": '#[link(name = "vendored")] extern "C" { pub fn vendored() -> i32; }',
  });
  await project.archive("lib/libvendored.a", "int vendored(void) { return 10; }");
  expect(await project.run()).toBe("(11, 99999)");
});

test("a dependency that no code names is linked, with its constructors when asked", async () => {
  const announcing = (name) =>
    `#include <stdio.h>\n__attribute__((constructor)) static void f(void) { dprintf(1, "${name} "); }`;
  const project = new Project({
    "rabi.toml": `[crates.app]\ndependencies = ["unnamed", "kept", "dropped"]\n[crates.unnamed]
      [crates.kept]\nsources = ["*.c"]\nwhole-archive = true\n[crates.dropped]\nsources = ["*.c"]`,
    "app/src/main.rs": printing("n()", "fn n() -> i32;"),
    "unnamed/src/lib.rs": '#[no_mangle] pub extern "C" fn n() -> i32 { 3 }',
    "kept/k.c": announcing("kept"),
    "dropped/d.c": announcing("dropped"),
  });
  expect(await project.run()).toBe("kept 3");
});

test("a library of several types takes its allocator from an edge", async () => {
  const project = new Project({
    "rabi.toml": '[crates.outer]\ntype = ["lib", "cdylib"]\nlink = ["heap"]\n[crates.heap]',
    "heap/src/lib.rs": `use std::alloc::{GlobalAlloc, Layout, System};
      static mut COUNT: i32 = 0;
      struct Counting;
      unsafe impl GlobalAlloc for Counting {
        unsafe fn alloc(&self, l: Layout) -> *mut u8 { COUNT += 1; System.alloc(l) }
        unsafe fn dealloc(&self, p: *mut u8, l: Layout) { System.dealloc(p, l) }
      }
      #[global_allocator] static ALLOCATOR: Counting = Counting;
      pub fn count() -> i32 { unsafe { COUNT } }`,
    "outer/src/lib.rs": `extern "Rust" { fn count() -> i32; }
      #[no_mangle] pub extern "C" fn go() -> i32 { let _boxed = Box::new(1); unsafe { count() } }`,
    "user.c": '#include <stdio.h>\nint go(void); int main(void) { printf("%d", go()); }',
  });
  await project.passes();
  expect(await runC(project, ["user.c", "target/debug/libouter.so", "-Wl,-rpath,target/debug"])).toBe("1");
});

test("staticlibs that share a crate are opened, and one with a runtime of its own is not", async () => {
  const using = (name) => `#[no_mangle] pub extern "C" fn ${name}() -> i32 { shared::one() }`;
  const project = new Project({
    "rabi.toml": `[crates.app]\ndependencies = ["a", "b", "bare"]\n[crates.shared]\n[crates.bare]\ntype = "staticlib"
      [crates.a]\ntype = "staticlib"\ndependencies = ["shared"]\n[crates.b]\ntype = "staticlib"\ndependencies = ["shared"]`,
    "shared/src/lib.rs": '#[no_mangle] pub extern "C" fn one() -> i32 { 1 } pub fn hundred() -> i32 { 100 }',
    "a/src/lib.rs": using("a"),
    "b/src/lib.rs": using("b"),
    "bare/src/lib.rs": `#![no_std] #[panic_handler] fn halt(_: &core::panic::PanicInfo) -> ! { loop {} }
      #[no_mangle] pub extern "C" fn bare() -> i32 { 10 }`,
    "app/src/main.rs": `extern "Rust" { fn hundred() -> i32; }
      ${printing("a() + b() + bare() + hundred()", "fn a() -> i32; fn b() -> i32; fn bare() -> i32;")}`,
  });
  expect(await project.run(["--abi", "off"])).toBe("112");
});

test("a cycle through a build script is refused by name", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["b"]\n[crates.a]\nlink = ["b"]\n[crates.b]\nbuild-dependencies = ["a"]',
    "app/src/main.rs": "fn main() {}",
    "a/src/lib.rs": "",
    "b/src/lib.rs": "",
    "b/build.rs": "fn main() {}",
  });
  expect(await project.fails()).toContain("the build script of `b` would link `b`");
});

test("a test's own main and unmangled items win over the program's and the library's", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\nsources = ["main.c"]\n[crates.face]\nlink = ["behind"]\n[crates.behind]\ndependencies = ["face"]`,
    "app/main.c": "int helper(void) { return 1; } int main(void) { return 9; }",
    "app/src/main.rs": `#![cfg_attr(not(test), no_main)]
      #[test] fn helps() { extern "C" { fn helper() -> i32; } assert_eq!(unsafe { helper() }, 1) }`,
    "face/src/lib.rs": `pub fn base() -> u8 { 2 } #[no_mangle] pub extern "C" fn unmangled() {}
      #[test] fn doubles() { extern "C" { fn twice() -> u8; } assert_eq!(unsafe { twice() }, 4) }`,
    "behind/src/lib.rs": '#[no_mangle] pub extern "C" fn twice() -> u8 { face::base() * 2 }',
  });
  const output = await project.passes(["test", "--tests", "-p", "app", "-p", "face", "--abi", "off"]);
  expect(occurrences(output, "1 passed")).toBe(2);
});

test("a shared library calls back into a program that loads it only through another", async () => {
  const crate = (name, type, below) =>
    `[crates.${name}]\ntype = "${type}"\nsources = ["*.c"]\ndependencies = [${below}]\n`;
  const project = new Project({
    "rabi.toml": crate("app", "bin", '"near"') + crate("near", "cdylib", '"far"') + crate("far", "cdylib", ""),
    "far/far.c": "int back(void); int far(void) { return back(); }",
    "near/near.c": "int far(void); int near(void) { return far(); }",
    "app/main.c":
      '#include <stdio.h>\nint near(void); int back(void) { return 3; } int main(void) { printf("%d", near()); }',
  });
  expect(await project.run()).toBe("3");
  expect(await dynamicEntries(project, "target/debug/app", "NEEDED")).toEqual(["libnear.so", "libc.so.6"]);
});
