import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import path from "node:path";
import { WASI } from "node:wasi";
import { describe, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries, plainRustPath, script, which } from "../support/tools.js";

const MUSL = "x86_64-unknown-linux-musl";
const CORTEX_M3 = "thumbv7m-none-eabi";

/** It tells which library's headers it saw, and whether the library that it runs with is glibc. */
const WHICH_LIBRARY = `#include <stdio.h>
  #include <stdlib.h>
  extern const char *gnu_get_libc_version(void) __attribute__((weak));
  int main(void) {
  #ifdef __GLIBC__
    puts("glibc's headers");
  #endif
    puts(gnu_get_libc_version ? "glibc" : "no glibc");
    return 0;
  }`;

function cProgram(source, keys = "", options = {}) {
  return new Project(
    { "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["*.c"]\n${keys}`, "main.c": source },
    options,
  );
}

describe("musl", () => {
  test("a C program gets its headers and its library, statically unless the flags say otherwise", async () => {
    const project = cProgram(WHICH_LIBRARY, "", { folder: "with a space" });
    const needed = () => dynamicEntries(project, `target/${MUSL}/debug/app`, "NEEDED");
    expect(await project.run()).toBe("glibc's headers\nglibc");
    expect(await project.run(["--target", MUSL])).toBe("no glibc");
    expect(await needed()).toEqual([]);
    expect(await project.run(["--target", MUSL], { env: { RUSTFLAGS: "-Ctarget-feature=-crt-static" } })).toBe(
      "no glibc",
    );
    expect(await needed()).toEqual(["libc.so"]);
  });

  test.each([
    ["only gcc is installed", (project) => ({ PATH: plainRustPath(project) })],
    [
      "the settings name this machine's gcc",
      () => ({ CC: "gcc", CARGO_TARGET_X86_64_UNKNOWN_LINUX_MUSL_LINKER: "gcc" }),
    ],
    [
      "the settings name clang",
      () => ({ CC_x86_64_unknown_linux_musl: "clang", CARGO_TARGET_X86_64_UNKNOWN_LINUX_MUSL_LINKER: "clang" }),
    ],
    [
      "the linker is musl's wrapper",
      () => ({ CARGO_TARGET_X86_64_UNKNOWN_LINUX_MUSL_LINKER: "x86_64-linux-musl-gcc" }),
    ],
  ])("it is taken when %s", async (_, variables) => {
    const project = cProgram(WHICH_LIBRARY);
    expect(await project.run(["--target", MUSL], { env: variables(project) })).toBe("no glibc");
  });

  test("a gcc that has another library installed beside it, as a cross compiler does, sees none of its headers", async () => {
    const project = cProgram(WHICH_LIBRARY);
    const [machine, libgcc] = await Promise.all(
      ["-dumpmachine", "-print-libgcc-file-name"].map((flag) => project.output("gcc", [flag])),
    );
    cpSync(which("gcc"), project.path("../cross/bin/gcc"), { dereference: true });
    const own = project.path(`../cross/lib/gcc/${machine}/${path.basename(path.dirname(libgcc))}`);
    mkdirSync(own, { recursive: true });
    for (const name of ["include", "cc1"]) symlinkSync(path.join(libgcc, "..", name), path.join(own, name));
    project.write({ [`../cross/${machine}/include/stdio.h`]: "#error the other library" });
    const gcc = project.path("../cross/bin/gcc");
    expect((await project.start(gcc, ["-E", "main.c"])).all).toContain("the other library");
    const env = { CC_x86_64_unknown_linux_musl: gcc };
    expect(await project.run(["--target", MUSL], { env })).toBe("no glibc");
  });

  test("the stack can be unwound without rustup's unwinder", async () => {
    const project = cProgram(`#include <pthread.h>
      #include <stdio.h>
      #include <unwind.h>
      static _Unwind_Reason_Code count(struct _Unwind_Context *frame, void *frames) { ++*(int *)frames; return _URC_NO_REASON; }
      static int depth(int more) { int frames = 0; if (more) return depth(more - 1); _Unwind_Backtrace(count, &frames); return frames; }
      int main(void) { pthread_key_t key; pthread_key_create(&key, NULL); printf("%d", depth(5) - depth(0)); }`);
    expect(await project.run(["--target", MUSL])).toBe("5");
  });

  test("this machine's other headers and libraries are out of reach", async () => {
    const project = cProgram("#include <zlib.h>\nint main(void) { return !zlibVersion(); }", 'link-args = ["-lz"]');
    await project.passes();
    expect(await project.fails(["build", "--target", MUSL])).toContain("'zlib.h' file not found");
    project.write({ "main.c": "const char *zlibVersion(void); int main(void) { return !zlibVersion(); }" });
    expect(await project.fails(["build", "--target", MUSL])).toContain("cannot find the library `z`");
    const env = { PATH: plainRustPath(project) };
    expect(await project.fails(["build", "--target", MUSL], { env })).toContain("cannot find the library `z`");
  });

  test("CMake finds its headers and libraries, and none of this machine's", async () => {
    const main = "const char *found(void); int puts(const char *); int main(void) { puts(found()); }";
    const project = cProgram(main, 'link-args = ["-lprobe"]\n[native.probe]\ncmake = { path = "probe" }');
    project.write({
      "probe/probe.c": "const char *found(void) { return FOUND; }",
      "probe/CMakeLists.txt": `cmake_minimum_required(VERSION 3.13)
        project(probe C)
        find_path(ZLIB_H zlib.h)
        find_library(ZLIB z)
        find_path(MATH_H math.h REQUIRED)
        find_library(MATH m REQUIRED)
        add_library(probe probe.c)
        target_compile_definitions(probe PRIVATE FOUND="\${ZLIB_H},\${ZLIB}")
        install(TARGETS probe)`,
    });
    expect(await project.run(["--target", MUSL])).toBe("ZLIB_H-NOTFOUND,ZLIB-NOTFOUND");
  });

  test("a program that a link argument leads to glibc is refused", async () => {
    const project = cProgram(WHICH_LIBRARY, 'link-args = ["-Wl,--no-as-needed", "/lib/x86_64-linux-gnu/libc.so.6"]');
    const env = { RUSTFLAGS: "-Ctarget-feature=-crt-static" };
    expect(await project.fails(["build", "--target", MUSL], { env })).toContain("was linked against glibc");
    expect(project.has(`target/${MUSL}/debug/app`)).toBe(false);
  });

  test("the copy that rustup keeps beside the standard library comes first", async () => {
    const project = cProgram("int marker(void); int main(void) { return marker(); }");
    const real = await project.output("rustc", ["--print", "sysroot"]);
    const folder = `../rust/lib/rustlib/${MUSL}/lib/self-contained`;
    cpSync("/usr/lib/x86_64-linux-musl", project.path(folder), { recursive: true, dereference: true });
    await project.archive(`${folder}/libc.a`, "int marker(void) { return 23; }");
    symlinkSync(await project.output("cc", ["-print-file-name=crtbegin.o"]), project.path(`${folder}/crtbegin.o`));
    project.env.RUSTC = script(
      project,
      "../rustc",
      `exec '${real}/bin/rustc' --sysroot '${project.path("../rust")}' "$@"`,
    );
    expect((await project.rabi(["run", "--target", MUSL])).exitCode).toBe(23);
  });

  test("Rust is built from source by the manifest's key, and linked with C from the crate and from a script", async () => {
    const project = new Project(
      {
        "rabi.toml": `[crates.app]\nsources = ["own.c"]\n[crates.app.target.'cfg(target_env = "musl")']\nbuild-std = true`,
        "own.c": WHICH_LIBRARY.replace("main", "from_crate"),
        "scripted.c": WHICH_LIBRARY.replace("main", "from_script"),
        "build.rs": `use std::{env::var, process::Command};
          fn main() {
            let object = format!("{}/scripted.o", var("OUT_DIR").unwrap());
            let compiler = var("CC_x86_64_unknown_linux_musl").unwrap();
            assert!(Command::new(compiler).args(["-fPIC", "-c", "scripted.c", "-o", &object]).status().unwrap().success());
            println!("cargo::rustc-link-arg={object}");
          }`,
        "src/main.rs": `#![no_std]
          #![no_main]
          extern "C" { fn from_crate() -> i32; fn from_script() -> i32; }
          #[no_mangle] extern "C" fn main() -> i32 { unsafe { from_crate() + from_script() } }
          #[panic_handler] fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }`,
      },
      { env: { RUSTC: "/usr/bin/rustc", CC: "gcc" } },
    );
    expect(await project.run(["--target", MUSL])).toBe("no glibc\nno glibc");
  });
});

test("firmware in C starts and runs with newlib, and is told what newlib leaves to it", async () => {
  const board = `void _start(void);
    __attribute__((section(".vectors"), used)) static void (*const reset)(void) = _start;
    int debugger(int operation, const void *argument) {
      register int r0 __asm__("r0") = operation;
      register const void *r1 __asm__("r1") = argument;
      __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
      return r0;
    }`;
  const project = cProgram(
    `#include <stdlib.h>
    #include <string.h>
    int debugger(int operation, const void *argument);
    static char text[32];
    __attribute__((constructor)) static void early(void) { strcpy(text, "newlib "); }
    int main(void) { debugger(4, strcat(text, _NEWLIB_VERSION)); return 0; }`,
    'runtime = "libc"\nlink-args = ["-Tboard.ld"]',
  );
  project.write({
    "board.c": board,
    "board.ld": `SECTIONS {
      .text 0 : { LONG(__stack) KEEP(*(.vectors)) *(.text* .rodata*) }
      .ARM.exidx : { *(.ARM.exidx*) }
      .init_array : { __init_array_start = .; KEEP(*(.init_array*)) __init_array_end = .; }
      .data 0x20000000 : { *(.data*) }
      .bss : { __bss_start__ = .; *(.bss* COMMON) __bss_end__ = .; }
      __stack = 0x20010000;
    }`,
  });
  const build = ["build", "--target", CORTEX_M3];
  expect(await project.fails(build)).toContain("newlib leaves `_exit` to the program");
  project.write({
    "board.c": `${board}\nvoid _exit(int status) { for (;;) debugger(0x18, (void *)(0x20026 + status)); }`,
  });
  await project.passes(build);
  const machine = "-machine lm3s6965evb -display none -serial none -monitor none -chardev stdio,id=host";
  const qemu = `${machine} -semihosting-config enable=on,chardev=host -kernel target/${CORTEX_M3}/debug/app`;
  expect(await project.output("qemu-system-arm", qemu.split(" "))).toMatch(/^newlib \d+\.\d+/);
});

test("a C program for WASI runs with wasi-libc", async () => {
  const project = cProgram(
    "#include <string.h>\nint main(int count, char **words) { return strlen(words[count - 1]); }",
  );
  await project.passes(["build", "--target", "wasm32-wasip1"]);
  const wasi = new WASI({ version: "preview1", args: ["app", "eleven long"] });
  const module = new WebAssembly.Module(readFileSync(project.path("target/wasm32-wasip1/debug/app.wasm")));
  expect(wasi.start(new WebAssembly.Instance(module, wasi.getImportObject()))).toBe(11);
});

describe("a C library that is not installed", () => {
  test.each([
    ["s390x-unknown-linux-musl", "apt-get install musl-dev:s390x"],
    ["x86_64-unknown-freebsd", "`sysroot`"],
  ])("is named for %s, by a link, by a compile and by doctor", async (target, advice) => {
    const project = cProgram("int main(void) { return 0; }");
    const said = await project.fails(["build", "--target", target]);
    expect(said).toContain(`cannot find the C library for ${target}`);
    expect(said).toContain(advice);
    project.write({ "main.c": WHICH_LIBRARY });
    expect(await project.fails(["build", "--target", target])).toContain(advice);
    const report = await project.fails(["doctor", "--target", target]);
    expect(report.match(/^MISSING +C library .*/m)?.[0]).toContain(advice);
  });

  test("is not needed by a library that calls nothing, nor is Rust's until there is Rust", async () => {
    const target = "riscv32imac-unknown-none-elf";
    const project = new Project({
      "rabi.toml": '[crates.sum]\ntype = "staticlib"\nsources = ["*.c"]',
      "sum.c": "#include <stdint.h>\nuint32_t sum(uint32_t a, uint32_t b) { return a + b; }",
    });
    await project.passes(["build", "--target", target]);
    expect(await project.output("readelf", ["-h", `target/${target}/debug/libsum.a`])).toContain("RISC-V");
    project.write({ "src/lib.rs": "#![no_std]" });
    expect(await project.fails(["build", "--target", target])).toContain(`rustup target add ${target}`);
  });

  test("is not needed by gcc for its own headers on bare metal", async () => {
    const project = new Project({
      "rabi.toml": '[crates.most]\ntype = "staticlib"\nsources = ["*.c"]',
      "most.c": "#include <limits.h>\n#include <stdint.h>\nuint32_t most = UINT_MAX;",
    });
    await project.passes(["build", "--target", "x86_64-unknown-none"], { env: { CC_x86_64_unknown_none: "gcc" } });
    expect(await project.output("nm", ["target/x86_64-unknown-none/debug/libmost.a"])).toContain("D most");
  });

  test("is not taken from a `sysroot` that has none", async () => {
    const project = cProgram(WHICH_LIBRARY);
    mkdirSync(project.path("empty"));
    const env = { CARGO_TARGET_X86_64_UNKNOWN_LINUX_MUSL_SYSROOT: "empty" };
    expect(await project.fails(["build", "--target", MUSL], { env })).toContain(
      `there is no C library for ${MUSL} in its`,
    );
  });
});
