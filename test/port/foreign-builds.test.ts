import { utimesSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { edit, recompiled, tallyFiles } from "./foreign-projects.js";

const verbose = (project, options) => project.passes(["build", "-vv"], options);

describe.each(["cmake", "meson", "configure"])("a library with a %s build", (system) => {
  test("follows the profile, is quiet when idle, is restored elsewhere, and compiles only what an edit needs", async () => {
    const project = new Project(tallyFiles(system));
    expect(recompiled(await verbose(project))).toEqual(["base.c", "tally.c"]);
    expect(await project.run()).toBe("11 22");
    const idle = await project.passes(["build"], { env: { UNRELATED: "1", TERM: "vt100", LANG: "POSIX" } });
    expect(idle.trim()).toMatch(/^Finished [^\n]*$/);

    const second = new Project(tallyFiles(system), { env: project.env });
    expect(await verbose(second)).toContain(`Restored tally (${system})`);
    expect(await second.run()).toBe("11 22");

    // Neither an editor's swap file nor a mistake costs the work on the other source.
    project.write({ "vendor/tally/.tally.c.swp": "" });
    edit(project, "vendor/tally/tally.c", "+ 0;", "+ oops;");
    expect(await project.fails()).toMatch(
      /build of `tally` failed[\s\S]*rabi\.toml:4[\s\S]*oops[\s\S]*the whole log is/,
    );
    edit(project, "vendor/tally/tally.c", "oops", "4");
    expect(recompiled(await verbose(project))).toEqual(["tally.c"]);
    expect(await project.run()).toBe("15 30");

    // The other source was not read by the last run, and make would miss an edit with an old mtime.
    edit(project, "vendor/tally/base.c", "+ STEP", "- STEP");
    utimesSync(project.path("vendor/tally/base.c"), 1e9, 1e9);
    expect(await project.run()).toBe("13 26");
    edit(project, "vendor/tally/inner.h", "1", "2");
    expect(await project.run()).toBe("12 24");
    expect(await project.run(["--release"])).toBe("112 224");
  });
});

test("what only the setup read still counts after an incremental build", async () => {
  const project = new Project(tallyFiles("configure"));
  await project.passes();
  edit(project, "vendor/tally/tally.c", "+ 0;", "+ 4;");
  expect(recompiled(await verbose(project))).toEqual(["tally.c"]);
  expect(await project.run([], { env: { TALLY_START: "20" } })).toBe("25 50");
  edit(project, "rabi.toml", "start = 10", "start = 30");
  expect(await project.run()).toBe("35 70");
  edit(project, "vendor/tally/configure", ":-$start", ":-1$start");
  expect(await project.run()).toBe("135 270");
});

test.each([
  ["a file that the assembler takes in", "cmake", "", "step.bin"],
  ["a header that the assembler takes in", "meson", "", "digit.h"],
  ["a system header under -MMD", "configure", "CFLAGS += -MMD -isystem $(VPATH)/sys\n-include *.d", "sys/step.h"],
  ["a header under a makefile that includes no depfile", "configure", "CFLAGS += -MD -I$(VPATH)/sys", "sys/step.h"],
])("an edit to %s, which the build overlooks, reaches the program", async (_, system, rules, file) => {
  const project = new Project(tallyFiles(system));
  const library = project.path("vendor/tally");
  project.write({
    [`vendor/tally/${file}`]: rules ? "static const char step = '1';\n" : "1",
    "vendor/tally/inner.h": `#define STEP (step - '0')\n${
      rules
        ? "#include <step.h>"
        : `extern const char step __attribute__((visibility("hidden")));\n__asm__(".pushsection .rodata; step: .incbin \\"${library}/${file}\\"; .popsection");`
    }\n`,
  });
  if (rules) edit(project, "vendor/tally/rules.mk", /$/, () => `${rules}\n`);
  expect(await project.run()).toBe("11 22");
  edit(project, `vendor/tally/${file}`, "1", "2");
  expect(await project.run()).toBe("12 24");

  // The overlooked edit is still due after a run that failed for another reason.
  edit(project, `vendor/tally/${file}`, "2", "3");
  edit(project, "vendor/tally/tally.c", "+ 0;", "+ oops;");
  await project.fails();
  edit(project, "vendor/tally/tally.c", "oops", "10");
  expect(await project.run()).toBe("23 46");
});

test.each(["cmake", "meson"])("an edit to a header costs a %s build only the compiles that read it", async (system) => {
  const project = new Project(tallyFiles(system));
  await project.passes();
  edit(project, "vendor/tally/inner.h", "1", "2");
  expect(recompiled(await verbose(project))).toEqual(["base.c"]);
  expect(await project.run()).toBe("12 24");
});

test("a makefile that quotes no path installs nothing outside a checkout with a space", async () => {
  const project = new Project(tallyFiles("configure"), { folder: "my project" });
  edit(project, "vendor/tally/rules.mk", /"|\$\(DESTDIR\)/g, "");
  expect(await project.run()).toBe("11 22");
  expect(project.has("../my")).toBe(false);
  edit(project, "vendor/tally/tally.c", "+ 0;", "+ 4;");
  expect(recompiled(await verbose(project))).toEqual(["tally.c"]);
  expect(await project.run()).toBe("15 30");
});

test("a shared library in a folder with a space is loaded, and its header is what the check compares", async () => {
  const project = new Project(tallyFiles("cmake", { table: 'kind = "dylib"' }), { folder: "my project" });
  await project.passes(["build", "--release"]);
  expect(await project.output(project.path("target/release/app"))).toBe("111 222");
  expect(await project.output("readelf", ["-d", "target/release/app"])).toContain("[libtally.so]");
  edit(project, "rabi.toml", 'sources = ["twice.c"]', "");
  project.write({
    "src/main.rs": '#[link(name = "tally")] extern "C" { fn tally() -> i64; } fn main() { unsafe { tally(); } }',
  });
  expect(await project.passes(["build", "--release"])).toMatch(/abi-size[\s\S]*include\/tally\.h:1/);
});

test("a quote in the user's flags reaches a Meson build as it is", async () => {
  const project = new Project(tallyFiles("meson"), { env: { CFLAGS: `"-DDIGIT='3'"` } });
  edit(project, "vendor/tally/inner.h", "1", "(DIGIT - '0')");
  expect(await project.run()).toBe("13 26");
});

test("the sanitizer reaches the library", async () => {
  const project = new Project(tallyFiles("cmake"));
  edit(project, "vendor/tally/tally.c", "SPEED + 0", "2147483647");
  const result = await project.rabi(["run", "--sanitize", "undefined"]);
  expect(result.all).toMatch(/tally\.c:\d+:\d+: runtime error: signed integer overflow/);
});

test("make runs its jobs with rabi's tokens", async () => {
  const project = new Project(tallyFiles("configure"));
  // Each job waits at a pipe for the other, so they end only if both run at once.
  const meeting = `all: libtally.a left right\npipe: ; mkfifo pipe
left: pipe ; echo "$(MAKEFLAGS)" >pipe\nright: pipe ; cat pipe\n`;
  edit(project, "vendor/tally/rules.mk", /^/, () => meeting);
  expect(await project.passes(["build", "-j2", "-vv"])).toMatch(/^\[tally\] .*--jobserver-auth=/m);
});

test("a `.pc` file brings its headers' flags and the libraries below, and C++ brings its own", async () => {
  const project = new Project(
    {
      "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["main.c"]\nlink-args = ["-lupper"]
      [native.upper]\ncmake = "lib"
      [native.upper.target.'cfg(unix)']\ncmake.options = { WORD = "two words" }`,
      "main.c": '#include <stdio.h>\n#include <upper.h>\nint main(void) { printf("%d\\n", upper() * UPPER_SCALE); }',
      "lib/upper.h": "int upper(void);",
      "lib/upper.c": "int lower(const char *);\nint upper(void) { return lower(WORD); }",
      "lib/lower.cc": '#include <string>\nextern "C" int lower(const char *text) { return std::string(text).size(); }',
      "lib/upper.pc.in": `prefix=@CMAKE_INSTALL_PREFIX@\nName: upper\nDescription: upper\nVersion: 1
Cflags: -I\${prefix}/include/upper-1 -DUPPER_SCALE=10\nLibs: -L\${prefix}/lib -lupper\nLibs.private: -llower\n`,
      "lib/CMakeLists.txt": `cmake_minimum_required(VERSION 3.16)
      project(upper C CXX)
      add_library(upper upper.c)
      add_library(lower lower.cc)
      target_compile_definitions(upper PRIVATE "WORD=\\"\${WORD}\\"")
      configure_file(upper.pc.in upper.pc @ONLY)
      install(TARGETS upper lower)
      install(FILES upper.h DESTINATION include/upper-1)
      install(FILES \${CMAKE_BINARY_DIR}/upper.pc DESTINATION lib/pkgconfig)`,
    },
    { folder: "my project" },
  );
  expect(await project.run()).toBe("90");
  edit(project, "lib/upper.c", "(WORD)", "(WORD) + 1");
  expect(await project.run()).toBe("100");
});

test.each([
  ['cmake = "vendor"', /no `CMakeLists\.txt` in vendor[\s\S]*rabi\.toml:4/],
  ['meson = "vendor/tally"', /it has a CMakeLists\.txt, so write `cmake` for `meson`/],
  ['cmake = "vendor/tally"\nmeson = "vendor/tally"', /has both `cmake` and `meson`/],
  ["cmake.options.start = 1", /`cmake` has no `path`/],
  ['cmake = { path = "vendor/tally", options = ["-Dstart=1"] }', /must be a table[\s\S]*`args`/],
  ['cmake = { path = "vendor/tally", args = ["-Dstart=1"] }\nname = "z"', /installs no library `z`[\s\S]*`tallyd`/],
])("a mistake is an error with a way forward: %s", async (table, message) => {
  const project = new Project(tallyFiles("cmake"));
  edit(project, "rabi.toml", /cmake = .*/, table);
  expect(await project.fails()).toMatch(message);
});
