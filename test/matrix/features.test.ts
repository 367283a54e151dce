// What rabi generates, passes and reads differs with the release of Rust. The sources here are valid in all of them.

import { describe, expect, test } from "vitest";
import { startRegistry } from "../resolve/registry.js";
import { dynamicEntries, exportsOf, printing, runC, script } from "../support/tools.js";
import { chosenSetups } from "./setups.mjs";
import { projectWith, statusesOf } from "./support.js";

const HELLO = { "rabi.toml": "[crates.app]", "src/main.rs": 'fn main() { println!("hello"); }' };
const cargoPackage = (name, more = "") => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n${more}`;

const CALLING_UP = {
  "rabi.toml": '[crates.app]\ndependencies = ["runtime"]\nlink = ["plugin"]\n[crates.runtime]\n[crates.plugin]',
  "runtime/src/lib.rs": `extern "Rust" { fn answer() -> u32; fn name() -> String; static BASE: u32; }
    pub fn describe() -> String { unsafe { format!("{} {}", name(), BASE + answer()) } }`,
  "plugin/src/lib.rs": 'pub static BASE: u32 = 40; pub fn name() -> String { "plugin".into() }',
  "app/src/main.rs": 'pub fn answer() -> u32 { 2 } fn main() { println!("{}", runtime::describe()); }',
};

const GEOMETRY = {
  "rabi.toml":
    '[crates.geo]\nversion = "1.2.0"\ntype = ["lib", "staticlib", "cdylib"]\nheader = true\nsources = ["*.c"]',
  "twice.c": "int twice(int n) { return 2 * n; }",
  "src/lib.rs": `extern "C" { fn twice(n: i32) -> i32; }
    pub const SIDES: u32 = 4;
    #[repr(C)] pub struct Rect { pub filled: bool, pub width: i32, pub height: i32 }
    pub enum Shape { None, Dot(u8), Box(Rect) }
    /// \`\`\`
    /// assert_eq!(geo::geo_outline(&geo::Rect { filled: false, width: 1, height: 2 }), 6);
    /// \`\`\`
    #[no_mangle] pub extern "C" fn geo_outline(rect: &Rect) -> i32 { unsafe { twice(rect.width + rect.height) } }`,
  "../user.c": `#include <stdio.h>
    #include <geo.h>
    int main(void) { Rect rect = { true, 3, 4 }; printf("%d %d", geo_outline(&rect), (int)SIDES); }`,
};

describe.each(chosenSetups().filter(({ rust }) => rust))("with $name", (setup) => {
  test('`extern "Rust"` binds to plain functions and statics, also under LTO', async () => {
    const project = projectWith(setup, CALLING_UP);
    expect(await project.run()).toBe("plugin 42");
    expect(await statusesOf(project)).toMatchObject({ answer: "ok", name: "ok", BASE: "ok" });
    expect(await project.run(["--release"], { env: { CARGO_PROFILE_RELEASE_LTO: "thin" } })).toBe("plugin 42");
  });

  test("a library for C has its header and only its exports, and can be inspected", async () => {
    const project = projectWith(setup, GEOMETRY);
    await project.passes(["build"]);
    expect(await exportsOf(project, "target/debug/libgeo.so")).toEqual(["geo_outline"]);
    expect(await runC(project, ["../user.c", "-Itarget/debug/include", "target/debug/libgeo.a"])).toBe("14 4");
    expect(await project.passes(["test", "--doc"])).toContain("1 passed");
    expect(await project.passes(["emit", "asm", "geo_outline"])).toContain("twice");
    expect(await project.passes(["emit", "mir", "geo_outline"])).toMatch(/fn \S*geo_outline[\s\S]*twice/);
    const layout = JSON.parse((await project.rabi(["layout", "Shape", "--json"])).stdout);
    expect(layout).toMatchObject({ size: 12, align: 4, tag: { niche: true } });

    await project.passes(["abi", "--save", "saved.json"]);
    project.write({ "src/lib.rs": GEOMETRY["src/lib.rs"].replace("filled: bool,", "filled: bool, pub depth: i64,") });
    expect(await project.fails(["abi", "--against", "saved.json"])).toContain("Rect");
  });

  test("a script, a macro, lints and a runner do what they do under this release's cargo", async () => {
    const lints = `[lints.rust]\nunused_variables = "deny"\nunexpected_cfgs = { level = "warn", check-cfg = ["cfg(made)"] }`;
    const project = projectWith(setup, {
      "Cargo.toml": cargoPackage("app", `[dependencies]\nseven = { path = "seven" }\n${lints}\n[features]\nlax = []`),
      "build.rs": 'fn main() { println!("cargo:rustc-cfg=made"); println!("cargo:rustc-env=WORD=script"); }',
      "src/lib.rs": `//! \`\`\`\n//! assert_eq!(app::SEVEN, 7);\n//! \`\`\`
        #[cfg(made)] pub const SEVEN: u8 = seven::seven!();
        #[cfg(feature = "lax")] pub fn lax(unused: u8) {}`,
      "src/main.rs": 'fn main() { println!("{} {}", env!("WORD"), app::SEVEN); }',
      "seven/Cargo.toml": cargoPackage("seven", "[lib]\nproc-macro = true"),
      "seven/src/lib.rs":
        'use proc_macro::TokenStream; #[proc_macro] pub fn seven(_: TokenStream) -> TokenStream { "7".parse().unwrap() }',
    });
    const runner = script(project, "runner", `echo ran >>'${project.path("runs")}'; exec "$@"`);
    project.write({ ".cargo/config.toml": `[target.'cfg(all())']\nrunner = "${runner}"` });
    const outcomeOf = async (start, folder) => {
      const ask = (...args) => start([...args, "--target-dir", folder]);
      const printed = (await ask("run", "--release")).stdout;
      const sections = await project.output("readelf", ["--sections", `${folder}/release/app`]);
      project.write({ runs: "" });
      const verdict = (await ask("test", "--doc")).stdout.match(/^test result: .* failed/m)?.[0];
      const isStrict = (await ask("check", "--features", "lax")).failed;
      return { printed, hasDebugInfo: sections.includes(".debug_info"), verdict, runs: project.read("runs"), isStrict };
    };
    const cargos = await outcomeOf((args) => project.start("cargo", args), "by-cargo");
    expect(cargos).toMatchObject({ printed: "script 7", verdict: "test result: ok. 1 passed; 0 failed" });
    expect(await outcomeOf((args) => project.rabi(args), "by-rabi")).toEqual(cargos);
  });

  test("published crates with C, a script and a macro give what they give under this release's cargo", async () => {
    const pinned = { "miniz-sys": "0.1.12", libc: "0.2.150", cc: "1.0.83", paste: "1.0.14" };
    const dependencies = Object.entries(pinned).map(([name, version]) => `${name} = "=${version}"`);
    const project = projectWith(setup, {
      "Cargo.toml": cargoPackage("app", `[dependencies]\n${dependencies.join("\n")}`),
      "src/main.rs": 'fn main() { println!("{}", paste::paste!(unsafe { miniz_sys::[<mz_ crc32>](0, &97, 1) })); }',
    });
    expect(await project.run()).toBe("3904355907");
    expect(await project.output("cargo", ["run", "--locked"])).toBe("3904355907");
    expect(await statusesOf(project, ["--deps"])).toMatchObject({ mz_crc32: "ok" });
  });

  test("add and update work through this release's cargo", async () => {
    const registry = await startRegistry();
    for (const version of ["1.0.0", "1.1.0"]) registry.publish("number", version);
    const project = projectWith(setup, { ...HELLO, "src/main.rs": printing("number::VERSION") });
    Object.assign(project.env, registry.env);
    await project.passes(["add", "number@1"]);
    await project.passes(["update", "number", "--precise", "1.0.0"]);
    expect(await project.run()).toBe('"1.0.0"');
    await project.passes(["update", "number", "--recursive"]);
    expect(await project.run()).toBe('"1.1.0"');
  });

  test("a program with no runtime starts by itself", async () => {
    const project = projectWith(setup, {
      "rabi.toml": '[crates.app]\nruntime = "none"\nsources = ["*.c"]',
      "leave.c": 'void leave(long status) { __asm__ volatile("syscall" : : "a"(60), "D"(status)); }',
      "src/main.rs": `#![no_std] #![no_main]
        extern "C" { fn leave(status: i64); }
        #[panic_handler] fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }
        #[no_mangle] extern "C" fn _start() { unsafe { leave(core::hint::black_box([7; 99])[98]) } }`,
    });
    expect((await project.rabi(["run"])).exitCode).toBe(7);
  });

  test("a no_std library keeps its panic handler to itself", async () => {
    const project = projectWith(setup, {
      "rabi.toml": '[crates.app]\ndependencies = ["bare"]\n[crates.bare]\ntype = "staticlib"',
      "bare/src/lib.rs": `#![no_std] #[panic_handler] fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }
        #[no_mangle] pub extern "C" fn share(n: i32) -> i32 { 60 / n }`,
      "app/src/main.rs": printing("share(6)", "fn share(n: i32) -> i32;"),
    });
    expect(await project.run()).toBe("10");
  });

  test("a program finds the shared standard library by itself", async () => {
    const project = projectWith(setup, HELLO);
    await project.passes(["build"], { env: { RUSTFLAGS: "-Cprefer-dynamic" } });
    expect(await dynamicEntries(project, "target/debug/app", "NEEDED")).toContainEqual(
      expect.stringMatching(/^libstd/),
    );
    expect(await project.output("target/debug/app")).toBe("hello");
  });

  test("a static library shares g++'s inline variables with the program", async () => {
    const shared = "inline int count = 0;\n";
    const project = projectWith(setup, {
      "rabi.toml": '[crates.part]\ntype = "staticlib"\nsources = ["bump.cpp"]\ncflags = ["-std=c++17"]',
      "bump.cpp": `${shared}extern "C" void bump() { count++; }`,
      "src/lib.rs": 'extern "C" { fn bump(); } #[no_mangle] pub extern "C" fn go() { unsafe { bump() } }',
      "user.cpp": `#include <cstdio>\n${shared}extern "C" void go();\nint main() { go(); std::printf("%d", count); }`,
    });
    await project.passes(["build"], { env: { CXX: "g++" } });
    expect(await runC(project, ["-std=c++17", "user.cpp", "target/debug/libpart.a"])).toBe("1");
  });

  test("static libraries with LTO keep their standard libraries to themselves", async () => {
    const dividing = (name) => `#[no_mangle] pub extern "C" fn ${name}(n: i32) -> i32 { 60 / n }`;
    const project = projectWith(setup, {
      "Cargo.toml": '[workspace]\nmembers = ["a", "b"]\nresolver = "2"\n[profile.dev]\nlto = "thin"',
      "a/Cargo.toml": cargoPackage("a", '[lib]\ncrate-type = ["staticlib"]'),
      "b/Cargo.toml": cargoPackage("b", '[lib]\ncrate-type = ["staticlib"]\n[package.metadata.rabi]'),
      "a/src/lib.rs": dividing("a"),
      "b/src/lib.rs": dividing("b"),
      "user.c": '#include <stdio.h>\nint a(int), b(int);\nint main(void) { printf("%d", a(2) + b(5)); }',
    });
    await project.passes(["build"]);
    for (const name of ["a", "b"]) {
      const defined = await project.output("llvm-nm", ["--extern-only", "--defined-only", `target/debug/lib${name}.a`]);
      expect(defined).not.toMatch(/ rust_panic$/m);
    }
    expect(await runC(project, ["user.c", "target/debug/liba.a", "target/debug/libb.a"])).toBe("42");
  });

  test("--relink compiles only the edited crate", async () => {
    const project = projectWith(setup, {
      "rabi.toml": '[crates.app]\ndependencies = ["low"]\n[crates.low]',
      "low/src/lib.rs": "#[inline(never)] pub fn value() -> u32 { 1 }",
      "app/src/main.rs": 'fn main() { println!("{}", low::value()); }',
    });
    expect(await project.run(["--relink"])).toBe("1");
    project.write({ "low/src/lib.rs": project.read("low/src/lib.rs").replace("1", "2") });
    const { stdout, stderr } = await project.rabi(["run", "--relink"]);
    expect(stdout).toBe("2");
    expect(stderr.match(/Compiling \w+/g)).toEqual(["Compiling low"]);
  });

  test("check, clippy and doc read the crate", async () => {
    const project = projectWith(setup, { ...HELLO, "src/main.rs": "/// Greets.\nfn main() { let _ = 1 == 1; }" });
    await project.passes(["check"]);
    if (!setup.nightly) expect(await project.fails(["clippy"])).toContain("eq_op");
    await project.passes(["doc"]);
    expect(project.read("target/doc/app/fn.main.html")).toContain("Greets.");
  });

  test("a link is the same in every build, and is replayed without a compile", async () => {
    const project = projectWith(setup, { ...HELLO, "rabi.toml": '[crates.app]\nsources = ["*.c"]', "a.c": "int a;" });
    expect(await project.passes(["build", "--verify"])).not.toContain("differ");
    project.write({ "a.c": "int b;" });
    const { stdout, stderr } = await project.rabi(["run"]);
    expect(stdout).toBe("hello");
    expect(stderr.match(/Compiling \S+/g)).toEqual(["Compiling a.c"]);
  });
});
