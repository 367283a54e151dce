import { expect, test } from "vitest";
import { cargoLibrary, cargoManifest, expectWords, load, loadError } from "./support.js";

const SOURCES = { "a/src/lib.rs": "", "b/src/lib.rs": "", "tool/src/main.rs": "", "libs/real/src/lib.rs": "" };
const inA = (lines) => `[crates.a]\n${lines}`;

test.each([
  [inA('type = "lib'), "2:12", "never closed"],
  [inA("type = lib"), "2:8", "double quotes"],
  [inA("type = “lib”"), "2:8", "typographic"],
  [inA("type ="), "2:7", "value is missing"],
  [inA("version = 1.2.3"), "2:14", "double quotes"],
  [inA('link = ["b" "c"]'), "2:13", "`,`"],
  [inA("<<<<<<< HEAD"), "2:1", "merge conflict"],
  [inA('root = "src\\lib.rs"'), "2:12", "single quotes"],
  [inA('root = "src\\new.rs"'), "2:8", "single quotes"],
  [inA("[crates.a]"), "2:1", "only once"],
  [inA('\ntype = "cdylb"'), "3:8", "did you mean `cdylib`?"],
  [inA('type = ["lib", "statclib"]'), "2:16", "did you mean `staticlib`?"],
  [inA("type = []"), "2:8", "at least one"],
  [inA('type = ["lib", "proc-macro"]'), "2:8", "two crates"],
  [inA('dependecies = ["b"]'), "2:1", "did you mean `dependencies`?"],
  [inA("whole_archive = true"), "2:1", "did you mean `whole-archive`?"],
  [inA('whole-archive = "true"'), "2:17", "remove the quotes"],
  [inA('sources = "x.c"'), "2:11", 'write `["x.c"]`'],
  [inA("sources = [1]"), "2:12", "each item of `crates.a.sources` must be a string"],
  [inA("edition = 2021"), "2:11", "put it in quotes"],
  [inA('edition = "2022"'), "2:11", "`2024`"],
  [inA('version = "1.2"'), "2:11", "three numbers"],
  [inA('runtime = "lbic"'), "2:11", "did you mean `libc`?"],
  [inA('root = "src/lbi.rs"'), "2:8", "did you mean `lib.rs`?"],
  [inA('path = "nowhere"'), "2:8", "no folder"],
  [inA('build = "make.rs"'), "2:9", "no file"],
  [inA('header = "../a.h"'), "2:10", "as C includes it"],
  [inA('links = "z"'), "2:9", "goes in `link`"],
  [inA('default-run = "x"'), "2:15", "no program"],
  [inA('defines = { "A B" = 1 }'), "2:13", "C macro"],
  [inA("defines = { A = [1] }"), "2:17", "a string, a number"],
  [inA('cflags = ["a\\u0000"]'), "2:11", "NUL"],
  [inA('dependencies = ["bb"]\n[crates.b]'), "2:17", "did you mean `b`?"],
  [inA('dependencies = ["serde"]'), "2:17", '{ serde = "1" }'],
  [inA('dependencies = ["tool"]\n[crates.tool]'), "2:17", "has no library"],
  [inA('dependencies = { x = "../x" }'), "2:22", "not a version requirement"],
  [inA('dependencies = { x = { verison = "1" } }'), "2:24", "did you mean `version`?"],
  [inA('dependencies.x = { git = "u", tag = "1", rev = "2" }'), "2:42", "only one of"],
  [inA('dependencies.x = { path = "libs/rael" }'), "2:14", "did you mean `real`?"],
  [inA("dependencies.x.workspace = true"), "2:14", "workspace"],
  [inA('link = ["m"]'), "2:9", "no crate `m`"],
  [inA('features = { fast = ["smal"], small = [] }'), "2:22", "did you mean `small`?"],
  [inA('features = { fast = ["dep:b"] }\ndependencies = ["b"]\n[crates.b]'), "2:22", "not optional"],
  [inA('cfg = { m = { values = ["x"], default = "y" } }'), "2:41", "it can be `x`"],
  [inA('cfg = { "a-b" = true }'), "2:9", "identifier"],
  [inA('lints.rust.unused = "alow"'), "2:21", "did you mean `allow`?"],
  [inA("[crates.a.target.'cfg(al(unix))']"), "2:18", "did you mean `all`?"],
  [inA("[crates.a.target.'cfg(target_os = linux)']"), "2:18", "double quotes"],
  [inA("[crates.a.target.'cfg(unix)']\nsorces = []"), "3:1", "did you mean `sources`?"],
  [inA('[native.z]\nkind = "statc"'), "3:8", "did you mean `static`?"],
  [inA('[abi]\nlevel = "eror"'), "3:9", "did you mean `error`?"],
  [inA('[profile.release]\nlto = "thn"'), "3:7", "did you mean `thin`?"],
  [inA("[profile.release]\nopt-level = 4"), "3:13", "`z`"],
  [inA("[profile.relase]"), "2:10", "did you mean `release`?"],
  [inA("[profile.dev.package.a]\nlto = true"), "3:1", "cannot differ"],
  ["[crate.a]", "1:2", "did you mean `crates`?"],
  ['[package]\nname = "a"', "1:2", "[crates.NAME]"],
  ['[crates]\nname = "a"', "2:8", "[crates.NAME]"],
  ['[crates."../a"]', "1:9", "cannot be the name"],
  ["[crates.ghost]", "1:9", "src/main.rs or src/lib.rs"],
  ['[workspace]\nmembers = ["libs/rael"]', "2:12", "did you mean `real`?"],
  ['[workspace]\nmembrs = ["a"]', "2:1", "did you mean `members`?"],
  ["", "1:1", "no crates"],
])("rabi.toml: %j", async (manifest, place, advice) => {
  const error = await loadError({ ...SOURCES, "rabi.toml": manifest });
  expectWords(error, [`--> rabi.toml:${place}\n`, manifest.split("\n")[Number.parseInt(place, 10) - 1], advice]);
});

test.each([
  ['[package]\nversion = "1.0.0"', "1:2", "has no `name`"],
  ['[dependencies]\nx = "1"', "1:2", "no `[package]`"],
  [cargoManifest("p", "[dependencies]\nx = {}"), "6:1", "where it comes from"],
  [cargoManifest("p", '[dependencies]\nx = { path = "dep" }'), "6:1", "it has `dep`"],
  [cargoManifest("p", '[dependencies]\ndep = { path = "dep", version = "2" }'), "6:1", "does not match"],
  [cargoManifest("p", '[dev-dependencies]\nx = { version = "1", optional = true }'), "6:33", "cannot be optional"],
  [cargoManifest("p", "license.workspace = true\n[workspace]"), "5:1", "workspace.package.license"],
  [cargoManifest("p", '[[bin]]\nname = "gone"'), "6:8", "src/bin/gone.rs"],
  [cargoManifest("p", '[[bin]]\nname = "../x"\npath = "src/lib.rs"'), "6:8", "name of a file"],
  [cargoManifest("p", '[bin]\nname = "x"'), "5:2", "[[bin]]"],
  [cargoManifest("p", "[package.metadata.rabi]\nsorces = []"), "6:1", "did you mean `sources`?"],
  [cargoManifest("p", "[package.metadata.rabi.native.z]"), "5:24", "workspace.metadata.rabi.native"],
])("Cargo.toml: %j", async (manifest, place, advice) => {
  const error = await loadError({ ...cargoLibrary("dep", "dep"), "src/lib.rs": "", "Cargo.toml": manifest });
  expectWords(error, [`--> Cargo.toml:${place}\n`, advice]);
});

test("a cycle shows its path and each step, but dev-dependencies and `link` may go round", async () => {
  const files = { ...SOURCES, "c/src/lib.rs": "" };
  const manifest = (last) =>
    `[crates.a]\ndependencies = ["b"]\n[crates.b]\nbuild-dependencies = ["c"]\n[crates.c]\n${last} = ["a"]`;
  const error = await loadError({ ...files, "rabi.toml": manifest("dependencies") });
  expectWords(error, ["cycle: a -> b -> c -> a", "rabi.toml:2:", "rabi.toml:4:", "rabi.toml:6:"]);
  for (const key of ["dev-dependencies", "link"])
    expect(load({ ...files, "rabi.toml": manifest(key) }).members).toHaveLength(3);
});

test("two crates of one name are both shown", async () => {
  const files = {
    ...SOURCES,
    ...cargoLibrary("libs/other", "a"),
    "rabi.toml": inA('[workspace]\nmembers = ["libs/other"]'),
  };
  expectWords(await loadError(files), ["rabi.toml:1:9", "libs/other/Cargo.toml:1:2"]);
});

test("keys of Cargo.toml that rabi does not act on are named in warnings", () => {
  const more =
    'edtion = "2021"\n[hints]\nx = 1\n[dependencies]\nx = { version = "1", artifact = "bin" }\n[profile.dev]\nrustflags = []';
  const { warnings } = load({
    "Cargo.toml": `cargo-features = ["bindeps"]\n${cargoManifest("p", more)}`,
    "src/lib.rs": "",
  });
  expectWords(warnings, [
    "`cargo-features`",
    "`hints`",
    "`dependencies.x.artifact`",
    "`profile.dev.rustflags`",
    "did you mean `edition`?",
  ]);
});

test("what has no effect where it stands is named in a warning", () => {
  const { warnings } = load({
    ...SOURCES,
    "rabi.toml": '[workspace]\nmembers = ["a", "libs/*"]',
    "a/rabi.toml": "[crates.a.target.windows]\n[profile.dev]\nopt-level = 1",
  });
  expectWords(warnings, ["'cfg(windows)'", "`profile` has no effect outside", "libs/real has neither"]);
});

test("a folder without a manifest says how to get one", async () => {
  expectWords(await loadError({}), ["no rabi.toml or Cargo.toml", "rabi init"]);
});
