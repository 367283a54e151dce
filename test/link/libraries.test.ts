import { renameSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { directing, dynamicEntries, printing, sharedLibrary } from "../support/tools.js";

const returning = (name, value) => `int ${name}(void) { return ${value}; }`;
const calling = (attribute) => printing("n()", "fn n() -> i32;", attribute);
const NO_LOADER_PATH = { env: { LD_LIBRARY_PATH: undefined } };

test("the first place wins: the workspace, search paths, pkg-config, then the linker's folders", async () => {
  const project = new Project({
    "app/src/main.rs": calling('#[link(name = "pick")]'),
    "pick/pick.c": returning("n", 1),
  });
  await project.archive("searched/libpick.a", returning("n", 2));
  await project.archive("config ured/libother.a", returning("n", 3));
  await project.archive("system/libpick.a", returning("n", 4));
  const describe = (libs) => ({ "pc/pick-2.pc": `Name: pick\nDescription: d\nVersion: 2\nLibs: ${libs}\n` });
  project.write(describe(`-L"${project.path("config ured")}" -lother`));
  Object.assign(project.env, { PKG_CONFIG_PATH: project.path("pc"), LIBRARY_PATH: project.path("system") });
  const runWith = (tables) => {
    project.write({ "rabi.toml": `[crates.app]\n${tables}` });
    return project.run();
  };
  const native = '[native.pick]\npkg-config = "pick-2"\n';
  const crate = '[crates.pick]\nsources = ["*.c"]';
  expect(await runWith(crate)).toBe("1");
  // A `[native]` table says that the name does not mean the crate.
  expect(await runWith(`${native}search = ["searched"]\n${crate}`)).toBe("2");
  expect(await runWith(native)).toBe("3");
  project.write(describe(`-L${project.path("searched")} -lpick`));
  expect(await project.run()).toBe("2");
  expect(await runWith("")).toBe("4");
});

test("kind, modifiers and any platform's spelling choose the file", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\n${["both", "forced", "spelt", "exact", "whole"]
      .map((name) => `[native.${name}]\nsearch = ["lib"]\n`)
      .join("")}[native.renamed]\nsearch = ["lib"]\nkind = "static"\ntarget.'cfg(unix)' = { name = "real-1.0" }
      [native."exact.bin"]\nsearch = ["lib"]`,
    "src/main.rs": `#[link(name = "forced", kind = "static")] extern "C" { fn forced() -> i32; }
      #[link(name = "libspelt.dylib")] extern "C" { fn spelt() -> i32; }
      #[link(name = "exact.bin", kind = "static", modifiers = "+verbatim")] extern "C" { fn exact() -> i32; }
      #[link(name = "whole", kind = "static", modifiers = "+whole-archive")] extern "C" {}
      #[link(name = "renamed")] extern "C" { fn renamed() -> i32; }
      #[cfg_attr(target_os = "macos", link(name = "CoreFoundation", kind = "framework"))]
      #[cfg_attr(windows, link(name = "kernel32", kind = "raw-dylib"))] extern "C" {}
      macro_rules! library { ($name:literal $item:ident) => { #[link(name = $name)] extern "C" { fn $item() -> i32; } } }
      library!("both" both);
      ${printing("[both(), forced(), spelt(), exact(), renamed()]")}`,
  });
  for (const [file, name] of [
    ["both", "both"],
    ["forced", "forced"],
    ["real-1.0", "renamed"],
  ]) {
    await project.archive(`lib/lib${file}.a`, returning(name, 1));
    await sharedLibrary(project, `lib/lib${file}.so`, returning(name, 2));
  }
  await sharedLibrary(project, "lib/libspelt.so", returning("spelt", 3));
  await project.archive("lib/exact.bin", returning("exact", 4));
  await project.archive(
    "lib/libwhole.a",
    '#include <stdio.h>\n__attribute__((constructor)) static void f(void) { dprintf(1, "whole "); }',
  );
  await project.passes();
  expect(await project.output(project.path("target/debug/app"), [], NO_LOADER_PATH)).toBe("whole [2, 1, 3, 4, 1]");
});

test("archives may need each other, and a changed one relinks with no compile", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["sys"]\n[crates.sys]\n[native.ping]\nsearch = ["lib"]',
    "sys/src/lib.rs": '#[link(name = "ping", kind = "static")] extern "C" { pub fn ping() -> i32; }',
    "app/src/main.rs": printing("sys::ping()"),
  });
  project.write({
    "app/build.rs": directing(`cargo::rustc-link-search=${project.path("lib")}`, "cargo::rustc-link-lib=static=pong"),
  });
  const makePing = async (last) => {
    project.write({
      "../first.c": `int pong(void); ${returning("ping", "pong() + 1")}`,
      "../last.c": returning("last", last),
    });
    await project.output("cc", ["-fPIC", "-c", "first.c", "last.c"], { cwd: ".." });
    await project.output("ar", ["rcs", "lib/libping.a", "../first.o", "../last.o"]);
  };
  await project.archive("lib/libpong.a", `int last(void); ${returning("pong", "last() + 10")}`);
  await makePing(100);
  const compiled = project.spyOnRustc();
  expect(await project.run()).toBe("111");
  compiled();
  await makePing(200);
  expect(await project.run()).toBe("211");
  expect(compiled()).toEqual([]);
});

test("a library that appears earlier in the search takes over", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.x]\nsearch = ["early", "late"]',
    "src/main.rs": calling('#[link(name = "x")]'),
    "early/.keep": "",
  });
  await project.archive("late/libx.a", returning("n", 1));
  expect(await project.run()).toBe("1");
  await project.archive("early/libx.a", returning("n", 2));
  expect(await project.run()).toBe("2");
});

test("programs and build scripts load shared libraries with no loader variable, also after a move", async () => {
  const project = new Project(
    {
      "rabi.toml": `[crates.app]\ndependencies = ["upper"]\nbuild-dependencies = ["sys"]\n[crates.sys]
        [crates.upper]\ntype = "cdylib"\nversion = "0.3.1"\ndependencies = ["lower", "sys"]
        [crates.lower]\ntype = "cdylib"\nversion = "4.0.0"
        [native.private]\nsearch = ["opt, ours/lib"]`,
      "sys/src/lib.rs": '#[link(name = "private")] extern "C" { pub fn private() -> i32; }',
      "lower/src/lib.rs": '#[no_mangle] pub extern "C" fn lower() -> i32 { 1 }',
      "upper/src/lib.rs": `extern "C" { fn lower() -> i32; }
        #[no_mangle] pub extern "C" fn upper() -> i32 { unsafe { lower() + sys::private() } }`,
      "app/build.rs": 'fn main() { println!("cargo::rustc-env=SEEN={}", unsafe { sys::private() }); }',
      "app/src/main.rs": printing('(env!("SEEN"), upper())', "fn upper() -> i32;"),
    },
    NO_LOADER_PATH,
  );
  await sharedLibrary(project, "opt, ours/lib/libprivate.so", returning("private", 30));
  await project.passes();
  expect(await dynamicEntries(project, "target/debug/app", "NEEDED")).toContain("libupper.so.0.3");
  const moved = path.join(project.scratch, "moved");
  renameSync(project.path("target/debug"), moved);
  expect(await project.output(path.join(moved, "app"), [], { cwd: "/" })).toBe('("30", 31)');
});

test("a shared library that a build script makes is found at run time", async () => {
  const project = new Project(
    {
      "rabi.toml": "[crates.app]",
      "made.c": returning("n", 8),
      "build.rs": `fn main() {
        let out = std::env::var("OUT_DIR").unwrap();
        std::process::Command::new("cc").args(["-shared", "-fPIC", "made.c", "-o", &format!("{out}/libmade.so")]).status().unwrap();
        println!("cargo::rustc-link-search=native={out}\\ncargo::rustc-link-lib=dylib=alias:made");
      }`,
      "src/main.rs": calling('#[link(name = "alias")]'),
    },
    NO_LOADER_PATH,
  );
  await project.passes();
  renameSync(project.path("target/debug"), project.path("moved"));
  expect(await project.output(project.path("moved/app"))).toBe("8");
});

test("a system library can be linked statically", async () => {
  const project = Project.fromFixture("native-libraries");
  project.write({ "rabi.toml": `${project.read("rabi.toml")}kind = "static"\n` });
  expect(await project.run()).toContain("4 bits set");
  expect((await dynamicEntries(project, "target/debug/app", "NEEDED")).join()).not.toContain("gmp");
});

test("a library crate's `#[link]` is resolved like the program's own", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\ndependencies = ["middle"]\n[crates.middle]\n[crates.shared]\ntype = "cdylib"\n[crates.m]
[native.alias]\nname = "real"\nsearch = ["lib"]`,
    "app/src/main.rs": 'fn main() { println!("{} {}", middle::sum(), (std::env::args().count() as f64).ln()); }',
    "middle/src/lib.rs": `#[link(name = "shared.dll")] #[link(name = "m", kind = "static")] #[link(name = "alias")]
extern "C" { fn one() -> i32; fn two() -> i32; fn four() -> i32; }
pub fn sum() -> i32 { unsafe { one() + two() + four() } }`,
    "shared/src/lib.rs": '#[no_mangle] pub extern "C" fn one() -> i32 { 1 }',
    "m/src/lib.rs": '#[no_mangle] pub extern "C" fn two() -> i32 { 2 }',
  });
  await project.archive("lib/libreal.a", "int four(void) { return 4; }");
  expect(await project.run()).toBe("7 0");
});

test("what a build script and a macro load, and a thin archive's members, are inputs", async () => {
  const loaded = '#[link(name = "loaded")] extern "C" { fn loaded() -> i32; }';
  const project = new Project({
    "rabi.toml": `[crates.app]\ndependencies = ["asking", "scripted"]\n[crates.asking]\ntype = "proc-macro"\n[crates.scripted]
      [native.loaded]\nsearch = ["lib"]\n[native.thin]\nsearch = ["lib"]`,
    "asking/src/lib.rs": `${loaded} use proc_macro::TokenStream as Code;
      #[proc_macro] pub fn ask(_: Code) -> Code { unsafe { loaded() }.to_string().parse().unwrap() }`,
    "scripted/build.rs": `${loaded} fn main() { println!("cargo::rustc-env=N={}", unsafe { loaded() }) }`,
    "scripted/src/lib.rs": 'pub const N: &str = env!("N");',
    "app/src/main.rs": printing("(asking::ask!(), thin())", "fn thin() -> i32;", '#[link(name = "thin")]'),
  });
  const provide = async (n) => {
    await sharedLibrary(project, "lib/libloaded.so", `int loaded(void) { return ${n}; }`);
    await project.output("cc", ["-xc", "-c", "-", "-o", "lib/thin.o"], { input: `int thin(void) { return ${n}; }` });
  };
  const scripted = async () => (await project.passes(["build", "--message-format", "json"])).match(/\["N","(\d)"\]/)[1];
  await provide(1);
  await project.output("ar", ["rcT", "libthin.a", "thin.o"], { cwd: "lib" });
  expect([await project.run(["--abi", "off"]), await scripted()]).toEqual(["(1, 1)", "1"]);
  await provide(2);
  expect([await project.run(["--abi", "off"]), await scripted()]).toEqual(["(2, 2)", "2"]);
});

test("a `-l` with its name in the next word brings pkg-config's flags, and is checked", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]
      sources = ["*.c"]
      link-args = ["-l", "pick"]
      [native.pick]
      pkg-config = "pick"`,
    "app/own.c": "int own(void) { return FROM_PKG_CONFIG; }",
    "app/src/main.rs": printing("own() + n()", "fn own() -> i32; fn n() -> i32;"),
  });
  await project.archive("lib/libpick.a", returning("n", 2));
  project.write({
    "pc/pick.pc": `Name: pick\nDescription: d\nVersion: 1\nLibs: -L${project.path("lib")} -lpick\nCflags: -DFROM_PKG_CONFIG=40\n`,
  });
  project.env.PKG_CONFIG_PATH = project.path("pc");
  expect(await project.run()).toBe("42");
  expect((await project.rabi(["abi"])).stdout).toContain("libpick.a has no debug information");
});
