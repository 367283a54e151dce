import { readlinkSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { pkgConfig } from "../ship/support.js";
import { Project } from "../support/project.js";
import { dynamicEntries, runC, sharedLibrary } from "../support/tools.js";
import { filesIn } from "./support.js";

const LIBRARY = { "tone.c": "int tone(void) { return 440; }", "tone.h": "int tone(void);" };
const CRATE =
  '[crates.tone]\ntype = ["staticlib", "cdylib"]\nversion = "3.1.0"\nsources = ["tone.c"]\nheaders = ["tone.h"]\n';
const INSTALL = ["install", "--debug", "--prefix", "out"];

test("a library takes the names of the one that it replaces, and serves a program that was linked against that", async () => {
  const project = new Project({
    ...LIBRARY,
    "rabi.toml": `${CRATE}install = { soname = "libtone-2.so.7", pkg-config = "tone-2.0", cmake = "Tone", header-folder = "tone2" }
      target.'cfg(unix)'.install.file-name = "libtone-2.so.7.0.4"`,
    "user/main.c": '#include <stdio.h>\n#include <tone.h>\nint main(void) { printf("%d", tone()); }',
    "user/CMakeLists.txt": `cmake_minimum_required(VERSION 3.20)\nproject(user C)\nfind_package(Tone 3 REQUIRED)
      add_executable(user main.c)\ntarget_link_libraries(user Tone::tone)`,
  });
  await sharedLibrary(project, "old/libtone.so", "int tone(void) { return 1; }", ["-Wl,-soname,libtone-2.so.7"]);
  await project.output("cc", ["user/main.c", "-I.", "-Lold", "-ltone", "-o", "old/user"]);

  expect(await project.passes(INSTALL)).not.toContain("warning");
  expect(filesIn(project.path("out/lib"))).toEqual([
    ...["cmake/Tone/ToneConfig.cmake", "cmake/Tone/ToneConfigVersion.cmake"],
    ...["libtone-2.so.7", "libtone-2.so.7.0.4", "libtone.a", "libtone.so", "pkgconfig/tone-2.0.pc"],
  ]);
  expect(filesIn(project.path("out/include"))).toEqual(["tone2/tone.h"]);
  expect(readlinkSync(project.path("out/lib/libtone-2.so.7"))).toBe("libtone-2.so.7.0.4");
  expect(await dynamicEntries(project, "out/lib/libtone.so", "SONAME")).toEqual(["libtone-2.so.7"]);
  for (const folder of ["out/lib", "target/debug"])
    expect(await project.output("old/user", [], { env: { LD_LIBRARY_PATH: folder } })).toBe("440");
  expect(await pkgConfig(project, "out/lib/pkgconfig", ["--libs-only-l", "tone-2.0"])).toEqual(["-ltone"]);
  await project.output("cmake", ["-S", "user", "-B", "user/build", `-DCMAKE_PREFIX_PATH=${project.path("out")}`]);
  await project.output("cmake", ["--build", "user/build"]);
  expect(await project.output("user/build/user")).toBe("440");
});

test("the .pc file requires the modules that the library links, but none that stays behind in the workspace", async () => {
  const project = new Project({
    "Cargo.toml": `[package]\nname = "sum"\nversion = "1.0.0"\nedition = "2021"\n[lib]\ncrate-type = ["staticlib", "cdylib"]
      [package.metadata.rabi]\nlink-args = ["-lnear"]\ninstall = { requires = ["base>=2"], cmake = false }
      [workspace.metadata.rabi.native]\nz.pkg-config = "zlib >= 1.2"\nnear.pkg-config = "near"`,
    "src/lib.rs": `#[link(name = "z")] extern "C" { fn compressBound(length: std::ffi::c_ulong) -> std::ffi::c_ulong; }
      #[no_mangle] pub extern "C" fn sum() -> i32 { unsafe { compressBound(0) as i32 } }`,
    "main.c": '#include <stdio.h>\nint sum(void);\nint main(void) { printf("%d", sum()); }',
    "near/near.pc": `Name: near\nDescription: near\nVersion: 1\nLibs: -L\${pcfiledir} -lnear\n`,
    "out/lib/pkgconfig/base.pc": "Name: base\nDescription: base\nVersion: 2\n",
  });
  await sharedLibrary(project, "near/libnear.so", "int near;");
  await project.passes(INSTALL, { env: { PKG_CONFIG_PATH: project.path("near") } });
  expect(project.read("out/lib/pkgconfig/sum.pc")).toContain("\nRequires: base >= 2\nRequires.private: zlib >= 1.2\n");
  expect(project.has("out/lib/cmake")).toBe(false);
  const flags = await pkgConfig(project, "out/lib/pkgconfig", ["--static", "--libs", "sum"]);
  const statically = flags.map((flag) => flag.replace(/^-lsum$/, "-l:libsum.a"));
  expect(await runC(project, ["main.c", ...statically, "-Wl,-rpath,out/lib"])).toBe("13");
});

test("listed files come from the sources, from steps and from steps after the link", async () => {
  const project = new Project({
    ...LIBRARY,
    "rabi.toml": `${CRATE}bin = [{ name = "beep", path = "beep.c" }]
      steps.page = { run = ["echo", ".TH TONE 3"], stdout = "tone.3" }
      steps.help = { run = ["{product:beep}"], stdout = "beep.1" }
      [crates.tone.install]\npkg-config = false\ncmake = false
      [crates.tone.install.files]
      "share/man/man1" = ["{out}/*.1"]
      "share/man/man3" = ["{out}/tone.3", "doc/*.3", "!doc/draft.3"]
      "share/tone" = ["data/**", "doc/a [1].txt"]
      "lib/tone" = ["tools/tune.sh"]`,
    "beep.c": '#include <stdio.h>\nint main(void) { puts(".TH BEEP 1"); }',
    ...Object.fromEntries(
      ["doc/pitch.3", "doc/draft.3", "doc/a [1].txt", "data/a", "data/scales/b", "tools/tune.sh"].map((name) => [
        name,
        name,
      ]),
    ),
  });
  await project.output("chmod", ["700", "tools/tune.sh"]);
  await project.passes([...INSTALL, "--libdir", "lib64"]);
  expect(filesIn(project.path("out/share"))).toEqual([
    ...["man/man1/beep.1", "man/man3/pitch.3", "man/man3/tone.3"],
    ...["tone/a", "tone/a [1].txt", "tone/scales/b"],
  ]);
  expect(project.read("out/share/man/man1/beep.1")).toBe(".TH BEEP 1\n");
  const modes = ["lib64/tone/tune.sh", "share/tone/a"].map(
    (name) => statSync(project.path(`out/${name}`)).mode & 0o777,
  );
  expect(modes).toEqual([0o755, 0o644]);
  expect(project.has("out/lib64/pkgconfig")).toBe(false);

  await project.passes(["install", "--debug", "--lib", "--prefix", "library"]);
  expect(filesIn(project.path("library/share/man"))).toEqual(["man3/pitch.3", "man3/tone.3"]);
});

test("a mistake in `install` is named at its place, and nothing is installed", async () => {
  const project = new Project({ ...LIBRARY, "doc/a": "" });
  for (const [keys, message] of [
    ['soname = "lib/libtone.so.1"', "cannot be the name of a shared library"],
    ['file-name = "7.0.4"', "cannot be the name of a shared library"],
    ['pkg-config = "tone.pc"', "cannot be the name of a package"],
    ["cmake = true", "a name, or `false`"],
    ['requires = ["a, b"]', "one to an item"],
    ['files = { "share/../.." = ["doc/a"] }', "not a folder below the prefix"],
    ['files = { "/etc" = ["doc/a"] }', "not a folder below the prefix"],
    ['files = { share = ["doc"] }', "write `doc/**`"],
    ['files = { share = ["{out}/a"] }', "matches no file to install"],
  ]) {
    project.write({ "rabi.toml": `${CRATE}install = { ${keys} }` });
    const said = await project.fails(INSTALL);
    expect(said).toContain(message);
    expect(said).toContain("rabi.toml:6:");
  }
  expect(project.has("out")).toBe(false);

  project.write({
    "rabi.toml": `${CRATE}soversion = 1\ninstall.soname = "libtone.so.2"
      [crates.inner]\nsources = ["tone.c"]\ninstall = { soname = "a.so", cmake = "A", files = { share = ["doc/a"] } }`,
  });
  const idle = [...(await project.passes()).matchAll(/`(\S+)` has no effect/g)].map(([, key]) => key);
  expect(idle.sort()).toEqual(["install.cmake", "install.files", "install.soname", "soversion"]);
});

test("the generated header has infinities and NaN, and a warning names each constant that it lacks", async () => {
  const project = new Project({
    "rabi.toml": '[crates.span]\ntype = "staticlib"\nheader = true',
    "src/lib.rs": `pub const TOP: f64 = f64::INFINITY; pub const BOTTOM: f32 = f32::NEG_INFINITY; pub const NONE: f64 = f64::NAN;
      pub const WIDE: u128 = 1; pub const EMPTY: Span<u8> = Span(0); #[doc(hidden)] pub const QUIET: [u8; 1] = [0];
      #[repr(C)] pub struct Span<T>(pub T); impl<T: Into<Vec<u8>>> Span<T> where T: Copy { pub const PARTS: u8 = 1; }
      pub struct OnlyRust; impl OnlyRust { pub const SIZE: u8 = 1; }
      #[no_mangle] pub extern "C" fn width(span: Span<u8>) -> u8 { span.0 }`,
    "main.c": `#include <stdio.h>\n#include "span.h"\nstatic const double all[] = { TOP, BOTTOM, NONE };
      int main(void) { printf("%f %f %f %d", all[0], all[1], all[2], (int)sizeof BOTTOM); }\n`,
  });
  expect(await project.passes()).toMatch(/span\.h leaves out `WIDE`, `EMPTY` and `Span::PARTS`\n.*src\/lib\.rs:2:/);
  for (const compiler of ["gcc", "clang"]) {
    await project.output(compiler, ["-std=c99", "-pedantic", "-Wall", "-Werror", "-Itarget/debug/include", "main.c"]);
    expect(await project.output("./a.out")).toBe("inf -inf nan 4");
  }
});
