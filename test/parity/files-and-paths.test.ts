// The files that a build leaves, and the paths in them.

import { cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { cargoManifest, compilingScript, expectUnderBoth, LOADER } from "./support.js";

const namesIn = (project, folder, pattern) =>
  readdirSync(project.path(folder))
    .filter((name) => pattern.test(name))
    .map((name) => name.replace(/-[0-9a-f]{16}/, "-HASH"))
    .sort();

async function sourceOf(project, program, symbol) {
  const address = (await project.output("nm", [program])).match(new RegExp(`^(\\w+) . ${symbol}$`, "m"))[1];
  return (await project.output("llvm-addr2line", ["-e", program, `0x${address}`])).replace(/:\d+.*$/, "");
}

test("a test finds its package's libraries in `deps`, and cargo does not take rabi's for its own", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("capi", '[lib]\ncrate-type = ["rlib", "cdylib", "staticlib"]\n[features]\nmore = []'),
    "src/lib.rs": '#[no_mangle] pub extern "C" fn go() -> i32 { 5 + cfg!(feature = "more") as i32 }',
    "tests/load.rs": `${LOADER} #[test] fn loads() {
      let library = std::env::current_exe().unwrap().with_file_name("libcapi.so");
      println!("got {}", call(library.to_str().unwrap(), "go"));
    }`,
  });
  const args = ["test", "--test", "load", "--", "--nocapture"];
  await expectUnderBoth(project, ["got 5", "libcapi.a", "libcapi.so"], async (tool) => [
    (await tool(args)).match(/got \d/)[0],
    ...namesIn(project, "target/debug/deps", /\.(a|so)$/),
  ]);
  expect(await project.output("cargo", args)).toContain("got 5");
  await project.passes(["build", "--features", "more"]);
  expect(await project.output("cargo", args)).toContain("got 5");
});

test("`--emit` among the flags leaves its files in `deps`, also from the cache", async () => {
  const project = new Project(
    {
      "Cargo.toml": cargoManifest("app", '[lib]\nname = "part"'),
      "src/lib.rs": "pub fn f() {}",
      "src/main.rs": "fn main() { part::f() }",
    },
    { env: { RUSTFLAGS: "--emit asm,llvm-ir" } },
  );
  const expected = ["app-HASH.d", "app-HASH.ll", "app-HASH.s", "part-HASH.d", "part-HASH.ll", "part-HASH.s"];
  const left = () => namesIn(project, "target/release/deps", /\.(d|s|ll)$/);
  await expectUnderBoth(project, expected, (tool) => tool(["build", "--release"]).then(left));
  rmSync(project.path("target"), { recursive: true });
  expect(await project.passes(["build", "--release"])).not.toContain("Compiling");
  expect(left()).toEqual(expected);
});

test("a target's JSON file gives the linker, and an edit of it builds again", async () => {
  const project = new Project(
    {
      "Cargo.toml": cargoManifest("app"),
      ".cargo/config.toml": "[unstable]\njson-target-spec = true",
      "src/main.rs": `#![feature(no_core, lang_items)] #![no_core] #![no_main] #![allow(internal_features)]
        #[lang = "pointee_sized"] trait PointeeSized {} #[lang = "meta_sized"] trait MetaSized: PointeeSized {}
        #[lang = "sized"] trait Sized: MetaSized {}
        #[no_mangle] extern "C" fn _start() {}
        #[cfg(target_vendor = "acme")] #[link_section = ".text._start"] #[no_mangle] extern "C" fn acme() {}`,
    },
    { env: { RUSTC_BOOTSTRAP: "1" } },
  );
  const print = ["-Zunstable-options", "--print", "target-spec-json", "--target", "thumbv7m-none-eabi"];
  const spec = JSON.parse(await project.output("rustc", print));
  const build = async (tool) => {
    await tool(["build", "--target", "wasm-apple-board/board.json"]);
    return (await project.output("llvm-nm", ["target/board/debug/app"])).match(/\b(_start|acme)$/gm);
  };
  project.write({ "wasm-apple-board/board.json": JSON.stringify(spec) });
  await expectUnderBoth(project, ["_start"], build);
  project.write({ "wasm-apple-board/board.json": JSON.stringify({ ...spec, vendor: "acme" }) });
  expect(await build((args) => project.passes(args))).toEqual(["_start", "acme"]);
});

test.each([
  ["the folder to `.`", (root) => [`--remap-path-prefix=${root}=.`]],
  ["a folder above it", (root) => ["--remap-path-prefix", `${root.replace(/\/[^/]+$/, "")}=./top`]],
])("a user's remap of %s holds", async (_, flags) => {
  const project = new Project({ "Cargo.toml": cargoManifest("app"), "src/main.rs": "fn main() {}" });
  await expectUnderBoth(project, false, async (tool) => {
    await tool(["build"], { env: { RUSTFLAGS: flags(project.root).join(" ") } });
    return readFileSync(project.path("target/debug/app")).includes(project.root);
  });
});

test("debug info and panics name the right files, also in a release", async () => {
  const project = new Project({
    "Cargo.toml": '[workspace]\nmembers = ["app"]\nresolver = "2"\n[profile.release]\ndebug = true',
    "app/Cargo.toml": cargoManifest("app", '[dependencies]\nfar = { path = "../../far" }'),
    "app/build.rs": compilingScript("./c/n.c", { flags: "-g" }),
    "app/c/n.c": "int n(void) { return 1; }",
    "app/src/main.rs": `extern "C" { fn n() -> i32; }
      #[no_mangle] #[inline(never)] fn own() -> i32 { unsafe { n() } }
      fn main() { println!("{} {} {}", own(), file!(), far::place()); }`,
    "../far/Cargo.toml": cargoManifest("far"),
    "../far/src/lib.rs": "pub fn place() -> &'static str { file!() }",
  });
  const printed = `1 app/src/main.rs ${project.path("../far/src/lib.rs")}`;
  await expectUnderBoth(
    project,
    [printed, project.path("app/src/main.rs"), project.path("app/c/n.c")],
    async (tool) => [
      await tool(["run", "-q", "--release"]),
      project.path(await sourceOf(project, "target/release/app", "own")),
      project.path(await sourceOf(project, "target/release/app", "n")),
    ],
  );
  expect(await sourceOf(project, "target/release/app", "own")).toMatch(/^\//);
});

test("`RABI_REMAP_PATHS=0` gives generated code its real path, in each checkout its own", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "build.rs": 'fn main() { std::fs::write(std::env::var("OUT_DIR").unwrap() + "/made.rs", "file!()").unwrap(); }',
    "src/main.rs": 'fn main() { println!("{}", include!(concat!(env!("OUT_DIR"), "/made.rs"))); }',
  });
  cpSync(project.root, project.path("../second"), { recursive: true });
  expect(await project.run()).toMatch(/^\.\/target\/debug\/build\//);
  for (const cwd of [".", "../second"])
    expect(await project.run([], { cwd, env: { RABI_REMAP_PATHS: "0" } })).toContain(
      project.path(`${cwd}/target/debug`),
    );
});

test("coverage records name each checkout's own files", async () => {
  const files = { "Cargo.toml": cargoManifest("app", "[profile.dev]\ndebug = false"), "src/main.rs": "fn main() {}" };
  const project = new Project(files, { env: { RUSTFLAGS: "-Cinstrument-coverage" } });
  cpSync(project.root, project.path("../second"), { recursive: true });
  for (const cwd of [".", "../second"]) {
    await project.run([], { cwd, env: { LLVM_PROFILE_FILE: "run.profraw" } });
    await project.output("llvm-profdata-22", ["merge", "run.profraw", "-o", "run.profdata"], { cwd });
    const args = ["export", "--format=lcov", "--instr-profile=run.profdata", "target/debug/app"];
    expect(await project.output("llvm-cov-22", args, { cwd })).toContain(`SF:${project.path(`${cwd}/src/main.rs`)}`);
  }
});
