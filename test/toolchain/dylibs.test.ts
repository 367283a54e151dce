import { renameSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries } from "../support/tools.js";
import { cargoManifest, compilingScript, LOADER } from "./support.js";

const DYLIB = '[lib]\ncrate-type = ["dylib"]\n';
const uses = (...names) => `[dependencies]\n${names.map((name) => `${name} = { path = "../${name}" }\n`).join("")}`;

/** A program that reaches a dylib through an rlib, and a plug-in that uses the same dylib. Its count is kept in C. */
function sharing(more = "") {
  return new Project({
    "Cargo.toml": `[workspace]\nmembers = ["app", "plug"]\nresolver = "2"\n${more}`,
    "state/Cargo.toml": cargoManifest("state", DYLIB),
    "state/build.rs": compilingScript("count.c"),
    "state/count.c": "static int count; int bump(void) { return ++count; }",
    "state/src/lib.rs": `extern "C" { fn bump() -> i32; } pub fn plain() -> i32 { unsafe { bump() } }
      pub fn generic<T: From<i32>>() -> T { unsafe { bump() }.into() }`,
    "middle/Cargo.toml": cargoManifest("middle", uses("state")),
    "middle/src/lib.rs":
      "/// ```\n/// assert_eq!(middle::next(), 1);\n/// ```\npub fn next() -> i32 { state::generic() }",
    "plug/Cargo.toml": cargoManifest("plug", `[lib]\ncrate-type = ["cdylib"]\n${uses("state")}`),
    "plug/src/lib.rs": '#[no_mangle] pub extern "C" fn go() -> i32 { state::plain() }',
    "app/Cargo.toml": cargoManifest("app", uses("middle")),
    "app/src/main.rs": `${LOADER} #[test] fn counts() { assert_eq!(middle::next(), 1); }
      fn main() { println!("{} {}", middle::next(), call(std::env::current_exe().unwrap().with_file_name("libplug.so").to_str().unwrap(), "go")); }`,
  });
}

test("a program and its plug-in share one dylib, which is relinked, tested and moved with them", async () => {
  const project = sharing();
  expect(await project.passes()).not.toContain("warning");
  expect(await dynamicEntries(project, "target/debug/app", "NEEDED")).toContain("libstate.so");
  expect(await project.output("target/debug/app")).toBe("1 2");
  expect(await project.passes(["test", "-p", "app", "-p", "middle"])).toMatch(/counts \.\.\. ok[\s\S]*next.* ok/);
  project.write({ "state/count.c": "static int count; int bump(void) { return count += 10; }" });
  await project.passes();
  renameSync(project.path("target/debug"), project.path("moved"));
  expect(await project.output("moved/app")).toBe("10 20");
});

test("an installed program finds its dylib", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nstate = { path = "state" }'),
    "src/main.rs": 'fn main() { println!("{}", state::n()); }',
    "state/Cargo.toml": cargoManifest("state", DYLIB),
    "state/src/lib.rs": "pub fn n() -> u8 { 9 }",
  });
  await project.passes(["install", "--prefix", "../prefix"]);
  rmSync(project.path("target"), { recursive: true });
  expect(await project.output("../prefix/bin/app")).toBe("9");
});

test("where rustc cannot link a dylib dynamically, it is linked statically with a warning", async () => {
  const project = sharing('[profile.dev]\npanic = "abort"');
  expect(await project.passes()).toContain("`app` links the dylib `state` statically");
  expect(await project.output("target/debug/app")).toBe("1 1");
});

test("a crate that is also an rlib is linked dynamically only under prefer-dynamic", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nboth = { path = "both" }'),
    "src/main.rs": 'fn main() { println!("{}", both::n()); }',
    "both/Cargo.toml": cargoManifest("both", '[lib]\ncrate-type = ["rlib", "dylib"]'),
    "both/src/lib.rs": "pub fn n() -> u8 { 9 }",
  });
  for (const RUSTFLAGS of ["", "-C prefer-dynamic"]) {
    expect(await project.run([], { env: { RUSTFLAGS } })).toBe("9");
    expect((await dynamicEntries(project, "target/debug/app", "NEEDED")).includes("libboth.so")).toBe(RUSTFLAGS !== "");
  }
});

test("a downloaded dylib is linked dynamically, also by a build script", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app", '[dependencies]\ndep = "0.1"\n[build-dependencies]\ndep = "0.1"'),
    ".cargo/config.toml": '[source.crates-io]\nreplace-with = "here"\n[source.here]\ndirectory = "vendor"',
    "vendor/dep/Cargo.toml": cargoManifest("dep", DYLIB),
    "vendor/dep/.cargo-checksum.json": '{"files":{}}',
    "vendor/dep/src/lib.rs": "pub fn n() -> u8 { 9 }",
    "build.rs": 'fn main() { println!("cargo:rustc-env=EARLY={}", dep::n()); }',
    "src/main.rs": 'fn main() { println!("{} {}", env!("EARLY"), dep::n()); }',
  });
  await project.passes(["check"]);
  await project.passes();
  expect(await project.output("target/debug/app")).toBe("9 9");
  expect(await dynamicEntries(project, "target/debug/app", "NEEDED")).toContain("libdep.so");
});
