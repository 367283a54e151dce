// Each program here is run with `--fast` and without, and must print the same.
import { cpSync, readdirSync, rmSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { explainedRun, secondCheckout } from "../cache/support.js";
import { OLDEST_RUST } from "../matrix/setups.mjs";
import { Project } from "../support/project.js";
import { cargoManifest } from "../toolchain/support.js";

const BUILDS_C = `use std::{env, process::Command};
fn main() {
  let (out, name) = (env::var("OUT_DIR").unwrap(), env::var("CARGO_PKG_NAME").unwrap());
  let mut objects = vec![];
  for source in std::fs::read_dir("c").unwrap().map(|entry| entry.unwrap().path()) {
    objects.push(format!("{out}/{}.o", source.file_stem().unwrap().to_str().unwrap()));
    let flags = ["-g", "-fPIC", "-fvisibility=hidden", "-c", "-o", objects.last().unwrap()];
    assert!(Command::new("cc").args(flags).arg(source).status().unwrap().success());
  }
  objects.sort();
  assert!(Command::new("ar").arg("rcs").arg(format!("{out}/lib{name}_c.a")).args(objects).status().unwrap().success());
  println!("cargo:rustc-link-search={out}"); println!("cargo:rustc-link-lib=static={name}_c");
}`;

/** Each of `crates` counts as downloaded, and is Rust text or `{ rust, c, uses }`. */
function withDownloads(main, crates, files = {}) {
  const table = (names) => `[dependencies]\n${names.map((name) => `${name} = "0.1"\n`).join("")}`;
  const project = new Project({
    "Cargo.toml": cargoManifest("app") + table(Object.keys(crates)),
    ".cargo/config.toml": '[source.crates-io]\nreplace-with = "here"\n[source.here]\ndirectory = "../vendor"',
    "src/main.rs": main,
    ...files,
  });
  for (const [name, crate] of Object.entries(crates)) {
    const { rust = crate, c = [], uses = [] } = crate;
    project.write({
      [`../vendor/${name}/Cargo.toml`]: cargoManifest(name) + table(uses),
      [`../vendor/${name}/.cargo-checksum.json`]: '{"files":{}}',
      [`../vendor/${name}/src/lib.rs`]: rust,
      ...(c.length > 0 && { [`../vendor/${name}/build.rs`]: BUILDS_C }),
      ...Object.fromEntries(c.map((text, at) => [`../vendor/${name}/c/part${at}.c`, text])),
    });
  }
  project.env.CARGO_HOME = path.join(project.scratch, "cargo-home");
  return project;
}

const libraryOf = async (project, program = "target/debug/app") =>
  (await project.output("readelf", ["-d", program])).match(/\[(.*libdependencies.*)\]/)?.[1];

/** Gives what `--explain` said of the link with `--fast`. */
async function sameBothWays(project, printed, isThin = true) {
  expect(await project.run()).toBe(printed);
  expect(await libraryOf(project)).toBeUndefined();
  const fast = await explainedRun(project, { args: ["--fast"] });
  expect(fast.printed).toBe(printed);
  expect((await libraryOf(project)) !== undefined, fast.said).toBe(isThin);
  return fast.said.match(/app \S+ holds .*/)?.[0] ?? "";
}

test("statics, thread-locals, hidden C, unwinding and backtraces cross between the program and its library", async () => {
  const project = withDownloads(
    `use std::panic::catch_unwind;
    extern "C" { fn next_ticket() -> i32; static mut tickets: i32; }
    fn main() {
      store::bump::<u8>(); store::plain();
      let elsewhere = std::thread::spawn(|| { store::plain(); store::LOCAL.get() }).join().unwrap();
      let taken = unsafe { (next_ticket(), store::ticket(), { tickets }) };
      std::panic::set_hook(Box::new(|_| {
        let trace = std::backtrace::Backtrace::force_capture().to_string();
        print!("{} ", trace.contains("store::call") && trace.contains("store/src/lib.rs") && trace.contains("app::main"));
      }));
      let caught = catch_unwind(|| store::call(&|| panic!())).is_err();
      let same = store::address() == next_ticket as unsafe extern "C" fn() -> i32 as usize;
      print!("{:?} {} {elsewhere} {taken:?} {caught} {same} {}", store::TOTAL, store::LOCAL.get(), std::env::args().count());
    }`,
    {
      store: {
        c: ["int tickets;", "extern int tickets; int next_ticket(void) { return ++tickets; }"],
        rust: `use std::{cell::Cell, sync::atomic::{AtomicU32, Ordering::SeqCst}};
          pub static TOTAL: AtomicU32 = AtomicU32::new(0);
          thread_local! { pub static LOCAL: Cell<u32> = const { Cell::new(0) }; }
          extern "C" { fn next_ticket() -> i32; }
          pub fn bump<T>() { TOTAL.fetch_add(1, SeqCst); LOCAL.set(LOCAL.get() + 1) }
          pub fn plain() { bump::<u16>() }
          pub fn ticket() -> i32 { unsafe { next_ticket() } }
          pub fn address() -> usize { next_ticket as unsafe extern "C" fn() -> i32 as usize }
          struct Loud; impl Drop for Loud { fn drop(&mut self) { print!("dropped ") } }
          pub fn call(work: &dyn Fn()) { let _loud = Loud; work() }`,
      },
    },
  );
  expect(await sameBothWays(project, "true dropped 3 2 1 (1, 2, 2) true true 1")).toBe("");
  const commands = ["set breakpoint pending on", "break store::ticket", "run", "break next_ticket", "continue", "bt"];
  const gdb = ["-nx", "-batch", ...commands.flatMap((command) => ["-ex", command]), project.path("target/debug/app")];
  expect(await project.output("gdb", gdb, { cwd: "/" })).toMatch(/pub fn ticket.*\+\+tickets.*app::main/s);
});

test("the program's allocator and hidden C serve across the link", async () => {
  const project = withDownloads(
    `use std::{alloc::*, sync::atomic::{AtomicUsize, Ordering::SeqCst}};
    static LARGEST: AtomicUsize = AtomicUsize::new(0);
    struct Watching;
    unsafe impl GlobalAlloc for Watching {
      unsafe fn alloc(&self, layout: Layout) -> *mut u8 { LARGEST.fetch_max(layout.size(), SeqCst); System.alloc(layout) }
      unsafe fn dealloc(&self, place: *mut u8, layout: Layout) { System.dealloc(place, layout) }
    }
    #[global_allocator] static WATCHING: Watching = Watching;
    fn main() { drop(hungry::eat()); print!("{LARGEST:?} {}", unsafe { hungry::meals() }) }`,
    {
      hungry: {
        c: ["int meals(void) { return 3; }"],
        rust: 'extern "C" { pub fn meals() -> i32; } pub fn eat() -> Vec<u8> { vec![1; 123456] }',
      },
    },
  );
  await sameBothWays(project, "123456 3");
  project.write({ "src/main.rs": 'fn main() { print!("{}", hungry::eat().len()) }' });
  await sameBothWays(project, "123456");
});

test("a crate that acts by its place stays in the program, with those that use it", async () => {
  const project = withDownloads(
    `#[used] #[link_section = "plugins"] static OWN: u32 = 2;
    #[no_mangle] extern "C" fn provided() -> i32 { 7 }
    #[no_mangle] extern "C" fn level() -> i32 { 9 }
    fn main() { print!("{} {} {} {} {}", above::sum(), asking::ask(), lazy::one(), weak::get(), plain::n()) }`,
    {
      above: { uses: ["registry"], rust: "pub fn sum() -> u32 { registry::sum() }" },
      registry: `#[used] #[link_section = "plugins"] static FIRST: u32 = 40;
        extern "C" { static __start_plugins: u32; static __stop_plugins: u32; }
        pub fn sum() -> u32 { unsafe {
          let (start, stop) = (&__start_plugins as *const u32, &__stop_plugins as *const u32);
          std::slice::from_raw_parts(start, (stop as usize - start as usize) / 4).iter().sum()
        } }`,
      asking: 'extern "C" { fn provided() -> i32; } pub fn ask() -> i32 { unsafe { provided() } }',
      lazy: {
        rust: 'extern "C" { fn c_one() -> i32; } pub fn one() -> i32 { unsafe { c_one() } }',
        c: [
          "int c_one(void) { return 1; }",
          'int puts(const char *); __attribute__((constructor)) static void never(void) { puts("taken"); }',
        ],
      },
      weak: {
        rust: 'extern "C" { fn c_get() -> i32; } pub fn get() -> i32 { unsafe { c_get() } }',
        c: ["__attribute__((weak)) int level(void) { return 1; } int c_get(void) { return level(); }"],
      },
      plain: "pub fn n() -> u32 { 5 }",
    },
  );
  const said = await sameBothWays(project, "42 7 1 9 5");
  expect(said).toContain("`lazy 0.1.0`, since it has the section `.init_array`");
  const held = await project.output("nm", ["-DC", "--defined-only", await libraryOf(project)]);
  expect(
    ["above", "registry", "asking", "lazy", "weak", "plain"].filter((name) => held.includes(` ${name}::`)),
  ).toEqual(["plain"]);
});

test("bundled C serves no system library that is loaded later", async () => {
  const project = withDownloads(
    `extern "C" { fn dlopen(name: *const u8, flags: i32) -> *mut u8; fn dlsym(library: *mut u8, name: *const u8) -> extern "C" fn() -> i32; }
    fn main() { unsafe { print!("{} {}", copy::version(), dlsym(dlopen(b"./plugin.so\\0".as_ptr(), 2), b"ask\\0".as_ptr())()) } }`,
    {
      copy: {
        rust: 'extern "C" { fn release() -> i32; } pub fn version() -> i32 { unsafe { release() } }',
        c: ['__attribute__((visibility("default"))) int release(void) { return 1; }'],
      },
    },
    { "plugin.c": "int release(void) { return 2; } int ask(void) { return release(); }" },
  );
  await project.output("cc", ["-shared", "-fPIC", "plugin.c", "-o", "plugin.so"]);
  await sameBothWays(project, "1 2");
});

test.each([
  ["a flag that rabi cannot judge", 'println!("cargo:rustc-link-arg=-rdynamic")', "", "its link has `-rdynamic`"],
  ["another linker", 'println!("cargo:rustc-link-arg=-fuse-ld=bfd")', "", "it is not linked by lld"],
  ["a function of the C library replaced", "", '#[no_mangle] extern "C" fn getpid() -> i32 { 1 }', "it needs `getpid`"],
])("with %s, all is linked in", async (_, script, item, reason) => {
  const project = withDownloads(
    `${item} fn main() { print!("{}", dep::n()) }`,
    { dep: "pub fn n() -> u8 { 3 }" },
    { "build.rs": `fn main() { ${script} }` },
  );
  expect(await sameBothWays(project, "3", false)).toContain(reason);
});

test("an edit links only the program, tests share a library, and neither an install nor a plain build has it", async () => {
  const suite = (body) => `#[test] fn holds() { assert_eq!(${body}, 3) }`;
  const project = withDownloads(
    'fn main() { print!("{}", dep::n()) }',
    { dep: "pub fn n() -> u8 { 3 }" },
    { "tests/one.rs": suite("dep::n()"), "tests/two.rs": suite("1 + 2") },
  );
  project.write({ "Cargo.toml": `${project.read("Cargo.toml")}[profile.dev]\nfast = true` });
  await project.run();
  project.write({ "src/main.rs": 'fn main() { print!("{}", dep::n() + 1) }' });
  expect(await explainedRun(project)).toMatchObject({
    printed: "4",
    ran: ["Compiling app v0.1.0", "Linking app v0.1.0"],
  });

  const tested = await project.passes(["test"]);
  const programs = [...tested.matchAll(/\((target\/debug\/deps\/\S+)\)/g)].map(([, file]) => file);
  const libraries = await Promise.all(programs.map((file) => libraryOf(project, file)));
  expect(libraries).toEqual(Array(3).fill(expect.stringContaining("libdependencies")));
  expect(new Set(libraries).size).toBe(1);

  const other = secondCheckout(project);
  other.write({ ".cargo/config.toml": project.read(".cargo/config.toml").replace("..", project.scratch) });
  const elsewhere = await explainedRun(other);
  expect([elsewhere.printed, elsewhere.ran.join()]).toEqual(["4", expect.not.stringContaining("dependencies")]);
  expect(await libraryOf(other)).toContain(other.root);

  rmSync(path.dirname(await libraryOf(project)), { recursive: true });
  expect(await project.run()).toBe("4");
  await project.passes(["install", "--debug", "--prefix", "out"]);
  await project.passes(["build"], { env: { CARGO_PROFILE_DEV_FAST: "false" } });
  cpSync(project.path("target/debug/app"), project.path("out/bin/plain"));
  rmSync(project.path("target"), { recursive: true });
  for (const name of readdirSync(project.path("out/bin")))
    expect(await project.output(project.path(`out/bin/${name}`))).toBe("4");
});

test("the oldest Rust, whose own linker is not lld, gets a library too", async () => {
  const project = withDownloads('fn main() { print!("{}", std::panic::catch_unwind(dep::fail).is_err()) }', {
    dep: "pub fn fail() { panic!() }",
  });
  project.env.PATH = [path.join(OLDEST_RUST.prefix, "bin"), process.env.PATH].join(path.delimiter);
  await sameBothWays(project, "true");
});

test("a declared crate that no code names adds nothing to the program, and is not in its way", async () => {
  const project = withDownloads('fn main() { print!("{}", used::n()) }', {
    used: "pub fn n() -> u8 { 3 }",
    syntax: 'extern crate proc_macro; pub fn empty() -> proc_macro::TokenStream { "a".parse().unwrap() }',
    eager: `extern "C" fn greet() { print!("hello") } #[used] #[link_section = ".init_array"] static GREET: extern "C" fn() = greet;`,
  });
  expect(await sameBothWays(project, "3")).toBe("");
});

test("a crate that calls a system library moves with it", async () => {
  const project = withDownloads('fn main() { print!("{}", zip::checksum()) }', {
    zip: `#[link(name = "z")] extern "C" { fn adler32(start: u64, bytes: *const u8, count: u32) -> u64; }
      pub fn checksum() -> u64 { unsafe { adler32(1, b"a".as_ptr(), 1) } }`,
  });
  expect(await sameBothWays(project, "6422626")).toBe("");
});

test("`RTLD_NEXT` finds the C library from a dependency", async () => {
  const project = withDownloads('fn main() { print!("{}", next::finds()) }', {
    next: `extern "C" { fn dlsym(from: isize, name: *const u8) -> usize; }
      pub fn finds() -> bool { unsafe { dlsym(-1, b"puts\\0".as_ptr()) != 0 } }`,
  });
  expect(await sameBothWays(project, "true")).toBe("");
});

test("a program that does not link without its dependencies gets them, once, and a real mistake reads as ever", async () => {
  const main = `fn main() { store::bump(); let seen: u32;
    unsafe { std::arch::asm!("mov {0:e}, [rip + {1}]", out(reg) seen, sym store::N) }; print!("{seen}") }`;
  const project = withDownloads(main, { store: "pub static mut N: u32 = 1; pub fn bump() { unsafe { N += 1 } }" });
  expect(await sameBothWays(project, "2", false)).toContain("it does not link without them");
  expect(await explainedRun(project, { args: ["--fast", "-v"] })).toMatchObject({ printed: "2", ran: [] });
  expect(await project.run()).toBe("2");
  project.write({ "src/main.rs": 'extern "C" { fn absent(); } fn main() { store::bump(); unsafe { absent() } }' });
  expect(await project.fails(["build", "--fast"])).toContain("undefined symbol `absent`");
});

test("a workspace with a `dylib` is linked as usual", async () => {
  const project = withDownloads("fn main() {}", {}, { "plugin/src/lib.rs": "" });
  project.write({
    "Cargo.toml": `${project.read("Cargo.toml")}[workspace]\nmembers = ["plugin"]`,
    "plugin/Cargo.toml": cargoManifest("plugin", '[lib]\ncrate-type = ["dylib"]'),
    "../vendor/.keep": "",
  });
  expect(await sameBothWays(project, "", false)).toContain("`dylib`");
});
