// Which code ends up in the product of a plain Cargo package.

import { symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries, sharedLibrary } from "../support/tools.js";
import {
  cargoManifest,
  compilingScript,
  expectPrinted,
  expectUnderBoth,
  PRINTS_N,
  pathDependencies,
  script,
} from "./support.js";

const returning = (value) => `int n(void) { return ${value}; }`;
const CALLS_N = 'extern "C" { fn n() -> i32; } pub fn get() -> i32 { unsafe { n() } }';

test("folders are searched in cargo's order: the flags', the package's own, then its dependencies' by name", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest(
      "app",
      '[dependencies]\nfirst = { package = "zeta", path = "zeta" }\nlast = { package = "alpha", path = "alpha" }',
    ),
    "src/main.rs": 'fn main() { println!("{}", first::get()); }',
    "zeta/Cargo.toml": cargoManifest("zeta"),
    "zeta/build.rs": script("rustc-link-search={here}/lib", "rustc-link-lib=kit"),
    "zeta/src/lib.rs": CALLS_N,
    "alpha/Cargo.toml": cargoManifest("alpha"),
    "alpha/build.rs": script("rustc-link-search={here}/lib"),
    "alpha/src/lib.rs": "",
  });
  for (const [value, folder] of ["zeta/lib", "alpha/lib", "lib", "flagged"].entries())
    await project.archive(`${folder}/libkit.a`, returning(value));
  await expectPrinted(project, "1");
  project.write({ "build.rs": script("rustc-link-search={here}/lib") });
  await expectPrinted(project, "2");
  await expectPrinted(project, "3", { env: { RUSTFLAGS: "-Lflagged" } });
});

test("a local rlib holds its C, and an edit of that C reaches the program", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("part"),
    "build.rs": compilingScript("n.c"),
    "n.c": returning(6),
    "src/lib.rs": CALLS_N,
    "src/main.rs": 'fn main() { println!("{}", part::get()); }',
  });
  await expectUnderBoth(project, ["part.o"], async (tool) => {
    await tool(["build"]);
    return (await project.output("ar", ["t", "target/debug/libpart.rlib"])).match(/^part\.o$/gm);
  });
  project.write({ "n.c": returning(7) });
  expect(await project.run()).toBe("7");
});

test("a changed archive that a `#[link]` bundles is bundled again", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("part"),
    "src/lib.rs": `#[link(name = "kit", kind = "static")] ${CALLS_N}`,
    "src/main.rs": 'fn main() { println!("{}", part::get()); }',
  });
  const env = { RUSTFLAGS: "-L native=lib" };
  await project.archive("lib/libkit.a", returning(1));
  await expectPrinted(project, "1", { env });
  await project.archive("lib/libkit.a", returning(2));
  expect(await project.run([], { env })).toBe("2");
});

const HOOKED = {
  "Cargo.toml": cargoManifest("app", pathDependencies("rt")),
  "rt/Cargo.toml": cargoManifest("rt"),
  "rt/src/lib.rs": `extern "Rust" { fn hook() -> i32; }
    #[no_mangle] pub fn usual() -> i32 { 4 }
    pub fn start() -> i32 { unsafe { hook() } }`,
  "src/main.rs": 'pub fn hook() -> i32 { 9 } fn main() { println!("{} {}", rt::start(), hook()); }',
};

test.each([
  [
    "a linker script that another includes",
    {
      "build.rs": script("rustc-link-search={here}/ld", "rustc-link-arg={here}/top.x"),
      "top.x": "INCLUDE defaults.x",
      "ld/defaults.x": "EXTERN(usual); PROVIDE(hook = usual);",
    },
  ],
  [
    "`--defsym` among the flags",
    { ".cargo/config.toml": '[target."cfg(unix)"]\nrustflags = ["-Clink-arg=-Wl,--defsym=hook=usual"]' },
  ],
  [
    "the program's own assembly",
    { "src/main.rs": `${HOOKED["src/main.rs"]} core::arch::global_asm!(".globl hook", "hook: jmp usual");` },
  ],
])('a plain function does not serve `extern "Rust"` in the place of %s', async (_, files) => {
  await expectPrinted({ ...HOOKED, ...files }, "4 9");
});

test('a plain function or static serves `extern "Rust"` where cargo\'s link fails', async () => {
  const project = new Project({
    ...HOOKED,
    "build.rs": script("rustc-link-arg=-Wl,-z,now"),
    "rt/src/lib.rs": `${HOOKED["rt/src/lib.rs"]} pub static LEVEL: i32 = 3;`,
    "src/main.rs": `extern "Rust" { static LEVEL: i32; } pub fn hook() -> i32 { unsafe { LEVEL } }
      fn main() { println!("{}", rt::start()); }`,
  });
  expect((await project.start("cargo", ["build"])).all).toContain("undefined symbol");
  expect(await project.run()).toBe("3");
});

test("a declaration with a name of the C library's means the C library's", async () => {
  const main = `mod c { extern "Rust" { pub fn getpid() -> i32; } } pub fn getpid() -> i32 { -1 }
    fn main() { println!("{} {}", unsafe { c::getpid() } > 0, getpid()); }`;
  await expectPrinted({ "Cargo.toml": cargoManifest("app"), "src/main.rs": main }, "true -1");
});

test("two plain functions of a declared name are no fault while nothing calls the declaration", async () => {
  const main = 'extern "Rust" { pub fn usual2(); } pub fn usual2_user() {} fn main() { a::usual2(); b::usual2(); }';
  const library = (name) => ({
    [`${name}/Cargo.toml`]: cargoManifest(name),
    [`${name}/src/lib.rs`]: `pub fn usual2() { print!("${name}"); }`,
  });
  const manifest = cargoManifest("app", pathDependencies("a", "b"));
  await expectPrinted({ "Cargo.toml": manifest, "src/main.rs": main, ...library("a"), ...library("b") }, "ab");
});

test("a plug-in leaves functions and statics to its host", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("plug", `[lib]\ncrate-type = ["cdylib"]\n${pathDependencies("api")}`),
    "src/lib.rs": '#[no_mangle] pub extern "C" fn go() -> i32 { api::level() + api::base() }',
    "api/Cargo.toml": cargoManifest("api"),
    "api/src/lib.rs": `mod host { extern "Rust" { pub fn level() -> i32; pub static BASE: i32; } }
      pub static BASE: i32 = 100;
      pub fn base() -> i32 { unsafe { host::BASE } }
      pub fn level() -> i32 { unsafe { host::level() } }`,
    "host.c": "int go(void), BASE = 10; int level(void) { return 4; } int main(void) { return go(); }",
  });
  await expectUnderBoth(project, 14, async (tool) => {
    await tool(["build"]);
    await project.output("cc", ["host.c", "target/debug/libplug.so", "-o", "host"]);
    return (await project.start("./host")).exitCode;
  });
});

const UNNAMED = {
  "Cargo.toml": cargoManifest("app", pathDependencies("extra")),
  "extra/Cargo.toml": cargoManifest("extra"),
  "extra/src/lib.rs": `#[no_mangle] pub extern "C" fn n() -> i32 { 8 }
    #[no_mangle] pub extern "C" fn getpid() -> i32 { -1 }
    extern "C" fn early() { print!("early "); }
    #[used] #[link_section = ".init_array"] static EARLY: extern "C" fn() = early;`,
};

test("a dependency that no code names stays out, unless the link would fail without it", async () => {
  const main = 'extern "C" { fn getpid() -> i32; } fn main() { println!("{}", unsafe { getpid() } > 0); }';
  const project = new Project({ ...UNNAMED, "src/main.rs": main });
  await expectPrinted(project, "true");
  project.write({ "src/main.rs": PRINTS_N });
  expect(await project.run()).toBe("early 8");
});

test.each([
  ["a Cargo package has no run path", "", []],
  ["rabi's own run path yields", "[package.metadata.rabi]", [expect.stringContaining("stubs")]],
])("a stub for the link does not win over the loader's path: %s", async (_, table, runPaths) => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app", table),
    "build.rs": script("rustc-link-search={here}/../stubs", "rustc-link-lib=drv"),
    "src/main.rs": PRINTS_N,
  });
  await sharedLibrary(project, "../stubs/libdrv.so", returning(0), ["-Wl,-soname,libdrv.so.1"]);
  symlinkSync("libdrv.so", project.path("../stubs/libdrv.so.1"));
  await sharedLibrary(project, "../real/libdrv.so.1", returning(7));
  await project.passes();
  const env = { LD_LIBRARY_PATH: project.path("../real") };
  expect(await project.output("target/debug/app", [], { env })).toBe("7");
  expect(await dynamicEntries(project, "target/debug/app", "R(?:UN)?PATH")).toEqual(runPaths);
});

test("`no_std` unwinds where a dependency has the personality", async () => {
  const project = new Project(
    {
      "Cargo.toml": cargoManifest("app", pathDependencies("rt")),
      "rt/Cargo.toml": cargoManifest("rt"),
      "rt/src/lib.rs": `#![no_std] #![feature(lang_items)] #![allow(internal_features)]
        #[panic_handler] fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }
        #[lang = "eh_personality"] extern "C" fn personality() {}
        #[link(name = "c")] #[link(name = "gcc_s")] extern "C" {}`,
      "src/main.rs": `#![no_std] #![no_main] use rt as _;
        #[no_mangle] extern "C" fn main() -> i32 { cfg!(panic = "unwind") as i32 + 6 }`,
    },
    { env: { RUSTC_BOOTSTRAP: "1" } },
  );
  await expectUnderBoth(project, 7, async (tool) => {
    await tool(["build"]);
    return (await project.start("target/debug/app")).exitCode;
  });
});

test("a `no_std` library needs no more libraries than under cargo", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("tiny", '[lib]\ncrate-type = ["cdylib"]\n[profile.dev]\npanic = "abort"'),
    "src/lib.rs": `#![no_std] #[panic_handler] fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }
      extern "C" { fn getpid() -> i32; } #[no_mangle] pub extern "C" fn go() -> i32 { unsafe { getpid() } }`,
  });
  await expectUnderBoth(project, [], async (tool) => {
    await tool(["build"]);
    return dynamicEntries(project, "target/debug/libtiny.so", "NEEDED");
  });
});
