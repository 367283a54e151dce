import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { printing } from "../support/tools.js";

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
