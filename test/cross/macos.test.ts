import { expect, test } from "vitest";
import { crossProject } from "./support.js";

const TRIPLE = "aarch64-apple-darwin";

const headers = (project, file) =>
  project.output("llvm-objdump", ["--macho", "--private-headers", project.built(file)]);

test("a no_std dylib has an @rpath install name, and its user finds it beside itself", async () => {
  const project = crossProject(TRIPLE, "cross-no-std");
  expect(await project.passes(["build", ...project.flags])).not.toContain("warning");
  expect(await headers(project, "libmy_lib.dylib")).toMatch(
    /ARM64[\s\S]*LC_ID_DYLIB\n.*\n\s+name @rpath\/libmy_lib\.dylib/,
  );
  const exported = await project.output("llvm-nm", [
    "--extern-only",
    "--defined-only",
    "-j",
    project.built("libmy_lib.dylib"),
  ]);
  expect(exported.split("\n")).toEqual(["_MY_BASE", "_my_c_bonus", "_my_sum"]);
  const program = await headers(project, "app");
  expect(program).toMatch(/LC_LOAD_DYLIB\n.*\n\s+name @rpath\/libmy_lib\.dylib/);
  expect(program).toMatch(/LC_RPATH\n.*\n\s+path @loader_path /);
  expect(program).toContain("/usr/lib/libSystem.B.dylib");
  expect(await project.fails(["run", ...project.flags])).toContain(`target.${TRIPLE}.runner`);
});

test("frameworks resolve, extern Rust binds, and a missing framework is named", async () => {
  const project = crossProject(TRIPLE, {
    "rabi.toml": '[crates.app]\nlink = ["base"]\n[crates.base]\n[native.Sound]\nsearch = ["frameworks"]',
    "frameworks/Sound.framework/Sound.tbd": `--- !tapi-tbd\ntbd-version: 4\ntargets: [ arm64-macos ]
install-name: '@rpath/Sound.framework/Sound'\nexports:\n  - targets: [ arm64-macos ]\n    symbols: [ _beep ]\n...\n`,
    "base/src/lib.rs": "#![no_std]\npub fn pitch() -> i32 { 440 }",
    "app/src/main.rs": `#![no_std]\n#![no_main]
      #[link(name = "Sound", kind = "framework")] extern "C" { fn beep(pitch: i32) -> i32; }
      extern "Rust" { fn pitch() -> i32; }
      #[no_mangle] pub extern "C" fn main() -> i32 { unsafe { beep(pitch()) } }
      #[panic_handler] fn on_panic(_: &core::panic::PanicInfo) -> ! { loop {} }`,
  });
  await project.passes(["build", ...project.flags]);
  const program = await headers(project, "app");
  expect(program).toContain("@rpath/Sound.framework/Sound");
  expect(program).toContain("path @loader_path/../../../frameworks ");
  expect(await project.output("llvm-nm", ["--undefined-only", "-j", project.built("app")])).not.toContain("_pitch");

  project.write({ "rabi.toml": '[crates.app]\nlink = ["base"]\n[crates.base]' });
  const said = await project.fails(["build", ...project.flags]);
  expect(said).toContain("cannot find the library `Sound`");
  expect(said).toContain("app/src/main.rs:3");
});
