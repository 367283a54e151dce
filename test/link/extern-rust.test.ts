import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { exportsOf, runC } from "../support/tools.js";

const PROFILES = `[profile.fat]\ninherits = "release"\nlto = "fat"\n[profile.thin]\ninherits = "release"\nlto = "thin"\nopt-level = 1`;

const BOTH_WAYS = {
  "rabi.toml": `[crates.types]
    [crates.app]\ndependencies = ["types", "runtime"]\nlink = ["down"]
    [crates.runtime]\ndependencies = ["types"]
    [crates.down]\ndependencies = ["types", "unnamed"]\nlink = ["round"]
    [crates.round]\nlink = ["down"]
    [crates.unnamed]
    ${PROFILES}`,
  "types/src/lib.rs": `#[derive(Debug)] pub struct Wide { pub name: String, pub parts: [u64; 4] }
    pub struct Guard(pub &'static str);
    impl Drop for Guard { fn drop(&mut self) { println!("dropped {}", self.0) } }`,
  "unnamed/src/lib.rs": '#[no_mangle] pub extern "C" fn one() -> u8 { 1 }',
  "round/src/lib.rs":
    'extern "Rust" { static mut LEVEL: u8; } #[no_mangle] extern "C" fn peek() -> u8 { unsafe { LEVEL } }',
  "down/src/lib.rs": `use std::sync::atomic::AtomicU32;
    extern "C" { fn peek() -> u8; fn one() -> u8; }
    pub static CALLS: AtomicU32 = AtomicU32::new(0);
    pub static mut LEVEL: u8 = 1;
    pub fn level() -> u8 { unsafe { peek() * one() } }
    #[inline(always)] pub const fn tiny(x: u8) -> u8 { x + 1 }
    pub fn widen<'a>(name: &'a str, each: &dyn Fn(u64) -> u64) -> types::Wide {
      CALLS.fetch_add(1, std::sync::atomic::Ordering::SeqCst);
      types::Wide { name: name.into(), parts: [1, 2, 3, 4].map(each) }
    }
    pub fn explode() -> ! { let _guard = types::Guard("below"); panic!("from below") }
    mod inner { pub fn original() -> (f32, u128) { (0.5, 1 << 100) } pub fn globbed() -> Option<char> { Some('g') } }
    pub use inner::{original as renamed, *};`,
  "runtime/src/lib.rs": `extern "Rust" { fn hook(wide: types::Wide) -> usize; static TITLE: &'static str; }
    pub fn drive(wide: types::Wide) -> usize { let _guard = types::Guard(unsafe { TITLE }); unsafe { hook(wide) } }`,
  "app/src/main.rs": `use std::{panic::catch_unwind, sync::atomic::AtomicU32};
    mod calls { extern "Rust" {
      pub fn widen<'a>(name: &'a str, each: &dyn Fn(u64) -> u64) -> types::Wide;
      pub fn explode() -> !;
      pub fn renamed() -> (f32, u128);
      pub fn globbed() -> Option<char>;
      #[link_name = "tiny"] pub fn successor(x: u8) -> u8;
      pub fn level() -> u8;
      pub static CALLS: super::AtomicU32;
      pub static mut LEVEL: u8;
    } }
    pub static TITLE: &str = "between";
    pub fn hook(wide: types::Wide) -> usize { println!("{wide:?}"); unsafe { calls::explode() } }
    fn main() { unsafe {
      let caught = catch_unwind(|| runtime::drive(calls::widen("w", &|n| n * 2))).unwrap_err();
      calls::LEVEL = 9;
      println!("{:?} {:?} {}", caught.downcast_ref::<&str>(), calls::CALLS, calls::level());
      println!("{:?} {:?} {}", calls::renamed(), calls::globbed(), calls::successor(1));
    } }`,
};

test.each(["dev", "release", "thin", "fat"])(
  "Rust types, statics, re-exports and panics cross in both directions and round a cycle, in the %s profile",
  async (profile) => {
    expect((await new Project(BOTH_WAYS).run(["--profile", profile])).split("\n")).toEqual([
      'Wide { name: "w", parts: [2, 4, 6, 8] }',
      "dropped below",
      "dropped between",
      'Some("from below") 1 9',
      "(0.5, 1267650600228229401496703205376) Some('g') 2",
    ]);
  },
);

test("a program that is called up into keeps its modules, includes and file names, and is not touched", async () => {
  const files = {
    "rabi.toml": '[crates.runtime]\n[crates.app]\ndependencies = ["runtime"]',
    "runtime/src/lib.rs": 'extern "Rust" { fn hook() -> String; } pub fn go() -> String { unsafe { hook() } }',
    "app/note.txt": "noted",
    "app/src/part/mod.rs": 'pub fn hook() -> String { format!("{} {}", file!(), include_str!("../../note.txt")) }',
    "app/src/main.rs": `\ufeff#![forbid(unsafe_code)]\r\n#![deny(warnings)]\r\nmod part;\r\npub use part::hook;\r
      fn main() { println!("{} {}:{}", runtime::go(), file!(), line!()); } // no final newline`,
  };
  const project = new Project(files);
  expect(await project.run()).toBe("app/src/part/mod.rs noted app/src/main.rs:5");
  expect(fastGlob.sync("**", { cwd: project.root, dot: true, ignore: ["target"] }).sort()).toEqual(
    Object.keys(files).sort(),
  );
  for (const [name, text] of Object.entries(files)) expect(project.read(name)).toBe(text);

  project.write({ "app/note.txt": "edited" });
  expect(await project.run()).toContain("edited");
  project.write({ "app/src/part/mod.rs": "pub fn hook() -> String { 1 }" });
  expect(await project.fails()).toContain("--> app/src/part/mod.rs:1");
});

test("blocks and definitions count as the compiler sees them, and an unmangled symbol comes first", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[crates.callee]\n[crates.named]\nedition = "2024"',
    "callee/src/lib.rs": `macro_rules! define { ($($name:ident = $n:expr),*) => { $(pub fn $name() -> u8 { $n })* } }
      define!(by_macro = 1, r#match = 2, chosen = 0);
      #[cfg(windows)] pub fn by_cfg() -> u8 { 0 }
      #[cfg(not(windows))] pub fn by_cfg() -> u8 { 3 }`,
    "named/src/lib.rs": 'mod deep { #[unsafe(export_name = "chosen")] fn other() -> u8 { 4 } }',
    "app/src/main.rs": `macro_rules! declare { ($($name:ident)*) => { #[link(name = "callee")] extern "Rust" { $(fn $name() -> u8;)* } } }
      declare!(by_macro r#match);
      #[cfg(any())] extern "Rust" { fn absent(); }
      fn main() {
        #[link(name = "named")] unsafe extern "Rust" { safe fn by_cfg() -> u8; safe fn chosen() -> u8; }
        println!("{:?}", unsafe { [by_macro(), r#match(), by_cfg(), chosen()] });
      }`,
  });
  expect(await project.run()).toBe("[1, 2, 3, 4]");
});

test("two programs give one runtime their own definitions", async () => {
  const program = (n) => `pub fn hook() -> u8 { ${n} } fn main() { print!("{}", runtime::go()) }`;
  const project = new Project({
    "rabi.toml": '[crates.runtime]\n[crates.one]\ndependencies = ["runtime"]\n[crates.two]\ndependencies = ["runtime"]',
    "runtime/src/lib.rs": 'extern "Rust" { fn hook() -> u8; } pub fn go() -> u8 { unsafe { hook() } }',
    "one/src/main.rs": program(1),
    "two/src/main.rs": program(2),
  });
  await project.passes(["build", "--workspace"]);
  expect(await project.output(project.path("target/debug/one"))).toBe("1");
  expect(await project.output(project.path("target/debug/two"))).toBe("2");
});

test("a binding inside a library for C stays inside it", async () => {
  const project = new Project({
    "rabi.toml": '[crates.outer]\ntype = ["staticlib", "cdylib"]\nlink = ["inner"]\n[crates.inner]',
    "inner/src/lib.rs": "pub fn secret() -> Vec<i32> { vec![20, 22] }",
    "outer/src/lib.rs": `extern "Rust" { fn secret() -> Vec<i32>; }
      #[no_mangle] pub extern "C" fn answer() -> i32 { unsafe { secret() }.iter().sum() }`,
    "user.c":
      '#include <stdio.h>\nint secret(void) { return 0; } int answer(void); int main(void) { printf("%d", answer()); }',
  });
  await project.passes();
  expect(await exportsOf(project, "target/debug/libouter.so")).toEqual(["answer"]);
  expect(await runC(project, ["user.c", "target/debug/libouter.a"])).toBe("42");

  // Called up into, the staticlib has the forwarders among its own objects. A cdylib then passes on its exports.
  project.write({
    "rabi.toml": `[crates.outer]\ntype = "staticlib"\nlink = ["inner"]\n[crates.inner]
      [crates.wrapper]\ntype = "cdylib"\ndependencies = ["outer"]`,
    "wrapper/src/lib.rs": "",
    "inner/src/lib.rs": `extern "Rust" { fn up() -> i32; } pub static MORE: i32 = 22; pub fn secret() -> i32 { unsafe { up() } }`,
    "outer/src/lib.rs": `extern "Rust" { fn secret() -> i32; static MORE: i32; } pub fn up() -> i32 { 20 }
      #[no_mangle] pub extern "C" fn answer() -> i32 { unsafe { secret() + MORE } }`,
  });
  await project.passes();
  expect(await exportsOf(project, "target/debug/libwrapper.so")).toEqual(["answer"]);
  expect(await runC(project, ["user.c", "target/debug/libouter.a"])).toBe("42");
});

test("a name that libc has too binds, and std still reaches libc's", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["runtime"]\nlink = ["callee"]\n[crates.runtime]\n[crates.callee]',
    "callee/src/lib.rs": `pub fn log(x: f64) -> f64 { x + 100.0 } pub fn write(text: &str) -> usize { text.len() }
      #[allow(non_upper_case_globals)] pub static timezone: u8 = 4;`,
    "runtime/src/lib.rs": `extern "Rust" { fn read() -> String; #[link_name = "write"] fn put(text: &str) -> usize; }
      pub fn go() -> usize { unsafe { put(&read()) } }`,
    "app/src/main.rs": `extern "Rust" { fn log(x: f64) -> f64; static timezone: u8; } pub fn read() -> String { "abc".into() }
      fn main() { unsafe { print!("{} {} {} {timezone}", log(1.0), std::hint::black_box(1f64).ln(), runtime::go()) } }`,
  });
  expect(await project.run(["--release"])).toBe("101 0 3 4");

  // A function may not take the place of one in a library that `link-args` names.
  project.write({
    "rabi.toml": project.read("rabi.toml").replace("link =", 'link-args = ["-lstdc++"]\nlink ='),
    "app/src/main.rs": `mod calls { extern "Rust" { fn __cxa_throw(); } } pub fn __cxa_throw() {}
      pub fn read() -> String { String::new() } fn main() {}`,
  });
  expect(await project.fails(["build", "--release"])).toMatch(/`__cxa_throw` has the name of a symbol in libstdc/);

  // Neither of these declarations can be given another symbol.
  const calling = "fn main() { unsafe { log(1.0); } }";
  project.write({
    "app/src/main.rs": `macro_rules! declare { ($f:ident) => { extern "Rust" { fn $f(x: f64) -> f64; } } }
      declare!(log); pub fn read() -> String { String::new() } ${calling}`,
  });
  expect(await project.fails(["build", "--release"])).toMatch(/`log` has the name of a symbol in libm/);
  project.write({
    "app/src/calls.rs": 'extern "Rust" { pub fn log(x: f64) -> f64; }',
    "app/src/main.rs": `#[path = ${JSON.stringify(project.path("app/src/calls.rs"))}] mod calls; use calls::log;
      pub fn read() -> String { String::new() } ${calling}`,
  });
  expect(await project.fails(["build", "--release"])).toMatch(/calls\.rs[\s\S]*absolute path/);
});

test("lints do not see what a binding adds, and each link takes its own static", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\nedition = "2015"\ndependencies = ["runtime"]\nlink = ["chosen"]\n[crates.runtime]
      [crates.chosen]\nlints.rust.unsafe_code = "forbid"\n[crates.other]`,
    "chosen/src/lib.rs": '#![forbid(unused, unsafe_code)]\npub static\n  NAME: &str = "chosen";',
    "other/src/lib.rs": 'pub static NAME: &str = "other";',
    "runtime/src/lib.rs": `extern "Rust" { fn hook(name: &str); static NAME: &'static str; } pub fn go() { unsafe { hook(NAME) } }`,
    "app/src/main.rs": `#![deny(warnings, unused_qualifications)]
      #[deprecated] pub fn hook(name: &str) { print!("{}", name) } fn main() { runtime::go() }`,
  });
  expect(await project.run()).toBe("chosen");
  project.write({
    "chosen/src/lib.rs": 'pub static NAME: &str = ""; pub fn f() { unsafe { std::hint::unreachable_unchecked() } }',
  });
  expect(await project.fails()).toContain("usage of an `unsafe` block");
});

test("doctests call down, up, and into a dependency that no code names", async () => {
  const project = new Project({
    "rabi.toml": '[crates.top]\nlink = ["down"]\ndependencies = ["unnamed"]\n[crates.down]\n[crates.unnamed]',
    "unnamed/src/lib.rs": '#[no_mangle] pub extern "C" fn four() -> u8 { 4 }',
    "down/src/lib.rs": 'extern "Rust" { fn up() -> u8; } pub fn down() -> u8 { unsafe { up() * 10 } }',
    "top/src/lib.rs": `/// \`\`\`\n/// assert_eq!(top::all(), 14);\n/// \`\`\`
      pub fn all() -> u8 { unsafe { down() + four() } } pub fn up() -> u8 { 1 }
      extern "C" { fn four() -> u8; } extern "Rust" { fn down() -> u8; }`,
  });
  expect(await project.passes(["test", "-p", "top", "--doc"])).toContain("1 passed");
});

test("a library with a link of its own may call up, into what a macro unmangled", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\ndependencies = ["runtime", "attribute"]\n[crates.runtime]\ntype = ["lib", "cdylib"]
      [crates.attribute]\ntype = "proc-macro"`,
    // As with a downloaded macro, no text in the workspace shows the attribute.
    "attribute/src/lib.rs": `use proc_macro::TokenStream as Code;
      #[proc_macro_attribute] pub fn entry(_: Code, item: Code) -> Code { format!("#[no_{}] {item}", "mangle").parse().unwrap() }`,
    "runtime/src/lib.rs": 'extern "Rust" { fn hook(); } #[no_mangle] pub extern "C" fn go() { unsafe { hook() } }',
    "app/src/main.rs": '#[attribute::entry] pub fn hook() { print!("hooked") } fn main() { runtime::go() }',
  });
  await project.passes(["build", "--workspace"]);
  expect(await project.output(project.path("target/debug/app"))).toBe("hooked");
});

test("a static mut is not bound to a static in read-only memory", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nlink = ["callee"]\n[crates.callee]',
    "callee/src/lib.rs": "pub static LEVEL: u8 = 1;",
    "app/src/main.rs": 'extern "Rust" { static mut LEVEL: u8; } fn main() { unsafe { LEVEL = 2 } }',
  });
  const output = await project.fails();
  for (const part of ["`LEVEL`", "app/src/main.rs:1", "callee/src/lib.rs:1"]) expect(output).toContain(part);
});

test("no definition, or two, is an error that shows every place", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nlink = ["a", "b"]\n[crates.a]\n[crates.b]\n[crates.apart]',
    "app/src/main.rs": "mod calls;\nfn main() { unsafe { calls::start(1) } }",
    "app/src/calls.rs": '\n\nextern "Rust" { pub fn start(n: u8); }',
    "a/src/lib.rs": "",
    "b/src/lib.rs": "",
    "apart/src/lib.rs": "",
  });
  for (const [a, b, apart, ...expected] of [
    ["pub fn stert(_: u8) {}", "", "", "`stert`"],
    ["\nfn start(_: u8) {}", "", "", "a/src/lib.rs:2", "pub"],
    ["pub mod inner {\npub fn start(_: u8) {} }", "", "", "a/src/lib.rs:2", "root"],
    ["\npub fn start<T>(_: T) {}", "", "", "a/src/lib.rs:2", "generic"],
    ["", "", "pub fn start(_: u8) {}", "`apart`", "link"],
    ["pub fn start(_: u8) {}", "\npub fn start(_: u8) {}", "", "a/src/lib.rs:1", "b/src/lib.rs:2"],
    ["\npub fn start(_: String) {}", "", "", "a/src/lib.rs:2"],
  ]) {
    project.write({ "a/src/lib.rs": a, "b/src/lib.rs": b, "apart/src/lib.rs": apart });
    const output = await project.fails(["build", "-p", "app"]);
    for (const part of ["`start`", "app/src/calls.rs:3", ...expected]) expect.soft(output, a).toContain(part);
  }
  project.write({ "a/src/lib.rs": "" });
  expect(await project.fails(["check", "-p", "app"])).toContain("`start` has no definition");
});

test("one function under two crates' roots is one definition", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nlink = ["facade"]\n[crates.facade]\ndependencies = ["home"]\n[crates.home]',
    "home/src/lib.rs": "pub fn n() -> u8 { 7 }",
    "facade/src/lib.rs": "pub use home::n;",
    "app/src/main.rs": 'extern "Rust" { fn n() -> u8; } fn main() { print!("{}", unsafe { n() }) }',
  });
  expect(await project.run()).toBe("7");
});
