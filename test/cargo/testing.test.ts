import { expect, test } from "vitest";
import { RABI } from "../support/project.js";
import { CargoProject, cargoManifest, expectWords, verdicts } from "./support.js";

const PACKAGE = {
  "Cargo.toml": cargoManifest(
    "app",
    `[dev-dependencies]
     helper = { path = "helper" }
     [features]
     slow = []
     [[test]]
     name = "own-main"
     harness = false
     [[test]]
     name = "gated"
     required-features = ["slow"]
     [profile.dev]
     panic = "abort"`,
  ),
  "build.rs":
    'fn main() { println!("cargo::rustc-env=MADE=yes\\ncargo::rustc-cfg=made\\ncargo::rustc-check-cfg=cfg(made)"); }',
  "src/lib.rs": `/// \`\`\`
/// assert_eq!((app::two(), env!("MADE"), cfg!(made)), (helper::TWO, "yes", true));
/// \`\`\`
pub fn two() -> i32 { 2 }
#[test] fn unit_two() { assert_eq!(two(), helper::TWO); }
#[test] #[should_panic] fn unit_unwinds() { panic!() }
#[test] #[ignore] fn unit_ignored() {}`,
  "src/bin/my-tool.rs": 'fn main() { print!("{}", app::two()); } #[test] fn in_tool() {}',
  "examples/show.rs": 'fn main() { println!("{}", helper::TWO); }',
  "tests/cli.rs": `use std::{env, path::Path, process::Command};
    #[test] fn outer_runs_tool() { assert_eq!(Command::new(env!("CARGO_BIN_EXE_my-tool")).output().unwrap().stdout, b"2"); }
    #[test] fn outer_surroundings() {
      assert_eq!(env::current_dir().unwrap(), Path::new(&env::var("CARGO_MANIFEST_DIR").unwrap()));
      assert_eq!(env::var("MADE").unwrap(), "yes");
      assert!(Path::new(env!("CARGO_TARGET_TMPDIR")).is_dir());
      let deps = env::current_exe().unwrap().parent().unwrap().to_owned();
      assert!(deps.ends_with("deps") && deps.with_file_name("my-tool").is_file());
    }`,
  "tests/own-main.rs": 'fn main() { println!("test own main ... ok"); }',
  "tests/gated.rs": "#[test] fn gated() {}",
  "helper/Cargo.toml": cargoManifest("helper"),
  "helper/src/lib.rs": "pub const TWO: i32 = 2;",
};

test("each way of choosing tests runs those that cargo runs", async () => {
  const project = new CargoProject(PACKAGE);
  for (const args of [
    [],
    ["unit_t"],
    ["two"],
    ["--doc"],
    ["--lib", "--", "--ignored"],
    ["--test", "gated", "-F", "slow"],
    ["--bins"],
  ]) {
    const expected = verdicts(await project.cargo(["test", ...args], { cwd: "src" }));
    expect(expected.length).toBeGreaterThan(0);
    expect(verdicts(await project.output(RABI, ["test", ...args], { cwd: "src" })), args.join(" ")).toEqual(expected);
  }
  expect(await project.output(project.path("target/debug/examples/show"))).toBe("2");
  expect(verdicts(await project.passes(["test", "--no-run"]))).toEqual([]);

  project.write({ "src/lib.rs": PACKAGE["src/lib.rs"].replace("{ 2 }", "{ 3 }") });
  expect(await project.fails(["test"])).not.toContain("outer_runs_tool");
  expectWords(await project.fails(["test", "--no-fail-fast"]), [
    "unit_two ... FAILED",
    "outer_runs_tool ... FAILED",
    "(line 1) ... FAILED",
  ]);
});

test("unit, integration and doc tests link the crate's C and its `link` edges", async () => {
  const check = "assert_eq!(mixed::sum(), 42);";
  const project = new CargoProject({
    "rabi.toml": '[crates.mixed]\nsources = ["*.c"]\nlink = ["other"]\n[crates.other]\nlink = ["mixed"]',
    "mixed/forty.c": "int forty(void) { return 40; }",
    "mixed/src/lib.rs": `extern "C" { fn forty() -> i32; fn two() -> i32; }
#[no_mangle] pub extern "C" fn one() -> i32 { 1 }
/// \`\`\`
/// ${check}
/// \`\`\`
pub fn sum() -> i32 { unsafe { forty() + two() } }
#[test] fn unit() { use crate as mixed; ${check} }`,
    "mixed/tests/outer.rs": `#[test] fn outer() { ${check} }`,
    "other/src/lib.rs":
      'extern "C" { fn one() -> i32; } #[no_mangle] pub extern "C" fn two() -> i32 { unsafe { one() * 2 } }',
  });
  expect(verdicts(await project.passes(["test"]))).toEqual([
    "mixed/src/lib.rs - sum (line 3) ... ok",
    "outer ... ok",
    "unit ... ok",
  ]);
});

test("a proc-macro's own tests run", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("mac", "[lib]\nproc-macro = true"),
    "src/lib.rs": `use proc_macro::TokenStream;
/// \`\`\`
/// assert_eq!(mac::four!(), 4);
/// \`\`\`
#[proc_macro] pub fn four(_: TokenStream) -> TokenStream { "4".parse().unwrap() }
#[test] fn unit() {}`,
    "tests/outer.rs": "#[test] fn outer() { assert_eq!(mac::four!(), 4); }",
  });
  expect(verdicts(await project.passes(["test"]))).toEqual([
    "outer ... ok",
    "src/lib.rs - four (line 2) ... ok",
    "unit ... ok",
  ]);
});

test("a Cargo package gets C through its metadata, and a runner starts its program", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app", '[package.metadata.rabi]\nsources = ["*.c"]\ndefines = { N = 7 }'),
    ".cargo/config.toml": `[target.'cfg(all())']\nrunner = ["env", "VIA=runner"]`,
    "n.c": "int n(void) { return N; }",
    "src/main.rs":
      'extern "C" { fn n() -> i32; } fn main() { println!("{} {}", unsafe { n() }, std::env::var("VIA").unwrap()); }',
  });
  expect(await project.run()).toBe("7 runner");
});
