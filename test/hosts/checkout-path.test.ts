// Compilers split a prefix map at `=`, and CI services put one in the paths of their matrix builds.
import path from "node:path";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { printing } from "../support/tools.js";

const FILES = {
  "rabi.toml": '[crates.app]\nsources = ["c/*.c"]\ninclude = ["headers"]',
  "c/own.c": "#include <inline.h>\n#include <made.h>\nint own(void) { return in_header() + made(); }",
  "headers/inline.h": "static int in_header(void) { return 1; }",
  "scripted.c": "int scripted(void) { return 4; }",
  "build.rs": `use std::process::Command;
    fn main() {
      let out = std::env::var("OUT_DIR").unwrap();
      std::fs::write(format!("{out}/made.h"), "static int made(void) { return 2; }").unwrap();
      let (cc, object) = (std::env::var("CC").unwrap(), format!("{out}/s.o"));
      assert!(Command::new(cc).args(["-g", "-fPIC", "-c", "scripted.c", "-o", &object]).status().unwrap().success());
      assert!(Command::new("ar").args(["rcs", &format!("{out}/libs.a"), &object]).status().unwrap().success());
      println!("cargo:rustc-link-search={out}\\ncargo:rustc-link-lib=static=s");
    }`,
  "src/main.rs": printing("own() + scripted()", "fn own() -> i32; fn scripted() -> i32;"),
};

test.each([
  ["clang", "target"],
  ["clang-22", "../out=put"],
  ["gcc", "../out=put"],
])("with `=` in the checkout's path, %s's debug info names the real sources (built in %s)", async (CC, target) => {
  const project = new Project(FILES, { folder: "os=linux/arch=x64", env: { CC } });
  expect(await project.run(["--target-dir", target])).toBe("7");
  const program = path.join(target, "debug/app");
  const sourceOf = async (symbol) => {
    const [, address] = (await project.output("nm", [program])).match(new RegExp(`^(\\w+) \\w ${symbol}$`, "m"));
    return (await project.output("llvm-addr2line-22", ["-e", program, address])).replace(/:\d+.*/, "");
  };
  const sources = await Promise.all(["own", "in_header", "scripted", "made"].map(sourceOf));
  expect(sources.filter((file) => !path.isAbsolute(file) || !project.has(file))).toEqual([]);
  expect(sources.map((file) => path.basename(file))).toEqual(["own.c", "inline.h", "scripted.c", "made.h"]);
});
