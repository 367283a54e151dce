import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { cargoManifest, compilingScript, PRINTS_N } from "./support.js";

const sanitized = (kind, ...args) => ["run", "--sanitize", kind, "--", ...args];

test.each(["clang", "gcc"])(
  "one address sanitizer watches Rust, and C and C++ from %s, in a folder of its own",
  async (CC) => {
    const project = new Project(
      {
        "rabi.toml": '[crates.app]\nsources = ["a.c", "b.cpp"]',
        "a.c":
          "#include <stdlib.h>\nint *make(void) { return calloc(2, sizeof(int)); }\nint peek(const int *all, int at) {\n  return all[at];\n}",
        "b.cpp": 'extern "C" int gone() {\n  int *volatile one = new int(1);\n  delete one;\n  return *one;\n}',
        "src/main.rs": `extern "C" { fn make() -> *mut i32; fn peek(all: *const i32, at: i32) -> i32; fn gone() -> i32; }
        fn main() { let all = vec![7, 8]; println!("{}", unsafe { match std::env::args().nth(1).as_deref() {
          Some("c") => peek(all.as_ptr(), 2),
          Some("c++") => gone(),
          Some("rust") => *make().add(2),
          _ => peek(all.as_ptr(), 1),
        } }); }`,
      },
      { env: { CC } },
    );
    expect(await project.passes(sanitized("address"))).toMatch(
      /unstable[\s\S]*target\/sanitize-address\/debug\/app[\s\S]*^8$/m,
    );
    expect(project.has("target/debug/app")).toBe(false);
    const report = (what) => project.fails(sanitized("address", what), { status: 1 });
    expect(await report("c")).toMatch(/heap-buffer-overflow[\s\S]*a\.c:4/);
    expect(await report("c++")).toMatch(/heap-use-after-free[\s\S]*b\.cpp:4/);
    expect(await report("rust")).toMatch(/heap-buffer-overflow[\s\S]*main\.rs:5[\s\S]*a\.c:2/);
  },
);

test("a script's C, a macro, a doc test and the release profile all work under a sanitizer", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nsame = { path = "same" }'),
    "build.rs": compilingScript("a.c"),
    "a.c": "static int all[2];\nint peek(int at) {\n  return ((volatile int *)all)[at];\n}",
    "same/Cargo.toml": cargoManifest("same", "[lib]\nproc-macro = true"),
    "same/src/lib.rs": "#[proc_macro] pub fn same(given: proc_macro::TokenStream) -> proc_macro::TokenStream { given }",
    "src/lib.rs":
      '/// ```\n/// app::at(1);\n/// ```\npub fn at(at: i32) -> i32 { unsafe { peek(same::same!(at)) } } extern "C" { fn peek(at: i32) -> i32; }',
    "src/main.rs": "fn main() { app::at(2); }",
  });
  expect(await project.passes(["test", "--doc", "--release", "--sanitize", "address"])).toContain("1 passed");
  expect(await project.fails(["run", "--release", "--sanitize", "address"], { status: 1 })).toMatch(
    /global-buffer-overflow[\s\S]*a\.c:3/,
  );
});

test("a program in C alone has the runtime that its Rust library needs", async () => {
  const project = new Project({
    "rabi.toml":
      '[crates.app]\ntype = "bin"\nsources = ["*.c"]\ndependencies = ["part"]\n[crates.part]\ntype = "cdylib"',
    "app/main.c": "int peek(const int *all, long at); int main(void) { int all[2] = {0}; return peek(all, 2); }",
    "part/src/lib.rs":
      '#[no_mangle] pub unsafe extern "C" fn peek(all: *const i32, at: isize) -> i32 {\n  *all.offset(at)\n}',
  });
  expect(await project.fails(sanitized("address"), { status: 1 })).toMatch(/stack-buffer-overflow[\s\S]*lib\.rs:2/);
});

test("a race between Rust and C is found, and none where the thread is joined first", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["a.c"]',
    "a.c": "int count;\nvoid bump(void) { count++; }",
    "src/main.rs": `extern "C" { static mut count: i32; fn bump(); }
      use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
      static DONE: AtomicBool = AtomicBool::new(false);
      fn main() { let thread = std::thread::spawn(|| { unsafe { bump() } DONE.store(true, Relaxed) });
        if std::env::args().len() > 1 { while !DONE.load(Relaxed) {} unsafe { count += 1 } }
        thread.join().unwrap(); unsafe { count += 1 } }`,
  });
  expect(await project.passes(sanitized("thread"))).toContain("rustup component add rust-src");
  expect(await project.fails(sanitized("thread", "race"), { status: 66 })).toMatch(/data race[\s\S]*a\.c:2/);
});

test.each(["clang", "gcc"])("undefined behaviour in C from %s ends the program", async (CC) => {
  const project = new Project(
    {
      "rabi.toml": '[crates.app]\nsources = ["a.c"]',
      "a.c": "int most = 2147483647;\nint n(void) { return most + 1; }",
      "src/main.rs": PRINTS_N,
    },
    { env: { CC } },
  );
  expect(await project.fails(sanitized("undefined"), { status: 1 })).toMatch(
    /a\.c:2:\d+: runtime error: signed integer overflow/,
  );
});
