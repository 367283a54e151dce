import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { crossProject } from "./support.js";

const LIBRARY = {
  "rabi.toml": `[crates.ring]\ntype = ["cdylib", "staticlib"]\nsources = ["*.c"]\nheaders = ["ring.h"]\nexport = "headers"`,
  "ring.h": "int ring_size(void); int ring_free(void); extern int ring_limit; extern const int ring_version;",
  "size.c": `#include "ring.h"\nint ring_grow(void); int ring_limit = 9;
    int ring_spare(void) { return 1; } int ring_size(void) { return ring_grow() + ring_spare(); }`,
  "src/lib.rs": `#![no_std]
    #[no_mangle] pub static ring_version: i32 = 3;
    #[no_mangle] pub extern "C" fn ring_grow() -> i32 { 4 }
    #[no_mangle] pub extern "C" fn ring_free() -> i32 { 5 }
    #[panic_handler] fn on_panic(_: &core::panic::PanicInfo) -> ! { loop {} }`,
};
const PUBLIC = ["ring_free", "ring_limit", "ring_size", "ring_version"];

const listed = async (project, ...command) => (await project.output(command[0], command.slice(1))).match(/ring_\w+/g);
const ofDll = (project) => listed(project, "llvm-readobj", "--coff-exports", project.built("ring.dll"));
const READERS = {
  "x86_64-pc-windows-gnu": ofDll,
  "x86_64-pc-windows-msvc": ofDll,
  "aarch64-apple-darwin": (project) => listed(project, "llvm-nm", "--extern-only", project.built("libring.dylib")),
  "wasm32-unknown-unknown": (project) => {
    const module = new WebAssembly.Module(readFileSync(project.path(project.built("ring.wasm"))));
    return WebAssembly.Module.exports(module).flatMap(({ name }) =>
      name === "memory" || name.startsWith("__") ? [] : name,
    );
  },
};

test.each(Object.entries(READERS))("the headers decide the exports and the baseline for %s", async (triple, read) => {
  const project = crossProject(triple, LIBRARY);
  const said = await project.passes(["build", ...project.flags]);
  expect(said.match(/warning.*/g)).toEqual([expect.stringMatching(/cannot hide `ring_grow` and `ring_spare`/)]);
  expect((await read(project)).sort()).toEqual(PUBLIC);
  await project.passes(["abi", "--save", "abi.json", ...project.flags]);
  expect(JSON.parse(project.read("abi.json")).libraries.ring.declared).toEqual(PUBLIC);
});

test("a symbol that `dllexport` keeps from being hidden is named", async () => {
  const project = crossProject("x86_64-pc-windows-msvc", {
    ...LIBRARY,
    "size.c": LIBRARY["size.c"].replace("int ring_spare", "__declspec(dllexport) int ring_spare"),
  });
  expect(await project.passes(["build", ...project.flags])).toContain(
    "exports `ring_spare`, which `export` is to hide",
  );
  expect(await ofDll(project)).toContain("ring_spare");
});
