// The MSVC target with the real standard library, run under wine; and the choice of Microsoft's tools on Windows.
import { mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { execaSync } from "execa";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hostedOutput, LONG_AS_I64 } from "../cross/support.js";
import { Project } from "../support/project.js";
import { directing, plainRustPath, printing, which } from "../support/tools.js";
import { foreignTool, posingRustc } from "./foreign-tools.js";
import { installVisualStudio, MSVC } from "./visual-studio.js";

const folder = realpathSync(mkdtempSync(path.join(tmpdir(), "rabi-msvc-")));
const programs = path.join(folder, "Program Files");
const wine = { WINEPREFIX: path.join(folder, "wine"), WINEDEBUG: "-all", WINEDLLOVERRIDES: "mscoree,mshtml=" };
let studio: ReturnType<typeof installVisualStudio>;
beforeAll(() => {
  studio = installVisualStudio(programs);
  posingRustc(path.join(folder, "bin/rustc"), MSVC);
});
afterAll(() => {
  execaSync("wineserver", ["--kill"], { env: wine, reject: false });
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

const open = (source) => (typeof source === "string" ? Project.fromFixture(source) : new Project(source));
const promptVariables = () => ({ INCLUDE: studio.headers.join(";"), LIB: studio.libraries.join(";") });
const runs = (project, file) => project.output(which("wine"), [file], { env: { ...wine, PATH: process.env.PATH } });

async function pdbNamedBy(project, file) {
  const text = await project.output(which("llvm-readobj-22"), ["--coff-debug-directory", file]);
  return text.match(/PDBFileName: (.*)/)?.[1];
}

async function libraryOne(project, value) {
  const input = `int one(void) { return ${value}; }`;
  await project.output("clang-22", [`--target=${MSVC}`, "-xc", "-c", "-", "-o", "one.obj"], { input });
  await project.output("llvm-lib-22", ["-out:one.lib", "one.obj"]);
}

describe("from Linux", () => {
  const TARGET = ["--target", MSVC];
  const built = (name) => `target/${MSVC}/debug/${name}`;
  function crossing(source, env = {}) {
    const project = open(source);
    Object.assign(project.env, wine, promptVariables(), { RUSTC: foreignTool("rustc") }, env);
    return project;
  }

  test("clang-cl and llvm-lib serve a program with a DLL and a static library, and a panic unwinds in its test", async () => {
    const project = crossing("cross-hosted", { CC_x86_64_pc_windows_msvc: "clang-cl-22", AR: "llvm-lib-22" });
    expect((await project.run(TARGET)).replaceAll("\r", "")).toBe(hostedOutput("windows", 32));
    expect(await project.passes(["test", "-p", "app", ...TARGET])).toContain("a_panic_crosses_the_binding ... ok");
  });

  test.each([
    ["rabi", {}],
    ["rustc", { RABI_RUSTC_LINKS: "1" }],
  ])("where %s links, each file names the .pdb beside it, also from the cache", async (_, env) => {
    const project = crossing(
      {
        "rabi.toml": '[crates.my-app]\n[crates.part]\ntype = ["cdylib", "lib"]\n[native.one]\nsearch = ["."]',
        "my-app/src/main.rs": "fn main() {}",
        "part/src/lib.rs": `#[link(name = "one", kind = "static")] extern "C" { fn one() -> i32; }
          #[no_mangle] pub extern "C" fn part() -> i32 { unsafe { one() } }`,
      },
      env,
    );
    for (const round of [1, 2]) {
      await libraryOne(project, round);
      rmSync(project.path("target"), { recursive: true, force: true });
      const said = await project.passes(["build", "--abi", "off", ...TARGET]);
      expect(said.includes("Compiling my-app")).toBe(round === 1);
      for (const [file, pdb] of [
        ["my-app.exe", "my_app.pdb"],
        ["part.dll", "part.pdb"],
      ]) {
        expect(await pdbNamedBy(project, built(file))).toBe(pdb);
        expect(await project.output("llvm-pdbutil-22", ["dump", "--files", built(pdb)])).toMatch(/(main|lib)\.rs/);
      }
    }
    await project.passes(["build", "-p", "my-app", ...TARGET], { env: { RUSTFLAGS: "-Clink-arg=/debug:none" } });
    expect(await pdbNamedBy(project, built("my-app.exe"))).toBeUndefined();
  });

  test("where rustc links a plain package, it gets the real library that a build script names", async () => {
    const project = crossing(
      {
        "Cargo.toml": '[package]\nname = "app"\nedition = "2021"',
        "build.rs": directing("cargo:rustc-link-search=native=.", "cargo:rustc-link-lib=one"),
        "src/main.rs": printing("one()", "fn one() -> i32;"),
      },
      { RABI_RUSTC_LINKS: "1" },
    );
    await libraryOne(project, 7);
    expect(await project.run(["--abi", "off", ...TARGET])).toBe("7");
  });

  test("an installed static library's needs are spelt for Microsoft's linker", async () => {
    const project = crossing("cross-hosted");
    project.write({
      "use.c": "int my_double(int), my_c_triple(int); int main(void) { return my_double(my_c_triple(7)) - 42; }",
    });
    await project.passes(["install", "-p", "my_lib", "--prefix", "out", "--profile", "dev", ...TARGET]);
    const [, needs] = project.read("out/lib/cmake/my_lib/my_libConfig.cmake").match(/LINK_LIBRARIES "(.*)"/);
    await project.output("clang-cl-22", ["-c", "-Zl", "use.c"]);
    await project.output("lld-link-22", ["-WX", "use.obj", "out/lib/my_lib.lib", ...needs.split(";")]);
    await runs(project, "use.exe");
  });

  test("clang compiles for the DLL form of the C runtime, and POSIX's names link", async () => {
    const project = crossing({
      "rabi.toml": '[crates.app]\nsources = ["*.c"]',
      "a.c": '#ifdef _DLL\nchar *strdup(const char *); int first(void) { return *strdup("A"); }\n#endif',
      "src/main.rs": printing("first()", "fn first() -> i32;"),
    });
    expect(await project.run(TARGET)).toBe("65");
  });
});

describe("with a rustc that says it runs on Windows", () => {
  function onWindows(source, tools = {}, env = { ProgramFiles: programs }) {
    const project = open(source);
    const basics = plainRustPath(project, ["sed"]);
    for (const [name, real] of Object.entries(tools)) symlinkSync(which(real), path.join(basics, name));
    Object.assign(project.env, { PATH: `${folder}/bin:${basics}`, RABI_TRACE: "0", RABI_RUSTC_LINKS: "1" }, env);
    return project;
  }

  const C_PROGRAM = {
    "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["*.c", "*.cpp"]\ninclude = ["near", "far"]
      cflags = ["-std=c11", "-Wall", "-Wshadow", "-funsigned-char", "/DFROM_CL=1"]`,
    "main.c": `#include <stdio.h>\n#include <word.h>\nconst char *both(void);
      int main(void) { puts((char)-1 > 0 && FROM_CL ? WORD : "wrong"); puts(both()); return 0; }`,
    "both.cpp": 'extern "C" const char *both() { return sizeof(\'a\') == 1 ? "C++" : "C"; }',
    "near/.keep": "",
    "far/word.h": '#define WORD "far"',
  };

  test("cl.exe, lib.exe and link.exe build C and C++, and again when a header changes or is shadowed", async () => {
    const project = onWindows(C_PROGRAM, { clang: "clang-22" });
    const said = await project.passes(["build", "-v"]);
    for (const tool of ["cl", "lib", "link"]) expect(said).toContain(`${studio.bin}/${tool}.exe`);
    expect(await runs(project, "target/debug/app.exe")).toMatch(/^far\s+C\+\+/);
    for (const header of ["far/word.h", "near/word.h"]) {
      project.write({ [header]: `#define WORD "${header}"` });
      const again = await project.passes();
      expect(again).toContain("Compiling main.c");
      expect(again).not.toContain("both.cpp");
      expect(project.read("target/debug/app.exe").includes(header)).toBe(true);
    }
  });

  test("a developer prompt's own tools and folders are taken as they are", async () => {
    const project = onWindows(
      C_PROGRAM,
      {},
      { VCINSTALLDIR: studio.studio, VSCMD_ARG_TGT_ARCH: "x64", ...promptVariables() },
    );
    project.env.PATH += `:${studio.bin}`;
    expect(await project.passes(["build", "-v"])).toContain(`${studio.bin}/link.exe`);
  });

  test("a flag that cl.exe lacks is refused, and clang-cl is given it", async () => {
    const project = onWindows(
      {
        "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["*.c"]\ncflags = ["-fpack-struct=2"]',
        "main.c": '_Static_assert(sizeof(struct { char c; int i; }) == 6, "packed"); int main(void) { return 0; }',
      },
      { "clang-cl": "clang-cl-22" },
    );
    expect(await project.fails()).toMatch(/`cl.exe` has no option like `-fpack-struct=2`[\s\S]*CC=clang-cl/);
    await project.passes(["build"], { env: { CC: "clang-cl" } });
  });

  test("a config header's questions are put to cl.exe", async () => {
    const project = onWindows({
      "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["*.c"]\n[crates.app.config-header."config.h"]
        has-header = { HAS_STDIO = "stdio.h", HAS_UNISTD = "unistd.h" }
        has-function = { HAS_PUTS = "puts", HAS_FORK = "fork" }
        has-symbol = { DECLARED = { name = "puts", headers = ["stdio.h"] }, UNDECLARED = { name = "gets", headers = ["stdio.h"] } }
        size-of = { LONG = "long" }`,
      "main.c": `#include <config.h>\n#if HAS_STDIO && !HAS_UNISTD && HAS_PUTS && !HAS_FORK && DECLARED && !UNDECLARED && LONG == 4
        int main(void) { return 0; }\n#endif`,
    });
    await project.passes();
  });

  test("the boundary check reads the C with a clang, and says so where there is none", async () => {
    const checked = await onWindows(LONG_AS_I64, { clang: "clang-22" }).fails();
    expect(checked).toMatch(/error\[abi[\s\S]*negate\.c:1/);
    const unchecked = await onWindows(LONG_AS_I64).passes();
    expect(unchecked).toMatch(/abi-unchecked[\s\S]*`cl.exe` cannot describe[\s\S]*winget install LLVM/);
  });

  test("doctor names Microsoft's tools, or says how to get them", async () => {
    const { all } = await onWindows({}).rabi(["doctor"]);
    expect(all).toMatch(/C compiler.*19\.44.*\n.*C\+\+ compiler.*cl\.exe\n.*linker.*link\.exe/);
    const without = await onWindows({}, { gcc: "x86_64-w64-mingw32-gcc" }, {}).rabi(["doctor"]);
    expect(without.all).toContain("Build Tools for Visual Studio");
    expect(all + without.all).not.toContain("apt-get");
  });
});
