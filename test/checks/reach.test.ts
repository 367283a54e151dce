import { truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { report, verdicts } from "../bindings/support.js";
import { Project } from "../support/project.js";

const LOADER = `#![allow(warnings)]
use std::{ffi::{c_char, c_void}, mem::transmute};
extern "C" { fn dlopen(file: *const c_char, mode: i32) -> *mut c_void; fn dlsym(from: *mut c_void, name: *const c_char) -> *mut c_void; }`;

const loadedIn = async (project) => (await report(project)).symbols.filter(({ loaded }) => loaded);

test("what is loaded from a library in the project is compared with the header beside it", async () => {
  const project = new Project({
    "rabi.toml": "[crates.app]",
    "my kit/paint.h":
      "struct pen { int (*lift)(struct pen *); }; int paint_fill(double); int paint_lift(struct pen *); extern long paint_count; void paint_end(void);",
    "paint.c":
      "int paint_fill(double d) { return d; } int paint_lift(void *p) { return 0; } long paint_count; void paint_end(void) {}",
    "src/main.rs": `${LOADER}
      type Lift = unsafe extern "C" fn(*mut Pen) -> i32;
      #[repr(C)] struct Pen { lift: Option<Lift> }
      struct Paint { fill: unsafe extern "C" fn(f64) -> i32, lift: Option<Lift>, count: *mut i32, drip: unsafe extern "C" fn() }
      fn main() { unsafe {
        let kit = dlopen(c"my kit/libpaint.so".as_ptr(), 2);
        let paint = Paint {
          fill: transmute(dlsym(kit, c"paint_fill".as_ptr())),
          lift: transmute(dlsym(kit, c"paint_lift".as_ptr())),
          count: dlsym(kit, c"paint_count".as_ptr()).cast(),
          drip: transmute::<_, Option<_>>(dlsym(kit, c"paint_ends".as_ptr())).unwrap_or(nothing as unsafe extern "C" fn()),
        };
        println!("{}", (paint.fill)(7.0));
      } }
      unsafe extern "C" fn nothing() {}`,
  });
  await project.output("cc", ["-shared", "-fPIC", "paint.c", "-o", "my kit/libpaint.so"]);
  expect(await project.run()).toBe("7");
  const symbols = await loadedIn(project);
  expect(verdicts(symbols)).toEqual({
    paint_fill: "ok",
    paint_lift: "ok",
    paint_count: "mismatch abi-size",
    paint_ends: "unchecked",
  });
  expect(symbols.find(({ name }) => name === "paint_ends").nearest).toBe("paint_end");
});

test("a plug-in's symbol is not taken for libc's, unless the crate looks in the process", async () => {
  const main = (handle) => ({
    "src/main.rs": `${LOADER}
      fn main() { unsafe {
        let path = std::ffi::CString::new(std::env::args().last().unwrap()).unwrap();
        let abs: extern "C" fn(f64) -> f64 = transmute(dlsym(${handle}, c"abs".as_ptr()));
      } }`,
  });
  const project = new Project({ "rabi.toml": "[crates.app]", ...main("dlopen(path.as_ptr(), 2)") });
  expect(await project.passes()).not.toContain("[abi");
  expect(await loadedIn(project)).toMatchObject([{ status: "unchecked", reason: expect.stringContaining("[native]") }]);
  project.write({
    "rabi.toml": '[crates.app]\n[native.plugin]\nheaders = ["plugin.h"]',
    "plugin.h": "double abs(double);",
  });
  expect(await project.passes()).not.toContain("warning");
  expect(verdicts(await loadedIn(project))).toEqual({ abs: "ok" });
  project.write({ "rabi.toml": "[crates.app]", ...main("std::ptr::null_mut()") });
  expect(await project.fails()).toMatch(/error\[abi-.*`abs`[\s\S]*src\/main\.rs:6/);
});

test("a damaged library that the crate loads is named in a warning, and the build goes on", async () => {
  const project = new Project({
    "rabi.toml": "[crates.app]",
    "src/main.rs": `${LOADER}
      fn main() { unsafe { let _: extern "C" fn() = transmute(dlsym(dlopen(c"kit/libcut.so".as_ptr(), 2), c"start".as_ptr())); } }`,
    "kit/cut.c": "void start(void) {}",
  });
  await project.output("cc", ["-shared", "-fPIC", "kit/cut.c", "-o", "kit/libcut.so"]);
  truncateSync(project.path("kit/libcut.so"), 300);
  expect(await project.passes()).toMatch(/warning\[abi-unchecked\].*`start`[\s\S]*cannot read libcut\.so/);
});

test("a plug-in of the workspace is compared with its definitions", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[crates.extra]\ntype = "cdylib"',
    "extra/src/lib.rs": '#[no_mangle] pub extern "C" fn extra_run(_: u64) {}',
    "app/src/main.rs": `${LOADER}
      fn main() { unsafe { transmute::<_, extern "C" fn(u8)>(dlsym(dlopen(c"libextra.so".as_ptr(), 2), c"extra_run".as_ptr()))(1) } }`,
  });
  expect(await project.fails()).toMatch(/error\[abi-size\].*`extra_run`/);
});

test("structs that no signature pairs are compared by name, if their fields agree on what they are", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]',
    "a.c": `typedef struct { int on, seconds; } linger_t; struct range { long low, high; }; struct node { double weight; };
      struct told { long n; }; struct outer { struct told *told; };
      void set(const void *value) {} void tell(struct told *told) {}`,
    "src/main.rs": `#[repr(C)] pub struct Linger { on: i16, seconds: i16 } #[repr(C)] pub struct Range { low: i64, high: i64 }
      #[repr(C)] pub struct Node { left: u8, right: u8 } #[repr(C)] pub struct Told { n: f64 } #[repr(C)] pub struct Outer { told: *mut Told }
      extern "C" { fn set(value: *const Linger); fn tell(told: *mut Told); } fn main() {}`,
  });
  const { symbols, structs } = await report(project);
  expect(verdicts(symbols)).toEqual({ set: "ok", tell: "mismatch abi-kind" });
  expect(verdicts(structs)).toEqual({ Linger: expect.stringMatching(/^mismatch/), Outer: "ok", Range: "ok" });
  expect(await project.fails()).toMatch(/warning\[abi-.*`Linger`/);
});

test("a header gets the system's subfolder, and the neighbour that defines its types", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.draw]\nsearch = ["kit/lib"]',
    "kit/include/linux/sizes.h": "typedef long word;",
    "kit/include/core.h": '#include "sizes.h"\ntypedef struct { word id; } Screen;',
    "kit/include/extensions/draw.h": "int draw(Screen *screen, word colour);",
    "src/main.rs":
      '#[link(name = "draw", kind = "static")] extern "C" { fn draw(screen: *mut u8, colour: u8) -> i32; } fn main() {}',
  });
  await project.archive("kit/lib/libdraw.a", "int draw(void *screen, long colour) { return 0; }");
  expect(verdicts((await report(project)).symbols)).toEqual({ draw: "mismatch abi-size" });
});

test("SARIF has what GitHub requires, with paths from the repository's root", async () => {
  const project = new Project({
    ".git/HEAD": "ref: refs/heads/main",
    "my app/rabi.toml": '[abi]\nallow = []\n[crates.app]\nsources = ["*.c"]',
    "my app/a.c": "long one(void) { return 1; }",
    "my app/src/main.rs": 'extern "C" { fn one() -> i32; } fn main() {}',
  });
  const results = async () => {
    await project.fails(["abi", "--sarif", "../abi.sarif"], { cwd: "my app" });
    return JSON.parse(project.read("abi.sarif")).runs[0];
  };
  const run = await results();
  const text = { text: expect.stringMatching(/\w/) };
  for (const rule of run.tool.driver.rules)
    expect(rule).toMatchObject({ shortDescription: text, fullDescription: text, help: text });
  expect(run.results[0].locations[0].physicalLocation).toMatchObject({
    artifactLocation: { uri: "my%20app/src/main.rs" },
    region: { startLine: 1, startColumn: 26, endLine: 1, endColumn: 29 },
  });
  project.write({ "my app/src/main.rs": `\n\n${project.read("my app/src/main.rs")}` });
  expect((await results()).results[0].partialFingerprints).toEqual({
    primaryLocationLineHash: run.results[0].partialFingerprints.primaryLocationLineHash,
  });
});
