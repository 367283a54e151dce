// Build scripts and macros that ask about their package, in a workspace that cargo cannot read.

import { expect, test } from "vitest";
import { cargoManifest } from "../cargo/support.js";
import { startRegistry } from "../resolve/registry.js";
import { Project } from "../support/project.js";

/** A build script that saves what `$CARGO` answers to each question, as `OUT_DIR/N`. */
const asking = (...questions) => `fn main() {
    let var = |name| std::env::var(name).unwrap();
    for (at, question) in ${JSON.stringify(questions)}.iter().enumerate() {
        let words = question.split(' ').map(|word| word.replace("DIR", &var("CARGO_MANIFEST_DIR")).replace("PATH", &var("CARGO_MANIFEST_PATH")));
        let answer = std::process::Command::new(var("CARGO")).args(words).output().unwrap();
        assert!(answer.status.success(), "{question}: {}", String::from_utf8_lossy(&answer.stderr));
        std::fs::write(format!("{}/{at}", var("OUT_DIR")), answer.stdout).unwrap();
    }
    println!("cargo:rerun-if-changed=Cargo.toml");
}`;
const PRINTS_OUT_DIR = 'fn main() { print!("{}", env!("OUT_DIR")) }';

test("$CARGO answers a script about its own package, and the script then stays fresh", async () => {
  const { publish, env } = await startRegistry();
  publish("leaf", "1.0.0");
  const manifest = '[crates.low]\n[crates.app]\nversion = "1.0.0"\ndependencies = { low = {}, leaf = "1" }';
  const metadata = "metadata --format-version 1";
  const project = new Project(
    {
      "rabi.toml": manifest,
      "low/src/lib.rs": "",
      "app/src/main.rs": PRINTS_OUT_DIR,
      "app/build.rs": asking(
        metadata,
        `${metadata} --all-features --manifest-path DIR/Cargo.toml`,
        `--offline ${metadata} --manifest-path=PATH`,
        "locate-project --workspace --message-format=plain --manifest-path=DIR/Cargo.toml",
        "--version",
        `${metadata} --no-deps --manifest-path DIR/other/Cargo.toml`,
      ),
      "app/other/Cargo.toml": cargoManifest("other", "[workspace]"),
      "app/other/src/lib.rs": "",
    },
    { env, folder: "it's here" },
  );
  const out = await project.run();
  const answer = (at) => project.read(`${out}/${at}`).trim();
  const rootOf = ({ packages, resolve }) => packages.find(({ id }) => id === resolve.root);
  for (const [at, file] of ["app/Cargo.toml", "app/Cargo.toml", "rabi.toml"].entries()) {
    const document = JSON.parse(answer(at));
    expect(document.packages.map(({ name }) => name).sort()).toEqual(["app", "leaf", "low"]);
    expect(rootOf(document)).toMatchObject({ name: "app", manifest_path: project.path(file) });
  }
  expect(answer(3)).toBe(project.path("rabi.toml"));
  expect(answer(4)).toBe(await project.output("cargo", ["--version"]));
  expect(JSON.parse(answer(5)).packages.map(({ name }) => name)).toEqual(["other"]);

  project.write({ "app/src/main.rs": `${PRINTS_OUT_DIR}\n` });
  expect(await project.passes(["build", "--explain"], { env: { UNRELATED: "1" } })).not.toContain("Running");
  project.write({ "rabi.toml": manifest.replace("[crates.low]", '[crates.low]\ndescription = "new"') });
  expect(await project.passes(["build", "--explain"])).toMatch(/Running app.*rabi.toml changed/);
  expect(JSON.parse(answer(0)).packages.find(({ name }) => name === "low").description).toBe("new");
});

test("a script that asks nothing is still shared between checkouts", async () => {
  const files = { "rabi.toml": "[crates.app]", "src/main.rs": "fn main() {}", "build.rs": "fn main() {}" };
  const first = new Project(files);
  await first.passes();
  const second = new Project(files, { env: { RABI_CACHE_DIR: first.env.RABI_CACHE_DIR } });
  expect(await second.passes()).not.toMatch(/Compiling|Running/);
});

const OPENS = 'std::fs::read(std::env::var("CARGO_MANIFEST_DIR").unwrap() + "/Cargo.toml").unwrap();';

test("a macro or script that fails for want of a Cargo.toml gets the way out, which works", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app.dependencies]\nopens.path = "opens"',
    "opens/Cargo.toml": cargoManifest("opens", "[lib]\nproc-macro = true"),
    "opens/src/lib.rs": `#[proc_macro] pub fn it(input: proc_macro::TokenStream) -> proc_macro::TokenStream { ${OPENS} input }`,
    "src/main.rs": "fn main() { 1 }",
  });
  expect(await project.fails()).not.toContain("package.metadata.rabi");
  project.write({ "src/main.rs": "fn main() { opens::it!(); }" });
  expect(await project.fails()).toMatch(/could not compile.*Cargo.toml was looked for.*package\.metadata\.rabi/s);
  project.write({ "build.rs": `fn main() { ${OPENS} }` });
  expect(await project.fails()).toMatch(/build script.*Cargo.toml was looked for.*package\.metadata\.rabi/s);
  project.write({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nopens.path = "opens"\n[package.metadata.rabi]'),
  });
  await project.passes(["build", "--manifest-path", "Cargo.toml"]);
});

test("--explain names the missing file for which a script runs at every build", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "src/lib.rs": "",
    "build.rs": 'fn main() { println!("cargo:rerun-if-changed=data/none.txt") }',
  });
  await project.passes();
  const explained = () => project.passes(["build", "--explain"]);
  for (const _ of [1, 2]) expect(await explained()).toContain("it watches data/none.txt, which was missing");
  project.write({ "data/none.txt": "" });
  expect(await explained()).toContain("Running");
  expect(await explained()).not.toContain("Running");
});
