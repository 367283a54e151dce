// Builds on BuildBox's workers.

import { cpSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { explainedRun, returning, TWO_CRATES } from "../cache/support.js";
import { filesIn } from "../support/damage.js";
import { scratchFolder } from "../support/folder.js";
import { Project } from "../support/project.js";
import { until } from "../support/tools.js";
import { SYSROOT } from "./buildbox.mjs";
import { freePort } from "./ports.mjs";
import { relay } from "./relay.js";
import { buildBox, client, configured, expectOneWarning, machine, placedRun, UPLOAD } from "./support.js";

const ALL = ["app", "app/c.c", "base"];

/** The program prints what a macro makes of `expression`, a `String`. */
const withMacro = (expression) => ({
  "rabi.toml": '[crates.app]\ndependencies = ["peek"]\n[crates.peek]\ntype = "proc-macro"\n',
  "peek/src/lib.rs": `use proc_macro::TokenStream;
    #[proc_macro] pub fn peek(_: TokenStream) -> TokenStream { let text: String = ${expression}; format!("{text:?}").parse().unwrap() }`,
  "app/src/main.rs": 'fn main() { println!("{}", peek::peek!()); }',
});

test("the tour is built on workers whose Rust lies elsewhere, and behaves the same", async () => {
  const server = await buildBox({ mounts: { "/opt/rust": SYSROOT } });
  const project = client({}, server, 'rust-sysroot = "/opt/rust"');
  const local = Project.fromFixture("tour");
  cpSync(local.root, project.root, { recursive: true });
  const run = await placedRun(project);
  expect(run, run.said).toMatchObject({ printed: await local.run(), warnings: 0 });
  expect(run.local).toEqual({});
  expect(run.said).toMatch(/Ran 5 of 5 compiles on workers/);
  expect(run.said).toMatch(/linking tour runs here, since only the compiles/);
  const naming = filesIn(project.path("target")).filter((file) =>
    /rabi-input|\/opt\/rust/.test(readFileSync(file, "latin1")),
  );
  expect(naming).toEqual([]);
});

test("a worker's result is up to date exactly as long as a local one", async () => {
  const server = await buildBox();
  const files = {
    ...TWO_CRATES,
    "rabi.toml": TWO_CRATES["rabi.toml"].replace("[crates.base]", 'include = ["first", "second"]\n[crates.base]'),
    "app/c.c": "#include <stdio.h>\n#include <deep/ten.h>\nint c(void) { return TEN; }\n",
    "app/first/.keep": "",
    "app/second/deep/ten.h": "#define TEN 10\n",
    "base/src/lib.rs": returning('include!("../one.txt")'),
    "base/one.txt": "1",
  };
  const project = client(files, server);
  expect(await placedRun(project)).toMatchObject({ printed: "11", remote: ALL, warnings: 0 });
  expect((await explainedRun(project, { args: ["--remote-executor="] })).ran).toEqual([]);
  project.write({ "app/first/deep/ten.h": "#define TEN 20\n" });
  expect(await placedRun(project)).toMatchObject({ printed: "21", remote: ["app/c.c"] });
  project.write({ "base/one.txt": "2" });
  expect(await placedRun(project)).toMatchObject({ printed: "22", remote: ["app", "base"] });
});

test("a second machine sends nothing and takes the server's results, and no stray file or variable leaves either", async () => {
  const real = await buildBox();
  const server = await relay(real);
  const files = { ...TWO_CRATES, "app/key.pem": "secret-word", ".env": "secret-word" };
  await client(files, server, "", { PASSWORD: "secret-word" }).run();
  expect(filesIn(real.folder).filter((file) => readFileSync(file, "latin1").includes("secret-word"))).toEqual([]);
  const run = await placedRun(client(files, server));
  expect(run).toMatchObject({ printed: "11", remote: ALL });
  expect(run.said).toContain("sent 0 B");
  expect(server.callsOf("Execute")).toHaveLength(3);
});

test("spaces, a linked checkout, packages outside it and generated code all go to workers", async () => {
  const manifest = (name, more = "") => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n${more}`;
  const project = client(
    {
      "my app/Cargo.toml": manifest("app", '[dependencies]\nfar = { path = "../far" }'),
      "my app/build.rs": 'fn main() { std::fs::write(std::env::var("OUT_DIR").unwrap() + "/n.rs", "7").unwrap(); }',
      "my app/src/main.rs":
        'fn main() { println!("{} {}", include!(concat!(env!("OUT_DIR"), "/n.rs")), far::file()); }',
      "far/Cargo.toml": manifest("far"),
      "far/src/lib.rs": "pub fn file() -> &'static str { file!() }",
    },
    await buildBox(),
  );
  symlinkSync("my app", project.path("linked app"));
  const args = ["--manifest-path", "linked app/Cargo.toml"];
  const run = await placedRun(project, { args });
  expect(run.local, run.said).toEqual({});
  rmSync(project.path("my app/target"), { recursive: true });
  expect(run.printed).toBe(await project.run([...args, "--remote-executor=", "--no-cache"]));
});

test.each([
  [
    "a file",
    'std::fs::read_to_string("app/word.txt").unwrap_or("none".into())',
    "word",
    "it needs app/word.txt, which was not foreseen",
  ],
  [
    "a listing",
    'std::fs::read_dir("app").unwrap().count().to_string()',
    "2",
    "it lists the folder app, of which not all was sent",
  ],
  [
    "a variable",
    'std::env::var("WORD").unwrap_or("none".into())',
    "word",
    "it reads the variable WORD, which is not sent to workers",
  ],
])("%s that a macro would miss in silence makes its crate compile here", async (_, expression, printed, reason) => {
  const project = client({ ...withMacro(expression), "app/word.txt": "word" }, await buildBox(), "", { WORD: "word" });
  expect(await placedRun(project)).toMatchObject({ printed, remote: ["peek"], local: { app: reason }, warnings: 0 });
});

test("a macro runs on a worker, and what it looked for there in vain is an input", async () => {
  const project = client(
    withMacro('std::fs::read_to_string("app/word.txt").unwrap_or("none".into())'),
    await buildBox(),
  );
  expect(await placedRun(project)).toMatchObject({ printed: "none", remote: ["app", "peek"] });
  project.write({ "app/word.txt": "word" });
  expect(await project.run()).toBe("word");
});

test("what depends on the checkout's place, the clock or the processor is compiled here", async () => {
  const project = client(
    {
      "rabi.toml":
        '[crates.app]\nsources = ["*.c"]\nfile-flags = { "native.c" = ["-march=native"] }\n[abi]\nlevel = "off"',
      "app/src/main.rs": 'const N: usize = env!("CARGO_MANIFEST_DIR").len();\nfn main() { println!("{N}"); }',
      "app/clock.c": "const char *built = __TIME__;",
      "app/native.c": "int native;",
    },
    await buildBox(),
  );
  expect(await placedRun(project)).toMatchObject({
    printed: String(project.path("app").length),
    local: {
      app: "it reads the variable CARGO_MANIFEST_DIR, which names a folder of this machine",
      "app/clock.c": "it read the clock",
      "app/native.c": "it is made for this very processor",
    },
    warnings: 0,
  });
});

test("errors and warnings read as they do locally", async () => {
  const server = await buildBox();
  const files = {
    ...TWO_CRATES,
    "base/src/lib.rs": "pub fn n() -> i32 { let unused = 0; 1 }",
    "app/c.c": "#warning careful\nint c(void) { return 10; }",
  };
  const said = (text) =>
    text
      .split("\n")
      .filter((line) => line && !/^ +[A-Z][a-z]+ /.test(line))
      .sort();
  const [remote, local] = [client(files, server), machine(files, undefined)];
  const warned = await remote.passes();
  expect(warned).toMatch(/unused variable.*Ran 3 of 3/s);
  expect(said(warned)).toEqual(said(await local.passes()));
  for (const project of [remote, local]) project.write({ "base/src/lib.rs": returning('"text"') });
  const failed = await remote.fails();
  expect(failed).toContain("mismatched types");
  expect(said(failed)).toEqual(said(await local.fails()));
});

test("a worker with no Rust, another Rust or another system header is noticed", async () => {
  await expectOneWarning(
    client(TWO_CRATES, await buildBox({ mounts: {} })),
    /differs from this machine: it cannot start .*rustc/,
  );
  const nightly = await machine({}).output("rustc", ["+nightly", "--print", "sysroot"]);
  const other = await buildBox({ mounts: { [SYSROOT]: nightly } });
  expect(await expectOneWarning(client(TWO_CRATES, other), /differs from this machine: its \S*rustc/)).toContain(
    "Ran 1 of 3",
  );

  const header = path.join(scratchFolder({ "sysexits.h": "#define EX_USAGE 0\n" }), "sysexits.h");
  const server = await buildBox({ mounts: { [SYSROOT]: SYSROOT, "/usr/include/sysexits.h": header } });
  const files = { ...TWO_CRATES, "app/c.c": "#include <sysexits.h>\nint c(void) { return EX_USAGE - 54; }" };
  await expectOneWarning(client(files, server), "its /usr/include/sysexits.h is not the");
});

test("what a manifest or a source leads to goes along: computed includes, `.incbin`, macros' text and mirrors", async () => {
  const project = client(
    {
      "rabi.toml":
        '[crates.app]\ndependencies = ["base"]\nsources = ["*.cpp"]\ninclude = ["inc"]\n[crates.base]\n[abi]\nlevel = "off"',
      "base/src/lib.rs": "pub static ONE: i32 = 1;\n#[macro_export] macro_rules! idle { () => { let unused = 0; } }",
      "app/src/main.rs": `extern "Rust" { static ONE: i32; } extern "C" { fn c() -> i32; }
        fn main() { base::idle!(); println!("{}", unsafe { ONE + c() }); }`,
      "app/c.cpp": `#include <vector>\n#define NAME "ten.h"\n#include NAME\nasm(".pushsection .rodata\\n.incbin \\"app/blob\\"\\n.popsection");
        extern "C" int c() { return std::vector<int>(TEN).size(); }`,
      "app/inc/ten.h": "#define TEN 10",
      "app/blob": "x",
    },
    await buildBox(),
  );
  const run = await placedRun(project);
  expect([run.printed, run.local], run.said).toEqual(["11", {}]);
});

test("gcc compiles on workers too", async () => {
  const run = await placedRun(client(TWO_CRATES, await buildBox(), "", { CC: "gcc" }));
  expect(run, run.said).toMatchObject({ printed: "11", remote: ALL, warnings: 0 });
});

test("`--remote-jobs` counts, whatever `--jobs` is", async () => {
  const sources = Object.fromEntries([1, 2, 3, 4, 5].map((n) => [`app/${n}.c`, `int n${n};`]));
  let [running, most] = [0, 0];
  const server = await relay(await buildBox(), {
    onRequest: async ({ method }) => {
      if (method !== "Execute") return;
      most = Math.max(most, ++running);
      await until(() => most >= 3);
    },
    onAnswer: (_, { done }) => void (done && running--),
  });
  await client({ ...TWO_CRATES, ...sources }, server).passes(["build", "-j1", "--remote-jobs", "3"]);
  expect(most).toBe(3);
});

test("the server is a remote cache too", async () => {
  const server = await relay(await buildBox());
  await machine(TWO_CRATES, server.url, UPLOAD).passes();
  expect(await explainedRun(machine(TWO_CRATES, server.url))).toMatchObject({ printed: "11", ran: [] });
  // The program is large and the rest is small.
  for (const method of ["Write", "Read", "BatchUpdateBlobs", "BatchReadBlobs"])
    expect(server.callsOf(method), method).not.toEqual([]);
});

test("a wrong setting is an error with its place", async () => {
  const project = machine(TWO_CRATES, undefined);
  expect(await project.fails(["build", "--remote-executor", "https://127.0.0.1"])).toContain("grpcs://");
  expect(await project.fails(["build", "--remote-jobs", "4"], { status: 2 })).toContain("needs a remote executor");
  for (const [line, words] of [
    ["jobs = 0", /config.toml:3:.*/],
    ['rust-sysroot = "rust"', /not the absolute path/],
    ['ca-certificate = "none.pem"', /cannot read .*none.pem/],
    ['client-key = "config.toml"', /go together/],
    ['headers = { "a b" = "secret" }', /^(?!.*secret).*is not a header/s],
  ]) {
    configured(project, `[remote-executor]\nurl = "grpc://127.0.0.1:${await freePort()}"\n${line}`);
    expect(await project.fails()).toMatch(words);
  }
});
