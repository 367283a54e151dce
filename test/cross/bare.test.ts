import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { script, which } from "../support/tools.js";
import { crossProject } from "./support.js";

test("firmware in Rust and C runs under qemu, and an edit of its linker script only relinks", async () => {
  const project = crossProject("thumbv7m-none-eabi", "cross-firmware");
  expect(await project.run(["--build-std"])).toBe("board revision 7");
  project.write({ "board.ld": project.read("board.ld").replace("LONG(7)", "LONG(8)") });
  const result = await project.rabi(["run", "--build-std"]);
  expect(result.stdout, result.all).toBe("board revision 8");
  expect(result.stderr).toContain("Linking firmware");
  expect(result.stderr).not.toContain("Compiling");
  expect(await project.run(["--build-std", "--release"])).toBe("board revision 8");
});

test("a WebAssembly module with C and extern Rust is called from Node", async () => {
  const project = crossProject("wasm32-unknown-unknown", "cross-wasm");
  await project.passes(["build", ...project.flags]);
  expect(await project.output(process.execPath, ["call.mjs"])).toBe("2400 81");
  const module = new WebAssembly.Module(readFileSync(project.path(project.built("shapes.wasm"))));
  expect(WebAssembly.Module.imports(module)).toEqual([]);
});

test("a build script runs again when the clang that it was given changes", async () => {
  const project = crossProject("wasm32-unknown-unknown", {
    "rabi.toml": '[crates.app]\nbuild-dependencies = ["cc"]\n[crates.cc]',
    "app/src/lib.rs": "#![no_std]",
    "app/build.rs": "fn main() { cc::ask() }",
    "cc/src/lib.rs": `const NAME: &str = "CC_wasm32_unknown_unknown";
      pub fn ask() {
        let said = std::process::Command::new(std::env::var(NAME).unwrap()).arg("--mark").output().unwrap().stdout;
        print!("cargo::rerun-if-env-changed={NAME}\\ncargo::warning={}", String::from_utf8(said).unwrap());
      }`,
  });
  const [, major] = (await project.output(project.env.RUSTC, ["-vV"])).match(/LLVM version: (\d+)/);
  project.env.PATH = `${project.path("../tools")}:${process.env.PATH}`;
  for (const mark of ["first", "second"]) {
    script(project, `../tools/clang-${major}`, `[ "$1" = --mark ] && exec echo ${mark}; exec ${which("clang")} "$@"`);
    expect(await project.passes(["build", "-p", "app", ...project.flags])).toContain(`app: ${mark}`);
  }
});

test("a package for cargo-c installs no shared library for a bare target that the configuration names", async () => {
  const project = crossProject("thumbv7m-none-eabi", {
    "Cargo.toml": '[package]\nname = "blink"\nversion = "0.1.0"\nedition = "2021"\n[features]\ncapi = []\n',
    ".cargo/config.toml": '[build]\ntarget = "thumbv7m-none-eabi"\n',
    "src/lib.rs": `#![no_std]
      #[panic_handler] fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }
      #[no_mangle] pub extern "C" fn blink() -> i32 { 4 }`,
  });
  const said = await project.passes(["install", "--debug", "--build-std", "--prefix", "out"]);
  expect(said).not.toMatch(/cdylib|warning/);
  expect(project.has("out/lib/libblink.a")).toBe(true);
});
