import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { occurrences, plainRustPath, printing, runC, script } from "../support/tools.js";

const data = (name, value) =>
  `.data\n.globl ${name}\n.balign 4\n${name}: .long ${value}\n.section .note.GNU-stack,"",%progbits\n`;

const LANGUAGES = {
  "rabi.toml": '[crates.app]\nsources = ["native/*"]\ndefines = { SEVEN = 7 }',
  // One stem for all, so that their objects must be kept apart.
  "native/same.c": "int from_c(void) { return 1; }",
  "native/same.cpp": `#include <stdexcept>
    #include <string>
    static std::string made_at_start(2, 'x');
    extern "C" int from_cpp() {
      try { throw std::runtime_error(made_at_start); } catch (const std::exception &e) { return std::string(e.what()).size(); }
    }`,
  "native/same.s": data("PLAIN", 3),
  "native/same.S": data("PREPROCESSED", "SEVEN"),
  "src/main.rs": printing(
    "[from_c(), from_cpp(), PLAIN, PREPROCESSED]",
    "fn from_c() -> i32; fn from_cpp() -> i32; static PLAIN: i32; static PREPROCESSED: i32;",
  ),
};

test("C, C++, assembly and LLVM IR go into one program", async () => {
  const project = new Project({
    ...LANGUAGES,
    "native/same.c": "int from_ir(void); int from_c(void) { return from_ir(); }",
    "native/same.ll": "define i32 @from_ir() {\n  ret i32 9\n}\n",
  });
  expect(await project.run()).toBe("[9, 2, 3, 7]");
});

test("without clang, gcc compiles all but LLVM IR", async () => {
  const project = new Project(LANGUAGES);
  const env = { PATH: plainRustPath(project) };
  expect(await project.run([], { env })).toBe("[1, 2, 3, 7]");
  project.write({ "native/same.ll": "" });
  expect(await project.fails(["build"], { env })).toContain("install clang");
});

test("an edit to C costs only the files that it reaches, and a link", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["c/*.c"]\ndependencies = ["api"]\n[crates.api]\ninclude = ["include"]',
    "api/src/lib.rs": "",
    "api/include/outer.h": '#include "in ner#$.h"',
    "api/include/in ner#$.h": "#define N 1",
    "app/c/uses.c": "#include <outer.h>\nint n(void) { return N; }",
    "app/c/other.c": "int other(void) { return 10; }",
    "app/src/main.rs": printing("n() + other()", "fn n() -> i32; fn other() -> i32;"),
  });
  const compiled = project.spyOnRustc();
  project.env.CC = script(project, "cc", `echo "$*" >>'${project.path("calls")}'\nexec clang "$@"`);
  expect(await project.run()).toBe("11");
  compiled();

  project.write({ "api/include/in ner#$.h": "#define N 2", calls: "" });
  expect(await project.run()).toBe("12");
  expect(project.read("calls")).toContain("uses.c");
  expect(project.read("calls")).not.toContain("other.c");

  project.write({ "api/include/outer.h": "#define N 3" });
  rmSync(project.path("api/include/in ner#$.h"));
  expect(await project.run()).toBe("13");

  rmSync(project.path("app/c/other.c"));
  expect(await project.fails()).toContain("other");
  expect(compiled()).toEqual([]);
});

test("crates with no Rust make a program, an archive and a shared library", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["*.c"]\ndependencies = ["inner"]
      [crates.inner]\nsources = ["*.c"]
      [crates.outer]\ntype = ["staticlib", "cdylib"]\nsources = ["*.c"]\ndependencies = ["inner"]\nexport = ["outer"]`,
    "inner/inner.c": "int inner(void) { return 4; }",
    "outer/outer.c": "int inner(void); int outer(void) { return inner() + 1; }",
    "app/main.c": '#include <stdio.h>\nint inner(void); int main(void) { printf("%d", inner()); }',
    "user.c": '#include <stdio.h>\nint outer(void); int main(void) { printf("%d", outer()); }',
  });
  await project.passes(["build", "--workspace"]);
  expect(await project.output(project.path("target/debug/app"))).toBe("4");
  expect(await runC(project, ["user.c", "target/debug/libouter.a"])).toBe("5");
  expect(await runC(project, ["user.c", project.path("target/debug/libouter.so"), "-Wl,-rpath,target/debug"])).toBe(
    "5",
  );
});

test.each(["lib", "staticlib", "cdylib"])("a C program calls a Rust %s, which calls back into it", async (type) => {
  const project = new Project({
    "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["*.c"]\ndependencies = ["rust"]\n[crates.rust]\ntype = "${type}"`,
    "app/main.c": '#include <stdio.h>\nint in_rust(void); int main(void) { printf("%d", in_rust()); }',
    "app/back.c": "int back_in_c(void) { return 20; }",
    "rust/src/lib.rs": `extern "C" { fn back_in_c() -> i32; }
      #[no_mangle] pub extern "C" fn in_rust() -> i32 { std::thread::spawn(|| unsafe { back_in_c() } + 1).join().unwrap() }`,
  });
  expect(await project.run()).toBe("21");
});

test("names and values reach the compiler as they are written", async () => {
  const text = "a 'b' $(touch made) `touch made`; $HOME é";
  const project = new Project({
    "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["*.c"]\ninclude = ["-I x"]
      defines = { TEXT = ${JSON.stringify(`"${text}"`)} }\ncflags = ["-DSUM=1 + 2"]`,
    "-I x/four.h": "#define FOUR 4",
    "-o.c": "int dash(void) { return SUM; }",
    "@args.c": "#include <four.h>\nint at(void) { return FOUR; }",
    "plain.c": "int semicolon(void) { return FROM_CFLAGS; }",
    "main; touch made.c": `#include <stdio.h>
      int dash(void), at(void), semicolon(void);
      int main(void) { printf("%s %d%d%d", TEXT, dash(), at(), semicolon()); }`,
  });
  expect(await project.run([], { env: { CFLAGS: "-DFROM_CFLAGS=5" } })).toBe(`${text} 345`);
  expect(await project.run([], { env: { CFLAGS: "-DFROM_CFLAGS=6" } })).toBe(`${text} 346`);
  expect(["made", "made.c", ".c"].filter((name) => project.has(name))).toEqual([]);

  // clang would read this one as a file of arguments for `@args.c`.
  project.write({ "args.c": "int twin;" });
  expect(await project.fails()).toMatch(/@args\.c[\s\S]*rabi\.toml:3/);
});

test("mistakes in C sources are shown once, with their place", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["main.c"]',
    "main.c": "\nint main(void) { return nowhere; }",
  });
  expect(occurrences(await project.fails(), "main.c:2:25")).toBe(1);
  expect(await project.fails(["build"], { env: { CC: "no-such-cc" } })).toContain("`no-such-cc`, which `CC` names");
  rmSync(project.path("main.c"));
  expect(await project.fails()).toContain("rabi.toml:3");
});
