import { describe, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { exportsOf, runC, sharedLibrary } from "../support/tools.js";

const CRATE = '[crates.ring]\ntype = ["cdylib", "staticlib"]\nsources = ["c/*.c"]\n';
const NAMED = `${CRATE}headers = ["include/ring.h"]\n`;
const SHARED = "target/debug/libring.so";

/** A small C library, of which one public function, one variable and one internal function are in Rust already. */
const LIBRARY = {
  "include/ring.h": `#include <stdio.h>
    #include "ring/limits.h"
    #define RING_API(type) extern __attribute__((visibility("default"))) type
    /* ring_grow(void) is internal. */
    RING_API(int) ring_size(void);
    RING_API(int) ring_free(int ring_spare);
    RING_API(const int) ring_version;
    static inline int ring_twice(void) { return 2 * ring_size(); }`,
  "include/ring/limits.h": "extern int ring_limit;",
  "c/size.c": `#include "ring.h"
    int ring_grow(void);
    int ring_limit = 9;
    int ring_spare(void) { return 1; }
    int ring_size(void) { return ring_grow() + ring_spare(); }`,
  "src/lib.rs": `extern "C" { static ring_limit: i32; }
    #[no_mangle] pub static ring_version: i32 = 3;
    #[no_mangle] pub extern "C" fn ring_grow() -> i32 { 4 }
    #[no_mangle] pub extern "C" fn ring_free(used: i32) -> i32 { unsafe { ring_limit - used } }`,
  "user.c": '#include "ring.h"\nint main(void) { printf("%d %d %d", ring_twice(), ring_free(2), ring_version); }',
};
const PUBLIC = ["ring_free", "ring_limit", "ring_size", "ring_version"];

async function globalsOf(project, file = "target/debug/libring.a", ...flags) {
  const table = await project.output("nm", ["--extern-only", "--defined-only", "--format=posix", ...flags, file]);
  return [...table.matchAll(/^(\S+) \w /gm)].map((match) => match[1]).sort();
}

/** Builds with this manifest, and gives what was said and what both libraries export. */
async function built(project, manifest) {
  project.write({ "rabi.toml": manifest });
  const said = (await project.passes()).replace(/^ *(Compiling|Linking|Archiving|Finished) .*\n?/gm, "");
  const exported = await exportsOf(project, SHARED);
  expect(await globalsOf(project)).toEqual(exported);
  return { said, exported };
}

test("`export` chooses among C and Rust alike, in both kinds of library", async () => {
  const project = new Project(LIBRARY);
  expect(await built(project, `${NAMED}export = "headers"`)).toEqual({ said: "", exported: PUBLIC });
  // The program's own `ring_grow` would clash with one that the archive showed.
  project.write({ "own.c": "int ring_grow(void) { return 100; }" });
  for (const library of [["target/debug/libring.a"], [SHARED, "-Wl,-rpath,target/debug"]])
    expect(await runC(project, ["user.c", "own.c", "-Iinclude", ...library])).toBe("10 7 3");

  const cases = {
    '["!ring_grow", "ring_*", "!*_spare"]': PUBLIC,
    '["!ring_grow"]': PUBLIC,
    '["headers", "ring_spare"]': [...PUBLIC, "ring_spare"].sort(),
    '["*"]': [...PUBLIC, "ring_grow", "ring_spare"].sort(),
  };
  for (const [list, exported] of Object.entries(cases))
    expect(await built(project, `${NAMED}export = ${list}`), list).toEqual({ said: "", exported });
  expect(await built(project, `${CRATE}include = ["include"]\nexport = "headers"`)).toEqual({
    said: "",
    exported: PUBLIC,
  });

  project.write({ "include/ring/limits.h": "extern int ring_limit; int ring_grow(void);" });
  expect((await built(project, `${NAMED}export = "headers"`)).exported).toContain("ring_grow");
});

test("under LTO a hidden Rust function still serves the C that calls it", async () => {
  const project = new Project(LIBRARY);
  const manifest = `${NAMED}export = "headers"\n[profile.dev]\nlto = true\nopt-level = 1`;
  expect((await built(project, manifest)).exported).toEqual(PUBLIC);
  expect(await runC(project, ["user.c", "-Iinclude", SHARED, "-Wl,-rpath,target/debug"])).toBe("10 7 3");
});

test("no export vanishes in silence", async () => {
  const project = new Project(LIBRARY);
  const unasked = await built(project, NAMED);
  expect(unasked.exported).toEqual([...PUBLIC, "ring_grow"].sort());
  expect(unasked.said).toContain("does not export its C's `ring_spare`");

  const lacking = "declare `ring_limit` and `ring_size`, which it does not export";
  expect((await built(project, `${CRATE}include = ["include"]`)).said).toContain(lacking);
  expect((await built(project, `${NAMED}export = ["ring_spare"]`)).said).toContain(lacking);
  expect((await built(project, `${CRATE}private-include = ["include"]`)).said).toMatch(/its C's .*`ring_size`/);
  expect((await built(project, `${CRATE}private-include = ["include"]\nexport = []`)).said).toBe("");
  expect((await built(project, `${NAMED}export = ["*", "!ring_gorw"]`)).said).toContain(
    "no symbol to hide as `!ring_gorw`",
  );

  project.write({ "rabi.toml": `${NAMED}export = ["headers", "ring_spare"]\ncflags = ["-fvisibility=hidden"]` });
  expect(await project.passes()).toMatch(
    /declare `ring_limit`, which[\s\S]*-fvisibility=hidden[\s\S]*names `ring_spare`/,
  );
  project.write({ "rabi.toml": `${project.read("rabi.toml")}\n[abi]\nstrict = true\nallow = ["ring_spare"]` });
  expect((await project.fails()).match(/error\[abi-export\].*/g)).toEqual([expect.stringContaining("`ring_limit`")]);
});

test("a function of an installed header that nothing defines is named, whatever else lies in its folder", async () => {
  const project = new Project({
    ...LIBRARY,
    "rabi.toml": `${CRATE}include = ["include"]\nexport = ["ring_*"]`,
    "include/other_system.h": "#include <no_such_system.h>\nint ring_elsewhere(void);",
    "include/more.h": "int ring_forgotten(void); int ring_in_assembly(void); int puts(const char *);",
    "c/assembly.c": '__asm__(".globl ring_in_assembly\\nring_in_assembly: nop");',
    "src/lib.rs": `${LIBRARY["src/lib.rs"]}\npub extern "C" fn ring_forgotten() -> i32 { 0 }`,
  });
  for (const command of ["build", "build", "abi"]) {
    expect((await project.passes([command])).match(/warning.*/g)).toEqual([
      expect.stringMatching(/more\.h.* declares `ring_forgotten`, but nothing in the library defines it/),
    ]);
  }
  project.write({ "rabi.toml": `${CRATE}include = ["include"]\nexport = "headers"` });
  expect(await project.fails()).toMatch(/cannot tell what `ring` is to export[\s\S]*no_such_system\.h/);
});

test("an internal function that is lost on its way to Rust is named, and what other libraries define is not", async () => {
  const project = new Project({
    ...LIBRARY,
    "rabi.toml": `${NAMED}export = "headers"\nlink-args = ["-Llib", "-lother"]`,
    "c/more.c":
      '#include "ring.h"\nint other(void); int ring_size(void);\n__attribute__((constructor)) static void start(void) { other(); puts(""); }',
    "src/lib.rs": LIBRARY["src/lib.rs"].replace(
      '#[no_mangle] pub extern "C" fn ring_grow',
      'pub extern "C" fn ring_grow',
    ),
  });
  await sharedLibrary(project, "lib/libother.so", "int other(void) { return 0; }");
  expect(await project.passes()).toMatch(/uses `ring_grow`, which nothing in its link defines\n.*src\/lib.rs:3/);
});

test("where rustc runs the link, the C that it leaves out is named", async () => {
  const project = new Project(
    { ...LIBRARY, "rabi.toml": NAMED.replace(', "staticlib"', "") },
    { env: { RABI_RUSTC_LINKS: "1" } },
  );
  expect(await project.passes()).toMatch(
    /declare `ring_limit` and `ring_size`, which it does not export[\s\S]*rustc runs/,
  );
  project.write({ "rabi.toml": `${project.read("rabi.toml")}export = "headers"` });
  expect(await project.fails()).toContain("needs rabi to run the link");
});

test("a declaration under a condition counts if the library's own sources turn that on", async () => {
  const conditional = (macro, name) => `#ifdef ${macro}\nint ${name}(void);\n#endif\n`;
  const project = new Project({
    "include/ring.h":
      conditional("DEFINED", "by_key") + conditional("CONFIGURED", "by_source") + conditional("NEVER", "off"),
    "c/config.h": "#define CONFIGURED",
    "c/a.c": '#include "config.h"\n#include "ring.h"\nint by_source(void) { return 1; } int off(void) { return 2; }',
    "src/lib.rs": '#[no_mangle] pub extern "C" fn by_key() -> i32 { 3 }',
  });
  const { said, exported } = await built(project, `${NAMED}export = "headers"\ndefines = { DEFINED = 1 }`);
  expect(exported).toEqual(["by_key", "by_source"]);
  expect(said.match(/warning.*/g)).toEqual([expect.stringContaining("does not export `off`")]);
});

test("a function that the C library's headers declare first is still the header's", async () => {
  const project = new Project({
    "include/ring.h": "#include <stdlib.h>\nint rand(void); int atoi(const char *);",
    "c/a.c": "int rand(void) { return 4; } int abs(int n) { return n; }",
  });
  expect(await built(project, `${NAMED}export = "headers"`)).toEqual({ said: "", exported: ["rand"] });
});

test("C++ behind a C header stays private, and that of a C++ header is exported", async () => {
  const project = new Project({
    "rabi.toml": '[crates.ring]\ntype = "cdylib"\nsources = ["*.cc"]\nheaders = ["ring.h"]\nexport = "headers"',
    "ring.h": '#ifdef __cplusplus\nextern "C"\n#endif\nint ring_size(void);',
    "ring.hpp":
      "namespace ring { struct Ring { virtual ~Ring(); int size() const; }; int operator+(const Ring &, int); }",
    "ring.cc": `#include <vector>\n#include "ring.h"\n#include "ring.hpp"
      namespace ring {
        int count() { return std::vector<int>(3).size(); }
        Ring::~Ring() {} int Ring::size() const { return count(); } int operator+(const Ring &r, int n) { return r.size() + n; }
      }
      int ring_size(void) { return ring::count(); }`,
    "user.cc": '#include <stdio.h>\n#include "ring.hpp"\nint main() { ring::Ring r; printf("%d", r + r.size()); }',
  });
  await project.passes();
  expect(await exportsOf(project, SHARED)).toEqual(["ring_size"]);
  project.write({ "rabi.toml": project.read("rabi.toml").replace('"ring.h"', '"ring.h", "ring.hpp"') });
  await project.passes();
  expect((await exportsOf(project, SHARED)).filter((name) => /count|St6vector/.test(name))).toEqual([]);
  expect(await runC(project, ["user.cc", SHARED, "-lstdc++", "-Wl,-rpath,target/debug"])).toBe("6");
});

describe.each(["lld", "bfd", "gold", "mold"])("with a version script and %s", (linker) => {
  test("the script gives the versions, and `export` still hides", async () => {
    const manifest = `${NAMED}version-script = "ring.map"\nlink-args = ["-fuse-ld=${linker}"]\n`;
    const project = new Project({
      ...LIBRARY,
      "rabi.toml": `${manifest}export = "headers"`,
      "include/ring/limits.h": "extern int ring_limit; int ring_wrap(void);",
      "c/wrap.c": `int ring_wrap_1(void) { return 1; } int ring_wrap_2(void) { return 2; }
        __asm__(".symver ring_wrap_1, ring_wrap@R1\\n.symver ring_wrap_2, ring_wrap@@R2");`,
      "ring.map": "R1 { global: ring_wrap; local: _*; };\nR2 { global: ring_f*; ring_g*; } R1;",
    });
    // gold also lists local thread-local variables in the dynamic table.
    const exported = async () => (await globalsOf(project, SHARED, "--dynamic")).filter((name) => !/^R\d/.test(name));
    const wraps = ["ring_wrap@@R2", "ring_wrap@R1"];
    expect(await project.passes()).not.toContain("warning");
    expect(await exported()).toEqual(["ring_free@@R2", "ring_limit", "ring_size", "ring_version", ...wraps]);
    expect(await runC(project, ["user.c", "-Iinclude", SHARED, "-Wl,-rpath,target/debug"])).toBe("10 7 3");

    project.write({
      "rabi.toml": `${manifest}export = ["!ring_grow", "!ring_wrap_*"]`,
      "ring.map": "R1 { global: ring_[fgsvw]*; local: *; };\nR2 { } R1;",
    });
    const said = await project.passes();
    expect(said).toMatch(/declare `ring_limit`, which it does not export[\s\S]*version script/);
    // Some releases of mold let a glob win over a name, which must then be said.
    if (linker === "mold" && (await exported()).includes("ring_grow@@R1"))
      return expect(said).toMatch(/exports `ring_grow`.* which `export` is to hide/);
    const named = ["ring_free", "ring_size", "ring_spare", "ring_version"].map((name) => `${name}@@R1`);
    expect(await exported()).toEqual([...named, ...wraps]);
  });
});

test("with no header at all, `headers` beside `*` leaves what a version script lacks without a version", async () => {
  const project = new Project({
    "rabi.toml": `${CRATE}version-script = "ring.map"\nexport = ["headers", "*"]`,
    "ring.map": "R1 { global: newer; local: inner; };",
    "c/a.c": "int older, newer, inner;",
  });
  expect(await project.passes()).not.toContain("warning");
  expect(await exportsOf(project, SHARED)).toEqual(["newer@@R1", "older"]);
});

test("a library's own C tests reach its internals, and another crate's program does not", async () => {
  const { "user.c": _, ...files } = LIBRARY;
  const caller = "int ring_grow(void), ring_spare(void); int main(void) { return ring_grow() + ring_spare() - 5; }";
  const project = new Project({
    ...Object.fromEntries(Object.entries(files).map(([name, text]) => [`ring/${name}`, text])),
    "rabi.toml": `${NAMED}export = "headers"\ntest = [{ name = "inner", path = "inner.c" }]
      [crates.app]\ntype = "bin"\nsources = ["*.c"]\ndependencies = ["ring"]`,
    "ring/inner.c": caller,
    "app/main.c": caller,
  });
  expect(await project.passes(["test", "-p", "ring", "--test", "inner"])).toContain("inner");
  expect(await project.fails(["build", "-p", "app"])).toMatch(/undefined symbol `ring_spare`/);
  project.write({ "rabi.toml": project.read("rabi.toml").replace('"inner.c"', '"inner.c", link = "shared"') });
  expect(await project.fails(["test", "-p", "ring", "--test", "inner"])).toMatch(/undefined symbol `ring_spare`/);
  project.write({ "app/main.c": '#include "ring.h"\nint main(void) { printf("%d", ring_size()); }' });
  expect(await project.run(["-p", "app"])).toBe("5");
});

test("a program offers its plug-ins what its header declares", async () => {
  const project = new Project({
    "rabi.toml": '[crates.host]\ninclude = ["api"]\nsources = ["*.c"]\nexport = "headers"',
    "inner.c": "void host_helper(void) {}",
    "api/host.h": "void host_log(void);",
    "src/main.rs": '#[no_mangle] extern "C" fn host_log() {} #[no_mangle] extern "C" fn host_inner() {} fn main() {}',
  });
  expect(await project.passes()).not.toContain("warning");
  expect(await exportsOf(project, "target/debug/host")).toEqual(["host_log"]);
});

test.each([
  ['"ring_*"', /rabi.toml:4[\s\S]*\["ring_\*"\]/],
  ['["!"]', /names no symbol[\s\S]*rabi.toml:4/],
  ['"headers"', /has no public headers[\s\S]*rabi.toml:4/],
])("`export = %s` is refused at its place", async (value, message) => {
  const project = new Project({ "rabi.toml": `${CRATE}export = ${value}`, "c/a.c": "int a;" });
  expect(await project.fails()).toMatch(message);
});
