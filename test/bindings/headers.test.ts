import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { cargoToml, compilingScript, report, verdicts } from "./support.js";

test("a system library needs no table, and its finding becomes an error in both ways that the warning names", async () => {
  const project = Project.fromFixture("abi-gmp");
  const manifest = project.read("rabi.toml").replace(/\[native\.gmp\][\s\S]*/, "");
  project.write({ "rabi.toml": manifest });
  const output = await project.passes();
  expect(output).toMatch(/warning\[abi-size\].*__gmpf_set_si[\s\S]*gmp\.h:\d+/);
  const [, advised] = output.match(/write `(headers = \[.*"gmp\.h"\])` under `\[native\.gmp\]`/);
  expect(await project.passes(["abi"])).toMatch(
    /headers chosen for `gmp`: \S+\/gmp\.h\n.*\ncoverage: 4 of 4 declarations compared \(100%\)$/,
  );

  project.write({ "src/main.rs": `${project.read("src/main.rs")}\n` });
  expect(await project.passes(["build", "-v"])).not.toMatch(/Inspecting.*(gmp\.h|libgmp)/);
  for (const more of [`[native.gmp]\n${advised}`, "[abi]\nstrict = true"]) {
    project.write({ "rabi.toml": `${manifest}\n${more}` });
    expect(await project.fails()).toContain("error[abi-size]");
  }
});

test("finds the headers of a prefix through its pkg-config file, once they are there, with `defines`", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.kit]\nsearch = ["sdk/lib"]\ndefines = { KIT_WIDE = 1 }',
    "src/main.rs": `pub const KIT_FAST: i32 = 1; pub const KIT_ALL: u32 = !0; pub const KIT_VERSION: u32 = 1;
      #[link(name = "kit")] extern "C" { fn kit_size() -> i32; fn kit_step_16(n: f32); fn kit_old(); fn kit_broken(); } fn main() {}`,
  });
  await project.archive("sdk/lib/libkit.a", "int kit_size, kit_step_16, kit_old, kit_new, kit_broken;");
  expect(verdicts((await report(project)).symbols).kit_size).toBe("unchecked");

  project.write({
    "sdk/lib/pkgconfig/kit-2.pc": `Name: kit\nDescription: kit\nVersion: 2\nLibs: -lkit\nCflags: -I${project.path("sdk/api")} -DKIT_BITS=16`,
    "sdk/api/kit.h":
      '#define KIT_H\n#include "kit/size.h"\n#define KIT_FAST 2\n#define KIT_ALL (-1)\n#define KIT_VERSION 2\n#define kit_old kit_new\nvoid kit_new(void);',
    "sdk/api/kit/size.h":
      '#ifndef KIT_H\n#error "include kit.h"\n#endif\n#ifdef KIT_WIDE\nlong kit_size(void);\n#endif',
    "sdk/api/step.h": "#define JOIN(a, b) a##b\n#define NAME(a, b) JOIN(a, b)\nvoid NAME(kit_step_, KIT_BITS)(int n);",
    "sdk/api/broken.h": "#include <nowhere.h>\nvoid kit_broken(void);",
  });
  const { symbols, constants } = await report(project);
  expect(verdicts(symbols)).toEqual({
    ...{ kit_size: "mismatch abi-size", kit_step_16: "mismatch abi-kind" },
    ...{ kit_old: "unchecked abi-renamed", kit_broken: "unchecked" },
  });
  expect(symbols.find(({ name }) => name === "kit_broken").reason).toContain("nowhere.h");
  expect(verdicts(constants)).toEqual({ KIT_FAST: "mismatch abi-constant", KIT_ALL: "ok" });
});

test("a release build compares a script's C and C++ with the script's own flags, and ships the same program", async () => {
  const project = new Project({
    "Cargo.toml": cargoToml("app"),
    "build.rs": compilingScript("part.cc", "-O2 -g0 -DCOUNT=long"),
    "part.cc":
      '#define LIMIT 9\nextern "C" COUNT count() { return 4; }\nnamespace geo { int area(int n) { return n; } int area(double) { return 0; } }',
    "src/main.rs": `pub const LIMIT: u8 = 8;
      extern "C" { fn count() -> i32; #[link_name = "_ZN3geo4areaEi"] fn a(n: i32) -> i32; #[link_name = "_ZN3geo4areaEd"] fn b(n: f32) -> i32; }
      fn main() { println!("{}", unsafe { count() }); }`,
  });
  expect(await project.passes(["build", "--release"])).toMatch(
    /warning\[abi-size\]: the result of `count`[\s\S]*part\.cc:2/,
  );
  const { symbols, constants } = await report(project, "--release");
  expect(verdicts([...symbols, ...constants])).toEqual({
    ...{ count: "mismatch abi-size", LIMIT: "mismatch abi-constant" },
    ...{ _ZN3geo4areaEi: "ok", _ZN3geo4areaEd: "mismatch abi-size" },
  });
  const checked = project.read("target/release/app");
  await project.passes(["clean"]);
  await project.passes(["build", "--release", "--abi", "off", "--no-cache"]);
  expect(project.read("target/release/app") === checked).toBe(true);
});

test("a crate's own headers are held to its exports, as their users read them", async () => {
  const project = new Project({
    "rabi.toml": '[crates.pal]\ntype = "cdylib"\nheaders = ["pal.h"]\nsources = ["*.c"]\ndefines = { WIDE = 1 }',
    "pal.h": `#ifdef WIDE\ntypedef long size;\n#else\ntypedef int size;\n#endif
      size pal_len(void); size pal_cap(void); void pal_gone(void); inline int pal_one(void) { return 1; }`,
    "cap.c": '#include "pal.h"\nsize pal_cap(void) { return 1; }',
    "src/lib.rs": '#[no_mangle] pub extern "C" fn pal_len() -> i64 { 1 } #[no_mangle] pub extern "C" fn pal_new() {}',
  });
  const output = await project.fails();
  expect(output).toMatch(/error\[abi-size\].*`pal_len`/);
  expect(output).toMatch(/error\[abi-size\].*`pal_cap`/);
  expect(output.match(/\[abi-export\].*/g)).toEqual([
    expect.stringContaining("declares `pal_gone`"),
    expect.stringContaining("exports `pal_new`"),
  ]);
  project.write({ "rabi.toml": project.read("rabi.toml").replace("defines", "public-defines") });
  await project.passes();
});

test("C is compared with another crate's C, also among many sources", async () => {
  const filler = Object.fromEntries([1, 2, 3, 4].map((n) => [`num/f${n}.c`, `int f${n}(void) { return 0; }`]));
  const project = new Project({
    "rabi.toml": `[crates.num]\nsources = ["*.c"]\ninclude = ["."]\ndefines = { NARROW = 1 }
      [crates.app]\ntype = "bin"\nsources = ["*.c"]\ndependencies = ["num"]`,
    "num/num.h": "#ifdef NARROW\ntypedef float real;\n#else\ntypedef double real;\n#endif\nreal half(real);",
    "num/num.c": '#include "num.h"\nreal half(real x) { return x / 2; }',
    "app/main.c": "#include <num.h>\nint main(void) { return half(8); }",
    ...filler,
  });
  expect(await project.passes()).toMatch(/warning\[abi-size\].*`half`[\s\S]*both sides are C/);
});

test("the start of a struct that C returns is a warning, and of one that C is given an error", async () => {
  const declaring = (item) => ({
    "src/main.rs": `#[repr(C)] pub struct Big { pub a: i32 }\nextern "C" { pub ${item}; }\nfn main() {}`,
  });
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]',
    "a.c":
      "struct big { int a; long b; }; static struct big one; struct big *get(void) { return &one; } void set(struct big *to) { *to = one; }",
    ...declaring("fn get() -> *const Big"),
  });
  expect(await project.passes(["check"])).toContain("warning[abi-field]");
  project.write(declaring("fn set(to: *mut Big)"));
  expect(await project.fails(["check"])).toContain("error[abi-field]");
});
