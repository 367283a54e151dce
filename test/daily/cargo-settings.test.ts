import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { CargoProject, cargoManifest } from "../cargo/support.js";
import { Project } from "../support/project.js";
import { mixedProject } from "./support.js";

const app = (files, more = "") =>
  new CargoProject({ "Cargo.toml": cargoManifest("app", more), "src/main.rs": "fn main() {}", ...files });

test("aliases, [term] and --config apply in cargo's order, and an edit of them shows at once", async () => {
  const config =
    '[alias]\ngo = "r --config env.WHO=\'alias\' --"\nloop = ["loop"]\n[term]\nquiet = true\n[env]\nWHO = "file"\n';
  const project = app({
    ".cargo/config.toml": config,
    "more.toml": 'env.WHO = "more"',
    "src/main.rs": 'fn main() { print!("{} {}", env!("WHO"), std::env::args().count()) }',
  });
  expect(await project.passes(["run"])).toBe("file 1");
  expect(await project.passes(["go", "--release"])).toBe("alias 2");
  expect(await project.passes(["--config", "env.WHO='line'", "run", "--config", "more.toml"])).toBe("more 1");
  expect(await project.passes(["build", "-v"])).toContain("Finished");
  expect(await project.fails(["loop"])).toContain("loop -> loop");
  expect(await project.fails(["build", "--config", "absent.toml"])).toContain("neither a file nor a setting");
  expect(await project.passes(["build"])).toBe("");
  project.write({ ".cargo/config.toml": config.replace("true", '"yes"') });
  expect(await project.passes(["build"])).toMatch(/cargo would refuse this: `term.quiet`.*Finished/s);
});

test("with build-dir, the target folder holds only finished files, and clean empties both", async () => {
  const project = app({
    ".cargo/config.toml": 'build.build-dir = "{workspace-root}/work"',
    "tests/it.rs": '#[test] fn starts() { std::process::Command::new(env!("CARGO_BIN_EXE_app")).status().unwrap(); }',
  });
  await project.passes(["test"]);
  expect(readdirSync(project.path("target/debug")).sort()).toEqual(["app", "app.d"]);
  expect(project.has("work/debug/deps")).toBe(true);
  await project.passes(["clean"]);
  expect([project.has("work"), project.has("target")]).toEqual([false, false]);
  expect(await project.fails(["build", "--config", "build.build-dir='{workspace}'"])).toContain("{workspace-root}");
});

test("several targets are each built, and `run` asks for one", async () => {
  const project = app();
  const host = await project.output("rustc", ["--print", "host-tuple"]);
  const said = await project.fails(["build", "--target", host, "--target", "riscv64gc-unknown-netbsd"]);
  expect(project.has(`target/${host}/debug/app`)).toBe(true);
  expect(said).toContain("riscv64gc-unknown-netbsd is not installed");
  expect(await project.fails(["run", "--config", `build.target=['${host}', 'other']`])).toContain("one target");
  await project.passes(["run", "--target", host, "--target", host]);
});

test("NAME.d is cargo's for a Cargo project, and follows a new module", async () => {
  const project = app(
    {
      "util/Cargo.toml": cargoManifest("util"),
      "util/src/lib.rs": 'pub const T: &str = include_str!("a b.txt");',
      "util/src/a b.txt": "",
      "build.rs": 'fn main() { println!("cargo::rerun-if-changed=build.rs"); }',
    },
    '[dependencies]\nutil = { path = "util" }',
  );
  await project.cargo(["build"]);
  await project.passes();
  expect(project.read("target/debug/app.d")).toBe(
    project.read("../cargo-target/debug/app.d").replace(project.path("../cargo-target"), project.path("target")),
  );
  project.write({ "src/main.rs": "mod more; fn main() {}", "src/more.rs": "" });
  await project.passes();
  expect(project.read("target/debug/app.d")).toContain("src/more.rs");
});

test("NAME.d tells make of C sources and headers, and not of the system's", async () => {
  const project = mixedProject({
    "app/a.c": '#include <stdio.h>\n#include "a.h"\nint seven(void) { return N; }',
    "app/a.h": "#define N 7",
    ".cargo/config.toml": 'build.dep-info-basedir = "."',
  });
  await project.passes();
  expect(project.read("target/debug/app.d")).toBe(
    "target/debug/app: app/a.c app/a.h app/src/main.rs util/src/lib.rs\n",
  );
});

test("`paths` replaces a path dependency, until the override goes", async () => {
  const library = (folder) => ({
    [`../${folder}/Cargo.toml`]: cargoManifest("util"),
    [`../${folder}/src/lib.rs`]: `pub const WHO: &str = "${folder}";`,
  });
  const project = app(
    {
      ...library("stock"),
      ...library("fork"),
      "src/main.rs": 'fn main() { print!("{}", util::WHO) }',
      ".cargo/config.toml": 'paths = ["../fork"]',
    },
    '[dependencies]\nutil = { path = "../stock" }',
  );
  expect(await project.run()).toBe("fork");
  project.write({ "../fork/src/lib.rs": 'pub const WHO: &str = "edited";' });
  expect(await project.run()).toBe("edited");
  project.write({ ".cargo/config.toml": "" });
  expect(await project.run()).toBe("stock");
});

const plug = (types) => `[lib]\nname = "plug"\ncrate-type = ${types}`;

test.each([
  ["its package's cdylib", ".", plug('["cdylib"]')],
  ["its package's cdylib and rlib", ".", plug('["cdylib", "rlib"]')],
  ["a dependency's cdylib", "plug", '[dependencies]\nplug = { path = "plug" }'],
])("`run` loads the newest build of %s", async (_, folder, manifest) => {
  const library = (value) => ({ [`${folder}/src/lib.rs`]: `#[no_mangle] pub static N: u8 = ${value};` });
  const main = `extern "C" { fn dlopen(name: *const u8, flags: i32) -> *mut u8; fn dlsym(library: *mut u8, name: *const u8) -> *mut u8; }
    fn main() { print!("{}", unsafe { *dlsym(dlopen(b"libplug.so\\0".as_ptr(), 2), b"N\\0".as_ptr()) }) }`;
  const project = app(
    { ...library(1), "src/main.rs": main, "plug/Cargo.toml": cargoManifest("plug", plug('["cdylib"]')) },
    manifest,
  );
  expect(await project.run()).toBe("1");
  project.write(library(2));
  expect(await project.run()).toBe("2");
});

test("a suite's exit status is passed on, and one without a file fails only when it should run", async () => {
  const project = app(
    { "tests/probe.rs": "fn main() { std::process::exit(77) }" },
    '[[test]]\nname = "probe"\nharness = false\n[[test]]\nname = "smoke"',
  );
  expect(await project.fails(["test", "--test", "probe"], { status: 77 })).toContain("exit status: 77");
  await project.fails(["test", "--test", "probe", "--no-fail-fast"]);
  expect(await project.fails(["test"])).toContain("`smoke` has no file");
  await project.passes(["check", "--all-targets"]);
});

test("a command that is too long for the system reaches rustc and rustdoc, and -vv shows the script's output", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "src/lib.rs": "/// ```\n/// app::f();\n/// ```\n#[cfg(long)] pub fn f() {}",
    "build.rs": `fn main() {
      eprintln!("from the script");
      println!("cargo::rustc-cfg=long\\ncargo::rustc-check-cfg=cfg(long, values(none(), {:?}))", "x".repeat(140_000));
    }`,
  });
  const said = await project.passes(["test", "--doc", "-vv"]);
  expect(said).toMatch(/^\[app [\d.]+\] from the script$/m);
  expect(said).toContain("1 passed");
  await project.passes(["doc"]);
  expect(project.has("target/doc/app/fn.f.html")).toBe(true);
});
