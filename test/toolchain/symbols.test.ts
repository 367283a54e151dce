import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { exportsOf, runC, sharedLibrary } from "../support/tools.js";
import { cargoManifest, compilingScript, LOADER, PRINTS_N } from "./support.js";

const WEAK = "__attribute__((weak)) int handler(void) { return 0; } int n(void) { return handler(); }";

test("a script's OUT_DIR is searched before the folders that it and others name earlier", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nsys = { path = "sys" }'),
    "build.rs": 'fn main() { println!("cargo:rustc-link-search=system\\ncargo:rustc-link-lib=static=sys_c"); }',
    "src/main.rs": PRINTS_N,
    "sys/Cargo.toml": cargoManifest("sys"),
    "sys/build.rs": compilingScript("a.c").replace("\\ncargo:rustc-link-lib=static={name}_c", ""),
    "sys/a.c": "int n(void) { return 2; }",
    "sys/src/lib.rs": "",
  });
  await project.archive("system/libsys_c.a", "int n(void) { return 1; }");
  expect(await project.run()).toBe("2");
});

test.each([
  ["another library", '["hal", "board"]', { "hal/a.c": WEAK }],
  ["the program", '["board", "hal"]\nsources = ["*.c"]', { "hal/a.c": "", "app/a.c": WEAK }],
  [
    "a prebuilt archive",
    '["hal", "board"]',
    { "hal/a.c": "", "app/src/main.rs": `#[link(name = "vendor", kind = "static")] ${PRINTS_N}` },
  ],
])("a library's definition replaces the weak default of %s", async (_, dependencies, files) => {
  const project = new Project({
    "rabi.toml": `[crates.hal]\nsources = ["*.c"]\n[crates.board]\nsources = ["*.c"]\n[crates.app]\ndependencies = ${dependencies}
      ${files["app/src/main.rs"] ? '[native.vendor]\nsearch = ["lib"]' : ""}`,
    "board/a.c": "int handler(void) { return 7; }",
    "board/unused.c": "int absent(void); __attribute__((constructor)) void unused(void) { absent(); }",
    "app/src/main.rs": PRINTS_N,
    ...files,
  });
  await project.archive("lib/libvendor.a", WEAK);
  expect(await project.run()).toBe("7");
});

test.each([
  ["C", { "board/a.c": "int handler(void) { return 7; }" }, 'sources = ["*.c"]'],
  ["Rust", { "board/src/lib.rs": '#[no_mangle] pub extern "C" fn handler() -> i32 { 7 }' }, ""],
])("a definition in %s replaces a weak default inside a staticlib", async (_, files, settings) => {
  const project = new Project({
    "rabi.toml": `[crates.hal]\nsources = ["*.c"]\n[crates.board]\n${settings}\n[crates.all]\ntype = "staticlib"\ndependencies = ["hal", "board"]`,
    "hal/a.c": WEAK,
    "all/src/lib.rs": 'extern "C" { fn n() -> i32; } #[no_mangle] pub extern "C" fn go() -> i32 { unsafe { n() } }',
    "main.c": '#include <stdio.h>\nint go(void); int main(void) { printf("%d", go()); }',
    ...files,
  });
  await project.passes();
  expect(await runC(project, ["main.c", "target/debug/liball.a"])).toBe("7");
});

test.each(["dev", "release"])(
  "all entries of a section are found between its ends, in the %s profile",
  async (profile) => {
    const entry = (value) => `__attribute__((used, section("entries"))) static const int entry = ${value};`;
    const project = new Project({
      "rabi.toml": '[crates.app]\nsources = ["*.c"]\ndependencies = ["plug"]\n[crates.plug]\nsources = ["*.c"]',
      "plug/a.c": entry(300),
      "app/a.c": `${entry(1)} extern const int __start_entries[], __stop_entries[];
      int n(void) { int sum = 0; for (const int *at = __start_entries; at < __stop_entries; at++) sum += *at; return sum; }`,
      "app/src/main.rs": `#[used] #[link_section = "entries"] static ENTRY: i32 = 20; ${PRINTS_N}`,
    });
    expect(await project.run(["--profile", profile])).toBe("321");
  },
);

test("a library in C alone keeps its replacement of a weak default, and still hides nothing", async () => {
  const project = new Project({
    "rabi.toml":
      '[crates.hal]\nsources = ["*.c"]\n[crates.board]\ntype = "staticlib"\nsources = ["*.c"]\ndependencies = ["hal"]',
    "hal/a.c": WEAK,
    "board/a.c": "int handler(void) { return 7; }",
    "main.c": '#include <stdio.h>\nint n(void); int main(void) { printf("%d", n()); }',
  });
  await project.passes();
  expect(await runC(project, ["main.c", "target/debug/libboard.a"])).toBe("7");
});

test("a library that is a linker script is linked, loaded and installed as the files that it names", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.foo]\nsearch = ["lib"]',
    "lib/libfoo.so":
      "/* as glibc writes it */\nOUTPUT_FORMAT(elf64-x86-64)\nGROUP ( libfoo.so.1 -lextra AS_NEEDED ( parts/libmore.so ) )",
    "src/main.rs": `#[link(name = "foo")] extern "C" { fn foo() -> i32; fn extra() -> i32; fn more() -> i32; }
      fn main() { println!("{}", unsafe { foo() + extra() + more() }); }`,
  });
  await sharedLibrary(project, "lib/libfoo.so.1", "int foo(void) { return 1; }", ["-Wl,-soname,libfoo.so.1"]);
  await sharedLibrary(project, "lib/parts/libmore.so", "int more(void) { return 300; }");
  await project.archive("lib/libextra.a", "int extra(void) { return 20; }");
  await project.passes();
  expect(await project.output("target/debug/app")).toBe("321");
  await project.passes(["install", "--prefix", "../prefix"]);
  rmSync(project.path("lib"), { recursive: true });
  expect(await project.output("../prefix/bin/app")).toBe("321");
});

test("the version script of a Rust library may name what this build lacks", async () => {
  const project = new Project({
    "rabi.toml": '[crates.part]\ntype = "cdylib"\nversion-script = "part.map"',
    "part.map": "V1 { global: run; later; local: old_helper; };",
    "src/lib.rs": '#[no_mangle] pub extern "C" fn run() {}',
  });
  await project.passes();
  expect(await exportsOf(project, "target/debug/libpart.so")).toEqual(["run@@V1"]);
});

test.each(["dev", "release", "whole"])(
  "a program exports chosen C and Rust to its plug-ins, in the %s profile",
  async (profile) => {
    const project = new Project({
      "rabi.toml": `[crates.host]\ndependencies = ["below"]\nexport = ["host_*", "absent"]\n[crates.below]\nsources = ["*.c"]
      [profile.whole]\ninherits = "release"\nlto = true`,
      "below/a.c": "int host_c(void) { return 1; } int inner(void) { return 0; }",
      "below/src/lib.rs": '#[no_mangle] pub extern "C" fn host_below() -> i32 { 20 }',
      "host/src/main.rs": `${LOADER} #[no_mangle] pub extern "C" fn host_own() -> i32 { 300 } fn main() { println!("{}", call("./plug.so", "go")); }`,
    });
    await sharedLibrary(
      project,
      "plug.so",
      "int host_c(void), host_below(void), host_own(void); int go(void) { return host_c() + host_below() + host_own(); }",
    );
    expect(await project.passes(["build", "--profile", profile])).toContain("no symbol to export as `absent`");
    expect(await project.run(["--profile", profile])).toBe("321");
    expect(await exportsOf(project, `target/${profile === "dev" ? "debug" : profile}/host`)).toEqual([
      "host_below",
      "host_c",
      "host_own",
    ]);
  },
);

test.each(["-flto", "-flto=thin"])(
  "with clang's %s, weak defaults, section entries and duplicates count as without it",
  async (CFLAGS) => {
    const project = new Project(
      {
        "rabi.toml":
          '[crates.app]\ndependencies = ["hal", "board"]\n[crates.hal]\nsources = ["*.c"]\n[crates.board]\nsources = ["*.c"]',
        "app/src/main.rs": PRINTS_N,
        "hal/a.c": `__attribute__((weak)) int handler(void) { return 0; }
      extern const int __start_entries[] __attribute__((weak)), __stop_entries[] __attribute__((weak));
      int n(void) { return 10 * handler() + (__stop_entries - __start_entries); }`,
        "board/a.c": "int handler(void) { return 2; }",
        "board/b.c": '__attribute__((used, section("entries"))) static const int entry = 1;',
      },
      { env: { CFLAGS } },
    );
    expect(await project.run()).toBe("21");
    project.write({ "board/c.c": "int n(void) { return 9; }" });
    expect(await project.fails()).toContain("more than once");
  },
);

test("with clang's LTO, a static library and its program share a C++ inline static", async () => {
  const counter = "inline int &count() { static int n; return n; }\n";
  const project = new Project(
    {
      "rabi.toml":
        '[crates.app]\ndependencies = ["part"]\nsources = ["*.cpp"]\n[crates.part]\ntype = "staticlib"\nsources = ["*.cpp"]\nexport = ["bump"]',
      "app/src/main.rs": PRINTS_N,
      "app/a.cpp": `${counter}extern "C" void bump(); extern "C" int n() { bump(); return count(); }`,
      "part/a.cpp": `${counter}extern "C" void bump() { count()++; }`,
    },
    { env: { CXXFLAGS: "-flto" } },
  );
  expect(await project.run()).toBe("1");
});
