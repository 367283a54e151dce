import { readFileSync, renameSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import { describe, expect, test } from "vitest";
import { digestOf } from "../../src/base/digest.js";
import { Project } from "../support/project.js";
import { dynamicEntries, runC, sharedLibrary } from "../support/tools.js";

async function runPathsOf(project, file) {
  const lists = await Promise.all(["RPATH", "RUNPATH"].map((kind) => dynamicEntries(project, file, kind)));
  return lists.flat().flatMap((list) => list.split(":"));
}

/** A C program that prints 7, which a prebuilt library in `folder` gives it. */
async function withPrebuilt(folder, keys) {
  const project = new Project({
    "main.c": '#include <stdio.h>\nint seven(void);\nint main(void) { printf("%d", seven()); }',
  });
  const place = project.path(folder);
  await sharedLibrary(project, `${place}/libseven.so`, "int seven(void) { return 7; }", ["-Wl,-soname,libseven.so"]);
  project.write({ "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["main.c"]\n${keys(place)}\n` });
  return { project, place };
}

const byFolder = (place) => `link-args = ["-L${place}", "-lseven"]`;
const WITHOUT_RUN_PATHS = { env: { CARGO_PROFILE_RELEASE_RPATH: "false" } };
const INSTALL = ["install", "--prefix", "../prefix"];

describe("an absolute run path", () => {
  test("is named by install, and left out under `rpath = false`, where `run` still finds the library", async () => {
    const { project, place } = await withPrebuilt("../elsewhere", byFolder);
    expect(await project.passes(INSTALL)).toContain(`keeps the absolute run path \`${place}\``);
    expect(await runPathsOf(project, "../prefix/bin/app")).toEqual([place]);
    expect(await project.passes(INSTALL, WITHOUT_RUN_PATHS)).not.toContain("warning");
    expect(await runPathsOf(project, "../prefix/bin/app")).toEqual([]);
    expect(await project.run(["--release"], WITHOUT_RUN_PATHS)).toBe("7");
  });

  test("from pkg-config is left out too, and one that the manifest asks for stays and is named", async () => {
    const keys = () => 'link-args = ["-lseven", "-Wl,-rpath,/opt/app/lib"]\n[native.seven]\npkg-config = "seven"';
    const { project, place } = await withPrebuilt("../elsewhere", keys);
    const libs = `-L${place} -Wl,--enable-new-dtags,-rpath,${place} -Wl,-rpath -Wl,${place}/more -lseven`;
    project.write({ "../elsewhere/seven.pc": `Name: seven\nDescription: -\nVersion: 1\nLibs: ${libs}\n` });
    project.env.PKG_CONFIG_PATH = place;
    expect(await project.passes(INSTALL, WITHOUT_RUN_PATHS)).toContain("keeps the absolute run path `/opt/app/lib`");
    expect(await runPathsOf(project, "../prefix/bin/app")).toEqual(["/opt/app/lib"]);
  });

  test("into the prefix becomes relative under --relocatable", async () => {
    const { project } = await withPrebuilt("../prefix/lib", byFolder);
    expect(await project.passes([...INSTALL, "--relocatable"])).not.toContain("warning");
    renameSync(project.path("../prefix"), project.path("../moved"));
    expect(await project.output(project.path("../moved/bin/app"))).toBe("7");
  });
});

test("a relocatable .pc file serves from a moved prefix, whatever the depth of its folder", async () => {
  const project = new Project({
    "rabi.toml": '[crates.five]\ntype = "staticlib"\nsources = ["five.c"]\nheaders = ["five.h"]',
    "five.h": "int five(void);",
    "five.c": "int five(void) { return 5; }",
    "../user/use.c": '#include <five.h>\n#include <stdio.h>\nint main(void) { printf("%d", five()); }',
  });
  await project.passes([...INSTALL, "--relocatable", "--libdir", "lib/x86_64-linux-gnu"]);
  renameSync(project.path("../prefix"), project.path("../moved"));
  const env = { PKG_CONFIG_PATH: project.path("../moved/lib/x86_64-linux-gnu/pkgconfig") };
  const flags = await project.output("pkg-config", ["--cflags", "--libs", "five"], { env });
  expect(await runC(project, ["../user/use.c", ...flags.trim().split(" ")])).toBe("5");
  expect(await project.fails([...INSTALL, "--relocatable", "--libdir", "/usr/lib"], { status: 2 })).toContain(
    "lies outside it",
  );
});

describe("two release builds in different folders, each with its own cache", () => {
  const FILES = {
    "rabi.toml": `[crates.app]
      sources = ["*.c"]
      dependencies = ["engine"]
      [crates.engine]
      type = ["lib", "staticlib", "cdylib"]
      version = "1.0.0"
      sources = ["*.c", "{out}/made.c"]
      header = true
      [profile.release]
      debug = true`,
    "app/place.c": "const char *place(void) { return __FILE__; }",
    "app/src/main.rs": `extern "C" { fn place() -> *const std::ffi::c_char; }
      fn main() { println!("{:?} {} {}", unsafe { std::ffi::CStr::from_ptr(place()) }, file!(), engine::sum()); }`,
    "engine/one.c": "int one(void) { return sizeof __FILE__ > 0; }",
    "engine/build.rs": `fn main() {
        let out = std::env::var("OUT_DIR").unwrap();
        std::fs::write(format!("{out}/made.c"), "const char *made(void) { return __FILE__; }").unwrap();
        std::fs::write(format!("{out}/made.rs"), "const MADE: &str = file!();").unwrap();
      }`,
    "engine/src/lib.rs": `include!(concat!(env!("OUT_DIR"), "/made.rs"));
      extern "C" { fn one() -> i32; fn made() -> *const std::ffi::c_char; }
      #[no_mangle] pub extern "C" fn sum() -> i32 { unsafe { one() + *made() as i32 + std::hint::black_box(MADE).len() as i32 } }`,
  };

  async function installedDigests(folder, flags) {
    const project = new Project(FILES, { folder });
    const said = await project.passes(["install", "--workspace", "--relocatable", "--prefix", "../prefix", ...flags]);
    expect(said).not.toContain("Restored");
    const cwd = project.path("../prefix");
    const files = fastGlob.sync("**", { cwd }).sort();
    return Object.fromEntries(files.map((file) => [file, digestOf(readFileSync(path.join(cwd, file)))]));
  }

  test.each([
    ["this machine", []],
    ["an older glibc", ["--target", "x86_64-unknown-linux-gnu.2.17"]],
  ])("install the same bytes for %s", async (_, flags) => {
    const first = await installedDigests("first", flags);
    expect(Object.keys(first)).toEqual(
      expect.arrayContaining(["bin/app", "lib/libengine.a", "lib/libengine.so.1.0.0", "lib/pkgconfig/engine.pc"]),
    );
    expect(await installedDigests("a longer path/to the second", flags)).toEqual(first);
  });
});
