import { rmSync } from "node:fs";
import path from "node:path";
import toml from "toml";
import { describe, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries, exportsOf, occurrences } from "../support/tools.js";
import { filesIn } from "./support.js";

const cratesOf = (project) => toml.parse(project.read("rabi.toml")).crates;
const init = (project, ...args) => project.passes(["init", "--vcs", "none", ...args]);
const printer = (expression, before = "") =>
  `#include <stdio.h>\n${before}\nint main(int argc, char **argv) { (void)argc, (void)argv; printf("%d", ${expression}); return 0; }\n`;

/** A library with a generated header, a program, a test that reads data, and a file that no build takes. */
const DIAL = {
  "include/dial/dial.h": '#include "dial/dial_config.h"\nint dial_read(void);\n',
  "dial_config.h.in": "#define DIAL_STEPS @STEPS@\n",
  "lib/read.c":
    '#include <dial/dial.h>\n#include "scale.h"\nint dial_read(void) { return scale(DIAL_STEPS) + sizeof UNIT; }\n',
  "lib/scale.h": "int scale(int);\n",
  "lib/scale.c": "#include <zlib.h>\nint scale(int n) { return n * FACTOR + (int)compressBound(0) - 13; }\n",
  "lib/retired.c": "#error this is in no build\n",
  "lib/dial.map": "DIAL_1 { global: dial_*; local: *; };\n",
  "tool/show.c": printer(
    "dial_read()",
    "#include <dial/dial.h>\n#ifdef FACTOR\n#error only the library has that\n#endif",
  ),
  "tests/expect.c": `#include <stdio.h>\n#include <stdlib.h>\n#include <dial/dial.h>
    int main(int argc, char **argv) { int n; FILE *f = fopen(argv[argc - 1], "r");
      return !(f && fscanf(f, "%d", &n) == 1 && n == dial_read() && getenv("MODE")[0] == '{'); }\n`,
  "tests/right.txt": "26",
  "tests/wrong.txt": "0",
  "tests/shows.sh": 'test "$("$1")" = 26\n',
  "doc/dial.3": ".TH DIAL 3\n",
};

const BUILDS = {
  "CMakeLists.txt": `cmake_minimum_required(VERSION 3.20)
    project(dial VERSION 2.1 LANGUAGES C)
    set(STEPS 7)
    configure_file(dial_config.h.in include/dial/dial_config.h)
    include_directories(include \${PROJECT_BINARY_DIR}/include)
    add_compile_options(-Wall -Werror -fipa-pta)
    find_package(ZLIB REQUIRED)
    add_library(dial SHARED lib/read.c lib/scale.c)
    add_library(dial_static STATIC lib/read.c lib/scale.c)
    set_target_properties(dial dial_static PROPERTIES OUTPUT_NAME dial VERSION 5.0.1 SOVERSION 5)
    foreach(form dial dial_static)
      target_compile_definitions(\${form} PRIVATE FACTOR=3 "UNIT=\\"a (b\\"")
      target_link_libraries(\${form} PRIVATE ZLIB::ZLIB)
    endforeach()
    target_link_options(dial PRIVATE "LINKER:--version-script,\${PROJECT_SOURCE_DIR}/lib/dial.map")
    add_executable(show tool/show.c)
    target_link_libraries(show dial)
    add_executable(expect tests/expect.c)
    target_link_libraries(expect dial_static)
    enable_testing()
    add_test(NAME right COMMAND expect right.txt WORKING_DIRECTORY \${PROJECT_SOURCE_DIR}/tests)
    add_test(NAME wrong COMMAND expect \${PROJECT_SOURCE_DIR}/tests/wrong.txt)
    add_test(NAME shows COMMAND sh \${PROJECT_SOURCE_DIR}/tests/shows.sh $<TARGET_FILE:show>)
    add_test(NAME matched COMMAND show)
    set_tests_properties(right wrong PROPERTIES ENVIRONMENT "MODE={x}")
    set_tests_properties(wrong PROPERTIES WILL_FAIL ON)
    set_tests_properties(matched PROPERTIES PASS_REGULAR_EXPRESSION 26)
    install(TARGETS dial dial_static show)
    install(DIRECTORY include/ \${PROJECT_BINARY_DIR}/include/ DESTINATION include FILES_MATCHING PATTERN *.h)
    install(FILES doc/dial.3 DESTINATION share/man/man3)`,
  "meson.build": `project('dial', 'c', version: '2.1')
    add_project_arguments('-Werror', '-fipa-pta', language: 'c')
    subdir('include/dial')
    includes = include_directories('include')
    scale = static_library('scale', 'lib/scale.c', c_args: '-DFACTOR=3', dependencies: dependency('zlib'))
    dial = both_libraries('dial', 'lib/read.c', link_whole: scale, include_directories: includes, version: '5.0.1',
      c_args: '-DUNIT="a (b"', link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'lib/dial.map', install: true)
    show = executable('show', 'tool/show.c', include_directories: includes, link_with: dial, install: true)
    expect = executable('expect', 'tests/expect.c', include_directories: includes, link_with: dial)
    test('right', expect, args: files('tests/right.txt'), env: ['MODE={x}'])
    test('shows', find_program('sh'), args: [files('tests/shows.sh'), show])
    install_man('doc/dial.3')`,
  "include/dial/meson.build": `install_headers('dial.h', subdir: 'dial')
    configure_file(input: '../../dial_config.h.in', output: 'dial_config.h', configuration: { 'STEPS': 7 }, install_dir: 'include/dial')`,
};

describe("init --from", () => {
  const cmake = (generator) => ["cmake", "-B", "../old build", "-G", generator, "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"];
  test.each([
    ["CMake's makefiles", cmake("Unix Makefiles"), ["right", "shows", "wrong"]],
    ["CMake's ninja files", cmake("Ninja"), ["right", "shows", "wrong"]],
    ["meson", ["meson", "setup", "../old build", "--libdir=lib"], ["right", "shows"]],
  ])("carries a library over from %s, which has built nothing yet", async (_, [program, ...args], tests) => {
    const project = new Project({ ...DIAL, ...BUILDS }, { folder: "dial 2.1", env: { CC: "" } });
    await project.output(program, args, { env: { CC: "gcc" } });
    const said = await init(project, "--from", "../old build/compile_commands.json");
    for (const part of ["`-Werror`", "does not take: `-fipa-pta`", "`generated/include/dial/dial_config.h`"])
      expect(said).toContain(part);
    expect(said.includes("PASS_REGULAR_EXPRESSION: `matched`")).toBe(program === "cmake");
    rmSync(project.path("../old build"), { recursive: true });

    const manifest = project.read("rabi.toml");
    expect(manifest).not.toContain(project.scratch);
    expect(["-Wall", "a (b", "-lz"].map((flag) => occurrences(manifest, flag))).toEqual([1, 1, 1]);
    expect(Object.keys(cratesOf(project))).toEqual(["dial"]);
    const tested = await project.passes(["test"]);
    expect(tested).not.toContain("warning");
    expect([...tested.matchAll(/^test (\S+) .*ok$/gm)].map(([, name]) => name).sort()).toEqual(tests);

    await project.passes(["install", "--debug", "--prefix", "../out"]);
    expect(filesIn(project.path("../out"))).toEqual([
      ...["bin/show", "include/dial/dial.h", "include/dial/dial_config.h", "lib/libdial.a", "lib/libdial.so"],
      ...["lib/libdial.so.5", "lib/libdial.so.5.0.1", "share/man/man3/dial.3"],
    ]);
    expect(await exportsOf(project, "../out/lib/libdial.so")).toEqual(["dial_read@@DIAL_1"]);
    expect(await dynamicEntries(project, "../out/bin/show", "NEEDED")).toContain("libdial.so.5");
    expect(await project.output("../out/bin/show")).toBe("26");
  });

  test.each(["", "-s"])("reads from the built files what make has linked, with LDFLAGS=%s", async (strip) => {
    const project = new Project({
      "a/util.c": "int inner(void) { return 20; }\n",
      "a/pair.c": "int inner(void);\nint pair_sum(void) { return inner() + 1; }\nint pair_one(void) { return 1; }\n",
      "b/util.c": "int helper(void) { return WIDE; }\n",
      "b/narrow.c": printer("pair_sum() + helper()", "int pair_sum(void), helper(void);"),
      "b/wide.c": printer("helper()", "int helper(void);"),
      "pair.map": "PAIR_2 { global: pair_*; local: *; };",
      "flags.rsp": "'-DWIDE=(1 + 1)' @more.rsp",
      "more.rsp": "-Wextra",
      Makefile: [
        "all: narrow wide",
        "a/%.o: a/%.c; cc -fPIC -c $< -o $@",
        "libpair.so.2.4: a/util.o a/pair.o; cc $(LDFLAGS) -shared -Wl,-soname,libpair.so.2,--version-script=pair.map $^ -o $@",
        "narrow: b/narrow.o b/narrow-util.o libpair.so.2.4; cc $(LDFLAGS) $^ -o $@",
        "wide: b/wide.o b/wide-util.o; cc $(LDFLAGS) $^ -o $@",
        "b/narrow-util.o: b/util.c; cc -DWIDE=0 -c $< -o $@",
        "b/wide-util.o: b/util.c; cc @flags.rsp -c $< -o $@",
      ].join("\n"),
    });
    await project.output("bear", ["--", "make", `LDFLAGS=${strip}`]);
    // Without the script, the versions come from the library itself.
    if (strip) rmSync(project.path("pair.map"));
    await init(project, "--from", ".");
    expect(cratesOf(project).pair["version-script"]).toBe(strip ? "generated/libpair.map" : "pair.map");
    expect(await project.passes()).not.toContain("warning");
    expect([await project.run(["--bin", "narrow"]), await project.run(["--bin", "wide"])]).toEqual(["21", "2"]);
    expect(await dynamicEntries(project, "target/debug/libpair.so.2.4", "SONAME")).toEqual(["libpair.so.2"]);
    expect(await exportsOf(project, "target/debug/libpair.so")).toEqual(["pair_one@@PAIR_2", "pair_sum@@PAIR_2"]);
  });

  test("a file that one library has twice stays in it twice, and a generated source is copied", async () => {
    const project = new Project({
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.20)\nproject(pixel C)
        foreach(bits 8 16)
          add_library(depth\${bits} OBJECT depth.c)
          target_compile_definitions(depth\${bits} PRIVATE BITS=\${bits} NAME=depth_\${bits})
        endforeach()
        configure_file(base.c.in base.c COPYONLY)
        add_library(Pixel SHARED base.c $<TARGET_OBJECTS:depth8> $<TARGET_OBJECTS:depth16>)
        add_executable(pixel-sum sum.c)\ntarget_link_libraries(pixel-sum Pixel)`,
      "depth.c": "int base(void);\nint NAME(void) { return base() + BITS; }\n",
      "base.c.in": "int base(void) { return 100; }\n",
      "sum.c": printer("depth_8() + depth_16()", "int depth_8(void), depth_16(void);"),
    });
    await project.output("cmake", ["-B", "build", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"]);
    await init(project, "--from", "build");
    rmSync(project.path("build"), { recursive: true });
    expect(await project.passes()).not.toContain("warning");
    expect(await project.run()).toBe("224");
    expect(await exportsOf(project, "target/debug/libPixel.so")).toEqual(["base", "depth_16", "depth_8"]);
  });

  test("each file keeps its own headers and flags, also as a member of a workspace", async () => {
    const project = new Project({
      "rabi.toml": "[workspace]",
      "old/one/level.h": "#define LEVEL 1\n",
      "old/two/level.h": "#define LEVEL 20\n",
      "old/first.h": "#define FIRST 300\n",
      "old/src/a [1].c": "#include <level.h>\nint a(void) { return LEVEL + FIRST; }\n",
      "old/src/b.cpp": '#include <level.h>\nextern "C" int b(void) { return LEVEL + (char)-1; }\n',
      "old/src/main.c": printer("a() + b() + PICKED", "int a(void), b(void);\n#include CHOICE"),
      "old/build/picked.h": "#define PICKED 4000\n",
    });
    const [directory, made] = [project.path("old/src"), project.path("old/build")];
    const entries = [
      { directory, file: "a [1].c", command: "ccache cc -I ../one -include ../first.h -std=c99 -c a\\ \\[1\\].c" },
      { directory, file: "b.cpp", arguments: ["c++", "-I../two", "-funsigned-char", "-std=c++11", "-c", "b.cpp"] },
      {
        directory: made,
        file: "../src/main.c",
        command: `cc -I. '-DCHOICE="picked.h"' -std=c99 -c ../src/main.c`,
      },
      { directory, file: "gone.c", command: "cc -c gone.c" },
      { directory, file: "x.f90", command: "gfortran -c x.f90" },
    ];
    project.write({ "all.json": `\ufeff${JSON.stringify(entries, undefined, 1).replaceAll("\n", "\r\n")}` });
    const said = await init(project, "old", "--from", "all.json", "--name", "sum");
    for (const part of ["`src/gone.c`", "`src/x.f90`", "a guess"]) expect(said).toContain(part);
    rmSync(made, { recursive: true });
    expect(await project.run(["-p", "sum"])).toBe("4576");
    expect(toml.parse(project.read("old/rabi.toml")).crates.sum).toMatchObject({
      conlyflags: ["-std=c99"],
      cxxflags: ["-funsigned-char", "-std=c++11"],
    });
  });

  test("headers that flags name keep their order, and a generated script stays executable", async () => {
    const project = new Project({
      "one/level.h": "#define LEVEL 1\n",
      "two/level.h": "#define LEVEL 2\n",
      "wide.h": "#define WIDTH 30\n",
      "usual.h": "#ifndef WIDTH\n#define WIDTH 40\n#endif\nenum { width = WIDTH };\n",
      "lib/a.c": "#include <level.h>\nint a(void) { return LEVEL + width; }\n",
      "lib/b.c": "#ifdef FOR_USERS\n#error only users had that\n#endif\nint b(void) { return 10 * width; }\n",
      "main.c": printer("a() + b()", "int a(void), b(void);"),
      "a.pc.in": "Name: a\nDescription: a\nVersion: 1\nLibs: -lgenerated\nCflags: -DFOR_USERS\n",
      "a-config.in": "#!/bin/sh\necho @PROJECT_NAME@\n",
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.20)\nproject(order C)
        add_library(generated lib/a.c lib/b.c)
        set_source_files_properties(lib/a.c PROPERTIES COMPILE_FLAGS
          "-idirafter ../one -idirafter ../two -idirafter ../one -include ../wide.h -include ../usual.h")
        set_source_files_properties(lib/b.c main.c PROPERTIES COMPILE_FLAGS "-include ../usual.h")
        add_executable(sum main.c)\ntarget_link_libraries(sum generated)
        configure_file(a.pc.in a.pc)
        configure_file(a-config.in a-config FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
        install(TARGETS generated sum)
        install(FILES \${PROJECT_BINARY_DIR}/a.pc DESTINATION lib/pkgconfig)
        install(PROGRAMS \${PROJECT_BINARY_DIR}/a-config DESTINATION bin)`,
    });
    await project.output("cmake", ["-B", "build", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"]);
    await init(project, "--from", "build");
    rmSync(project.path("build"), { recursive: true });
    await project.passes(["install", "--debug", "--prefix", "../out"]);
    expect([await project.output("../out/bin/sum"), await project.output("../out/bin/a-config")]).toEqual([
      "431",
      "order",
    ]);
  });

  test("a shared flag still undoes part of a file's own flag that stood before it", async () => {
    const project = new Project({
      "fast.c": "int fast(void) { return __FINITE_MATH_ONLY__; }\n",
      "main.c": printer("10 + fast()", "int fast(void);"),
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.20)\nproject(order C)
        set_source_files_properties(fast.c PROPERTIES COMPILE_FLAGS "-ffast-math -fno-finite-math-only")
        set_source_files_properties(main.c PROPERTIES COMPILE_FLAGS "-fno-finite-math-only")
        add_executable(sum main.c fast.c)`,
    });
    await project.output("cmake", ["-B", "build", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"]);
    await init(project, "--from", "build");
    expect(await project.run()).toBe("10");
  });

  test("a database that is of no use is refused, and nothing is written", async () => {
    const project = new Project({ "a.c": "", "loop.rsp": "@loop.rsp" });
    const entry = (keys) => JSON.stringify([{ directory: project.root, file: "a.c", command: "cc -c a.c", ...keys }]);
    for (const [text, message] of [
      ['[\n{ "file" 1 }]', "db.json:2:"],
      ["{}", "it is not a list"],
      ["[]", "clean the old build first"],
      ["[null]", "entry 1 lacks"],
      [entry({ command: "cc @lost.rsp -c a.c" }), "lost.rsp, which is not there"],
      [entry({ command: "cc @loop.rsp -c a.c" }), "names itself"],
      [entry({ command: "cl.exe /c a.c" }), "with gcc or clang"],
      [entry({ directory: path.join(project.scratch, "moved") }), "in the folder of the sources"],
      [entry({ file: "b.c" }), "none of the files"],
    ]) {
      project.write({ "db.json": text });
      expect(await project.fails(["init", "--from", "db.json"])).toContain(message);
    }
    expect(await project.fails(["init", "--from", "."])).toContain("bear -- make");
    expect(filesIn(project.root)).toEqual(["a.c", "db.json", "loop.rsp"]);
  });
});

test("plain init sorts the C that it finds into a library, programs, tests and examples", async () => {
  const project = new Project({
    Makefile: "",
    "include/knot.h": "int knot(void);\n",
    "core/knot.c":
      '#include <knot.h>\n#include "loop.h"\n#include "table.c"\nint knot(void) { return loop() + table; }\n',
    "core/table.c": "static const int table = 2;\n",
    "core/parts/loop.h": "int loop(void);\n",
    "core/parts/loop.c":
      "/* int main(void) {} */\nint loop(void) { return 3; }\n#ifdef SELF_TEST\nint main(void) {}\n#endif\n",
    "core/io_win32.c": "#include <windows.h>\n",
    "cli/main.c": printer("knot()", "#include <knot.h>"),
    "tests/test_knot.c": "#include <knot.h>\nint five(void);\nint main(void) { return knot() != five(); }\n",
    "tests/five.c": "int five(void) { return 5; }\n",
    "examples/hello.c": printer("1"),
    "build/CMakeCache.txt": "",
    "build/probe.c": "#error generated\n",
  });
  const said = await init(project, "--name", "knot");
  for (const part of ["`core/io_win32.c`", "bear -- make"]) expect(said).toContain(part);
  expect(project.has("src")).toBe(false);
  expect(cratesOf(project).knot).toMatchObject({ type: ["staticlib", "cdylib"], headers: ["include/knot.h"] });
  const tested = await project.passes(["test"]);
  expect(tested).toContain("test test_knot ... ok");
  expect(tested).not.toContain("warning");
  expect([await project.run(["--bin", "cli"]), await project.run(["--example", "hello"])]).toEqual(["5", "1"]);
});
