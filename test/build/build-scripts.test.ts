import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { directing, dynamicEntries, printing } from "../support/tools.js";

test("a script gets cargo's environment", async () => {
  const project = new Project({
    "rabi.toml": `[crates.my-app]\nversion = "1.2.3-rc.1"\nlinks = "thing"\nbuild-dependencies = ["helper"]
      features = { default = ["extra-fast"], extra-fast = [], off = [] }\n[crates.helper]`,
    "helper/src/lib.rs": `pub fn dump() -> String { std::env::vars().map(|(k, v)| format!("{k}={v}\\n")).collect() }`,
    "my-app/build.rs": `fn main() {
      let text = format!("{}CWD={}", helper::dump(), std::env::current_dir().unwrap().display());
      std::fs::write(std::env::var("OUT_DIR").unwrap() + "/seen", text).unwrap();
    }`,
    "my-app/src/main.rs": 'fn main() { print!("{}", include_str!(concat!(env!("OUT_DIR"), "/seen"))); }',
  });
  const printed = await project.run(["--release", "-j3"], { env: { RUSTFLAGS: "--cfg flagged" } });
  const seen = Object.fromEntries(printed.split("\n").map((line) => line.split(/=(.*)/, 2)));
  const triple = await project.output("rustc", ["--print", "host-tuple"]);
  expect(seen).toMatchObject({
    CWD: project.path("my-app"),
    CARGO_MANIFEST_DIR: project.path("my-app"),
    CARGO_MANIFEST_LINKS: "thing",
    CARGO_PKG_NAME: "my-app",
    CARGO_PKG_VERSION_MINOR: "2",
    CARGO_PKG_VERSION_PRE: "rc.1",
    CARGO_PKG_DESCRIPTION: "",
    CARGO_FEATURE_EXTRA_FAST: "1",
    CARGO_CFG_FEATURE: "default,extra-fast",
    CARGO_CFG_TARGET_OS: "linux",
    CARGO_CFG_UNIX: "",
    CARGO_CFG_FLAGGED: "",
    CARGO_ENCODED_RUSTFLAGS: "--cfg\x1fflagged",
    TARGET: triple,
    HOST: triple,
    PROFILE: "release",
    OPT_LEVEL: "3",
    DEBUG: "false",
    NUM_JOBS: "3",
  });
  for (const absent of ["RUSTFLAGS", "CARGO_FEATURE_OFF", "CARGO_CFG_DEBUG_ASSERTIONS"]) {
    expect(seen).not.toHaveProperty(absent);
  }
  for (const tool of ["RUSTC", "RUSTDOC", "CARGO"]) await project.output(seen[tool], ["--version"]);
});

test.each([
  ["cargo:", "cargo:answer=4=2", "rustc-cdylib-link-arg"],
  ["cargo::", "cargo::metadata=answer=4=2", "rustc-link-arg-cdylib"],
])("every directive works when spelt %s", async (prefix, metadata, cdylibArgument) => {
  const project = new Project({
    "rabi.toml": `[crates.sys]\nlinks = "my-sys"
      [crates.app]\ndependencies = ["sys"]
      [crates.shared]\ntype = "cdylib"`,
    "sys/src/lib.rs": `extern "C" { pub fn one() -> i32; pub fn two() -> i32; }
      pub const CFGS: [bool; 2] = [cfg!(switch), cfg!(method = "a b")];
      pub const TEXT: &str = env!("TEXT");`,
    "shared/src/lib.rs": "",
    "shared/build.rs": directing(`${prefix}${cdylibArgument}=-Wl,-soname,chosen.so`),
    "app/build.rs": `fn main() {
      println!("${prefix}rustc-env=ANSWER={}", std::env::var("DEP_MY_SYS_ANSWER").unwrap());
      for (kind, name) in [("", "ANY"), ("-bins", "BINS"), ("-bin=app", "BIN")] {
        println!("${prefix}rustc-link-arg{kind}=-Wl,--defsym=MARK_{name}=1,-u,MARK_{name}");
      }
    }`,
    "app/src/main.rs": printing('(sys::one(), sys::two(), sys::CFGS, sys::TEXT, env!("ANSWER"), option_env!("TEXT"))'),
  });
  await project.archive("first dir/libone.a", "int one(void) { return 1; }");
  await project.archive("second/libtwo.a", "int two(void) { return 2; }");
  const directives = [
    `rustc-link-search=native=${project.path("first dir")}`,
    "rustc-link-lib=static=one",
    `rustc-flags=-L ${project.path("second")} -ltwo`,
    'rustc-check-cfg=cfg(method, values("a b"))',
    "rustc-check-cfg=cfg(switch)",
    "rustc-cfg=switch",
    'rustc-cfg=method="a b"',
    "rustc-env=TEXT=x=$y",
    "warning=mind the gap",
  ];
  project.write({ "sys/build.rs": directing("chatter", metadata, ...directives.map((line) => prefix + line)) });

  const output = await project.passes(["build", "--workspace"]);
  expect(output).toContain("mind the gap");
  expect(output).not.toMatch(/chatter|unexpected `cfg`/);
  expect(await project.output(project.path("target/debug/app"))).toBe('(1, 2, [true, true], "x=$y", "4=2", None)');
  const marks = (await project.output("nm", ["target/debug/app"])).match(/MARK_\w+/g);
  expect(marks).toEqual(["MARK_ANY", "MARK_BIN", "MARK_BINS"]);
  expect(await dynamicEntries(project, "target/debug/libshared.so", "SONAME")).toEqual(["chosen.so"]);
  expect(await project.passes(["build", "--workspace"])).toContain("mind the gap");
});

/** A library whose script prints the lines of `../lines`, notes each run, and fails if asked to. */
function relaying(lines) {
  return new Project({
    "rabi.toml": "[crates.relay]",
    lines,
    "relay/src/lib.rs": "",
    "relay/data/deep/a": "",
    "relay/build.rs": `use std::{fs, io::Write};
      fn main() {
        fs::OpenOptions::new().create(true).append(true).open("../runs").unwrap().write_all(b"x").unwrap();
        let lines = fs::read_to_string("../lines").unwrap();
        print!("{lines}");
        assert!(!lines.contains("give up"), "the script gave up");
      }`,
  });
}

test("a script runs again for what it names, or else for any file of its package", async () => {
  const project = relaying("");
  const reruns = async (files, env = {}) => {
    project.write({ ...files, runs: "" });
    await project.passes(["build"], { env });
    return project.read("runs") !== "";
  };
  expect(await reruns({})).toBe(true);
  expect(await reruns({})).toBe(false);
  const lines = "cargo::rerun-if-changed=data\ncargo:rerun-if-env-changed=WATCHED\n";
  expect(await reruns({ lines, "relay/notes": "new" })).toBe(true);
  expect(await reruns({ "relay/notes": "edited" }, { UNWATCHED: "1" })).toBe(false);
  expect(await reruns({ "relay/data/deep/b": "added" })).toBe(true);
  expect(await reruns({}, { WATCHED: "" })).toBe(true);
});

test("a script that fails or misdirects stops the build, and says why", async () => {
  const project = relaying("");
  for (const [lines, ...expected] of [
    ["said on stdout\ngive up", "said on stdout", "the script gave up"],
    ["cargo::error=no such luck", "no such luck"],
    ["cargo::rustc-link-lip=x", "rustc-link-lip", "rustc-link-lib"],
    ["cargo:rustc-env=RUSTC_BOOTSTRAP=1", "RUSTC_BOOTSTRAP"],
    ["cargo:rustc-flags=-O", "rustc-flags"],
    ["cargo:rustc-link-arg-bin=ghost=-s", "ghost"],
  ]) {
    project.write({ lines });
    const output = await project.fails();
    for (const part of [...expected, "relay"]) expect(output).toContain(part);
  }
  // In the old spelling, any unknown key is metadata.
  project.write({ lines: "cargo:error=just metadata" });
  await project.passes();
});
