import { describe, expect, test } from "vitest";
import { crossProject, hostedOutput, LONG_AS_I64 } from "./support.js";

async function exportsOf(project, dll) {
  const table = await project.output("llvm-readobj", ["--coff-exports", dll]);
  return [...table.matchAll(/Name: (\S+)/g)].map((match) => match[1]).sort();
}

describe("MinGW", () => {
  const TRIPLE = "x86_64-pc-windows-gnu";

  test("a program with a DLL's functions and data, a static library and C runs and is tested under wine", async () => {
    const project = crossProject(TRIPLE, "cross-hosted");
    expect(await project.run(project.flags)).toBe(hostedOutput("windows", 32));
    expect(await exportsOf(project, project.built("my_lib.dll"))).toEqual([
      "MY_LIMIT",
      "my_c_answer",
      "my_c_triple",
      "my_double",
    ]);
    expect(project.has(project.built("libmy_lib.dll.a"))).toBe(true);
    expect(await project.passes(["test", "-p", "app", ...project.flags])).toContain(
      "a_panic_crosses_the_binding ... ok",
    );
  });

  test("a static library with its C serves a program that MinGW's gcc builds", async () => {
    const project = crossProject(TRIPLE, "cross-hosted");
    project.write({
      "use.c": "int my_double(int), my_c_triple(int); int main(void) { return my_double(my_c_triple(7)); }",
    });
    await project.passes(["build", "-p", "my_lib", ...project.flags]);
    const system = ["-lntdll", "-luserenv", "-lws2_32"];
    await project.output("x86_64-w64-mingw32-gcc", [
      "use.c",
      project.built("libmy_lib.a"),
      ...system,
      "-Wl,--gc-sections",
      "-o",
      "use.exe",
    ]);
    await project.passes(["run", ...project.flags]);
    const env = { WINEPATH: project.path(project.built("rabi.work/wine")) };
    expect((await project.start("wine", ["use.exe"], { env })).exitCode).toBe(42);
  });

  test("`i64` for `long` is an error here", async () => {
    const project = crossProject(TRIPLE, LONG_AS_I64);
    const said = await project.fails(["build", ...project.flags]);
    expect(said).toContain("error[abi");
    expect(said).toContain("negate.c:1");
  });

  test("an undefined symbol is put into words", async () => {
    const project = crossProject(TRIPLE, { ...LONG_AS_I64, "negate.c": "long long negat(long long x) { return -x; }" });
    const said = await project.fails(["build", ...project.flags]);
    expect(said).toContain("undefined symbol `negate`");
    expect(said).toContain("did you mean `negat`?");
  });
});

describe("MSVC", () => {
  const TRIPLE = "x86_64-pc-windows-msvc";

  test("a no_std DLL and its user link with lld-link and run under wine, beside a static library of that name", async () => {
    const project = crossProject(TRIPLE, "cross-no-std");
    expect(await project.passes(["build", "-v", ...project.flags])).toMatch(/lld-link|-flavor link/);
    for (const name of ["my_lib.lib", "my_lib.dll.lib"]) expect(project.has(project.built(name))).toBe(true);
    expect(await exportsOf(project, project.built("my_lib.dll"))).toEqual(["MY_BASE", "my_c_bonus", "my_sum"]);
    expect(await project.output("llvm-readobj", ["--coff-imports", project.built("app.exe")])).toContain("my_lib.dll");
    for (const profile of ["dev", "release"]) {
      const result = await project.rabi(["run", "--profile", profile, ...project.flags]);
      expect(result.exitCode, result.all).toBe(42);
    }

    // The same two files, now prebuilt.
    await project.output("cp", ["-r", project.built(""), "prebuilt"]);
    project.write({ "rabi.toml": '[crates.app]\n[native.my_lib]\nsearch = ["prebuilt"]' });
    await project.output("rm", ["-r", `target/${TRIPLE}`]);
    const result = await project.rabi(["run", ...project.flags]);
    expect(result.exitCode, result.all).toBe(42);
    expect(await project.output("llvm-readobj", ["--coff-imports", project.built("app.exe")])).toContain("my_lib.dll");
  });

  test("`raw-dylib` needs no import library", async () => {
    const project = crossProject(TRIPLE, {
      "rabi.toml": '[crates.app]\nruntime = "none"',
      "src/main.rs": `#![no_std]\n#![no_main]
        #[link(name = "kernel32", kind = "raw-dylib")] extern "system" { fn ExitProcess(code: u32) -> !; }
        #[no_mangle] pub extern "C" fn _start() -> ! { unsafe { ExitProcess(9) } }
        #[panic_handler] fn on_panic(_: &core::panic::PanicInfo) -> ! { loop {} }`,
    });
    const result = await project.rabi(["run", ...project.flags]);
    expect(result.exitCode, result.all).toBe(9);
  });
});
