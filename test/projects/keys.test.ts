// Flags, visibility, config headers, tests in C, and keys without effect.
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { ran, runInstalled, tree } from "./support.js";

const USER = `#include <num.h>
  #include <stdio.h>
  int main(void) { printf("%.1f %s %d", (double)half(3), NOTE, TWICE(2)); }`;

test("a public define reaches dependents, editors, pkg-config and CMake, as text", async () => {
  const project = new Project({
    "rabi.toml": `[crates.num]
      type = ["staticlib", "cdylib"]
      output-name = "numbers"
      sources = ["src/*.c"]
      headers = ["api/num.h"]
      private-include = ["src/hidden"]
      public-defines = { REAL = "float", NOTE = '"a b;$<c> #d"', "TWICE(x)" = "(2 * (x))" }
      file-flags = { "src/half.c" = ["-DPARTS=2"] }
      [crates.app]
      type = "bin"
      output-name = "numbers"
      sources = ["main.c"]
      dependencies = ["num"]`,
    "num/api/num.h": '#include "real.h"\nreal half(real);',
    "num/api/real.h": "typedef REAL real;",
    "num/api/unused.h": "",
    "num/src/hidden/divide.h": "#define DIVIDE(x) ((x) / PARTS)",
    "num/src/half.c": "#include <num.h>\n#include <divide.h>\nreal half(real x) { return DIVIDE(x); }",
    "app/main.c": USER,
    "cmake/CMakeLists.txt": `cmake_minimum_required(VERSION 3.21)
      project(user C)
      find_package(numbers REQUIRED)
      add_executable(user ../app/main.c)
      target_link_libraries(user numbers::static)`,
  });
  const printed = "1.5 a b;$<c> #d 4";
  expect(await project.run(["-p", "app"])).toBe(printed);
  await project.passes(["ide"]);
  const commands = JSON.parse(project.read("compile_commands.json"));
  const flagsOf = (name) => commands.find(({ file }) => file.endsWith(name)).arguments;
  expect(flagsOf("half.c")).toEqual(expect.arrayContaining(["-DREAL=float", "-DPARTS=2", "-Inum/src/hidden"]));
  expect(flagsOf("main.c").filter((flag) => /REAL|PARTS|hidden/.test(flag))).toEqual(["-DREAL=float"]);

  await project.passes(["install", "--debug", "--prefix", "out"]);
  expect(tree(project.path("out"))).toEqual([
    ...["bin/numbers", "include/num.h", "include/real.h"],
    ...["lib/libnumbers.a", "lib/libnumbers.so", "lib/pkgconfig/numbers.pc"],
  ]);
  expect(await runInstalled(project, "numbers", "app/main.c")).toBe(printed);
  await project.output("cmake", [
    "-GNinja",
    "-S",
    "cmake",
    "-B",
    "built",
    `-DCMAKE_PREFIX_PATH=${project.path("out")}`,
  ]);
  await project.output("ninja", ["-C", "built"]);
  expect(await project.output(project.path("built/user"))).toBe(printed);

  project.write({ "rabi.toml": `${project.read("rabi.toml")}\ndefines = { REAL = "double" }` });
  expect(await project.fails()).toContain("give `REAL` another value");
});

test("the boundary check reads C with the public defines of its dependencies", async () => {
  const project = new Project({
    "rabi.toml": `[crates.types]
      root = false
      include = ["."]
      public-defines = { REAL = "float" }
      [crates.app]
      sources = ["half.c"]
      dependencies = ["types"]`,
    "types/real.h": "typedef REAL real;",
    "app/half.c": "#include <real.h>\nreal half(real x) { return x / 2; }",
    "app/src/main.rs": 'extern "C" { fn half(x: f64) -> f64; }\nfn main() { print!("{}", unsafe { half(3.0) }); }',
  });
  expect(await project.fails()).toContain("but 4 bytes (`real`) in C");
  project.write({ "rabi.toml": project.read("rabi.toml").replace("float", "double") });
  expect(await project.run(["-p", "app"])).toBe("1.5");
});

test("nasm takes the crate's defines and folders, follows a cfg choice, and sees an edit to what it includes", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]
      type = "bin"
      sources = ["main.c", "x86/n.asm"]
      private-include = ["macros"]
      defines = { BASE = 10 }
      cflags = ["-Wall"]
      cfg = { width = { values = ["narrow", "wide"], default = "narrow" } }
      [crates.app.target.'cfg(width = "wide")']
      nasmflags = ["-DWIDE"]`,
    "macros/more.inc": "%define MORE 1",
    "x86/n.asm": '%include "more.inc"\nglobal n\nn: mov eax, BASE + MORE\n%ifdef WIDE\nadd eax, 100\n%endif\nret',
    "main.c": '#include <stdio.h>\nint n(void);\nint main(void) { printf("%d", n()); }',
  });
  expect(await project.run()).toBe("11");
  project.write({ "macros/more.inc": "%define MORE 2" });
  expect(await project.run()).toBe("12");
  expect(await project.run(["--cfg", "app:width=wide"])).toBe("112");
});

test.each(["clang", "gcc"])("%s answers each kind of probe, and is asked again when a header appears", async (CC) => {
  const project = new Project(
    {
      "rabi.toml": `[crates.app]
        type = "bin"
        sources = ["main.c"]
        private-include = ["extra"]
        cflags = ["-Werror", "-Wall", "-Wmissing-prototypes"]
        link-args = ["-Lprebuilt", "-lown"]
        [crates.app.config-header."sub/config.h"]
        has-header = { LATER = "later.h" }
        has-function = { SQRT = "sqrt", OWN = "own", BUILTIN_ONLY = "alloca", STUB = "revoke" }
        has-symbol = { MACRO = { name = "O_RDONLY", headers = ["fcntl.h"] }, TYPE = { name = "ssize_t", headers = ["unistd.h"] }, ELSEWHERE = { name = "puts", headers = ["fcntl.h"] } }
        size-of = { SHORT = "short", BIG = "char[70000]", NONE = "struct none" }
        compiles = { GOOD = "int f(void) { return 1; }", UNDECLARED = "int f(void) { return g(); }" }`,
      "extra/other.h": "",
      "main.c": "#include <sub/config.h>\nint main(void) { return 0; }",
    },
    { env: { CC } },
  );
  await project.archive("prebuilt/libown.a", "int own(void) { return 1; }");
  const defined = async () => {
    await project.passes();
    const header = tree(project.path("target/debug/build")).find((name) => name.endsWith("config.h"));
    return project.read(`target/debug/build/${header}`).match(/(?<=#define ).*/g);
  };
  const always = ["SQRT 1", "OWN 1", "MACRO 1", "TYPE 1", "SHORT 2", "BIG 70000", "GOOD 1"];
  expect(await defined()).toEqual(always);
  project.write({ "extra/later.h": "" });
  expect(await defined()).toEqual(["LATER 1", ...always]);
});

test("tests in C and C++ take filters, arguments and the runner, also beside a Cargo.toml", async () => {
  const project = new Project({
    "Cargo.toml": `[package]
      name = "sum"
      edition = "2021"
      [package.metadata.rabi]
      header = true
      test = [{ name = "adds", path = "tests/adds.c", args = ["5"] }, { name = "throws", path = "tests/throws.cc", sources = ["tests/more.cc"] }]`,
    "src/lib.rs": '#[no_mangle] pub extern "C" fn sum(a: i32, b: i32) -> i32 { a + b }',
    "tests/adds.c":
      "#include <sum.h>\n#include <stdlib.h>\nint main(int n, char **v) { return n != 2 || sum(2, 3) != atoi(v[1]); }",
    "tests/throws.cc":
      "#include <sum.h>\nint seen;\nint main() { try { throw sum(seen, -1); } catch (int n) { return n; } }",
    // Nothing refers to this file, as with the cases of a test framework.
    "tests/more.cc": "extern int seen;\nstatic int registered = ++seen;",
  });
  const results = async (...args) => (await project.passes(["test", ...args])).match(/^test \w+ \.\.\. \w+$/gm);
  expect(await results()).toEqual(["test adds ... ok", "test throws ... ok"]);
  expect(await results("add", "--", "--nocapture")).toEqual(["test adds ... ok"]);
  expect(await results("--", "--skip", "add")).toEqual(["test throws ... ok"]);
  expect(await results("add", "--", "--exact")).toBeNull();

  project.write({ ".cargo/config.toml": "[target.'cfg(unix)']\nrunner = ['sh', '-c', 'echo wrapped; exit 4']" });
  const { stdout, stderr, exitCode } = await project.rabi(["test", "--test", "adds"]);
  expect(stdout).toContain("wrapped\ntest adds ... FAILED");
  expect(stderr).toContain("--test adds");
  expect(exitCode).not.toBe(0);
});

test("a program in C may lie among its library's sources", async () => {
  const project = new Project({
    "rabi.toml": '[crates.calc]\ntype = "cdylib"\nsources = ["*.c"]\nbin = [{ name = "calc", path = "main.c" }]',
    "six.c": "int six(void) { return 6; }",
    "main.c": '#include <stdio.h>\nint six(void);\nint main(void) { printf("%d", six()); }',
  });
  expect(await project.run()).toBe("6");
  expect(await project.output("nm", ["-D", "target/debug/libcalc.so"])).not.toMatch(/ main$/m);
  project.write({ "six.c": "int six(void) { return 7; }" });
  expect(ran(await project.passes())).toEqual(["Compiling six.c"]);
});

test("programs in C share their crate's sources, and a test has a `main` of its own", async () => {
  const project = new Project({
    "rabi.toml": `[crates.tools]
      type = "bin"
      sources = ["*.c"]
      bin = [{ name = "one", path = "one.c" }, { name = "two", path = "two.c" }]
      [crates.solo]
      type = "bin"
      sources = ["*.c"]
      test = [{ name = "inner", path = "tests/inner.c" }]`,
    "tools/say.c": '#include <stdio.h>\nint say(int n) { return printf("%d", n) < 0; }',
    "tools/one.c": "int say(int); int main(void) { return say(1); }",
    "tools/two.c": "int say(int); int main(void) { return say(2); }",
    "solo/main.c": "int inner(void) { return 0; }\nint main(void) { return 9; }",
    "solo/tests/inner.c": "int inner(void); int main(void) { return inner(); }",
  });
  await project.passes();
  expect(await project.run(["--bin", "two"])).toBe("2");
  expect(await project.passes(["test"])).toContain("test inner ... ok");
});

test("each key without effect gets one warning at its line, and no other key does", async () => {
  const lines = [
    "[crates.rust]",
    'cflags = ["-O3"] # idle',
    "defines = { A = 1 } # idle",
    "whole-archive = true # idle",
    'export = ["x"] # idle',
    'soversion = "1" # idle',
    'output-name = "x" # idle',
    'runtime = "libc" # idle',
    'version-script = "x.map" # idle',
    'include = ["nowhere"] # idle',
    'inputs = ["*.csv"] # idle',
    "[crates.c]",
    'type = "bin"',
    'sources = ["*", "!mian.c"] # idle',
    'build-dependencies = ["rust"] # idle',
    "whole-archive = true # idle",
    'conlyflags = ["-Wall"]',
    'cxxflags = ["-fno-rtti"] # idle',
    'nasmflags = ["-O0"] # idle',
    'file-flags = { "main.c" = ["-O1"], "mian.c" = ["-O1"] } # idle',
    'inputs = ["*"] # idle',
    'headers = ["c.h"] # idle',
    'edition = "2021" # idle',
    'link-args = ["-lm"]',
    'config-header."c.h" = { template = "c.in", values = { USED = 1, UNUSED = 2 } } # idle',
    "features = { fast = [] }",
    "[crates.c.target.'cfg(feature = \"fats\")'] # idle",
    "[crates.c.target.'cfg(feature = \"fast\")']",
    'link = ["rust"] # idle',
    "[native.m]",
    "[native.nobody] # idle",
  ];
  const project = new Project({
    "rabi.toml": lines.join("\n"),
    "rust/src/lib.rs": "",
    "c/main.c": "int main(void) { return 0; }",
    "c/c.h": "",
    "c/for-msvc.asm": "main PROC",
    "c/c.in": "#cmakedefine USED",
  });
  const idle = lines.flatMap((line, at) => (line.endsWith("# idle") ? [at + 1] : []));
  for (const command of ["build", "check"]) {
    const warned = [...(await project.passes([command])).matchAll(/--> rabi\.toml:(\d+)/g)].map(([, line]) =>
      Number(line),
    );
    expect(warned.sort((a, b) => a - b)).toEqual(idle);
  }
});
