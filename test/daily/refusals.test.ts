import { expect, test } from "vitest";
import { loadWorkspace } from "../../src/manifest/workspace.js";
import { cargoManifest } from "../cargo/support.js";
import { testHost } from "../support/host.js";
import { Project } from "../support/project.js";

const FILES = {
  ...{ "src/lib.rs": "", "src/main.rs": "fn main() {}" },
  ...{ "one/Cargo.toml": cargoManifest("dep", "[features]\nf = []"), "one/src/lib.rs": "" },
  ...{ "../two/Cargo.toml": '[package]\nname = "dep"\nversion = "2.0.0"', "../two/src/lib.rs": "" },
};
const PACKAGE = '[package]\nname = "app"\n';
const DEPENDENCY = '[dependencies]\ndep = { path = "one", optional = true }\n';

/** What cargo and rabi's loader make of the text after the package's name. */
async function verdicts(text) {
  const project = new Project({ ...FILES, "Cargo.toml": PACKAGE + text });
  const host = testHost(project.root);
  loadWorkspace(host);
  const warned = host.events.some((event) => event.diagnostic?.message.startsWith("cargo would refuse this:"));
  return { warned, refused: (await project.start("cargo", ["check", "--offline"])).exitCode !== 0 };
}

test.each([
  'edition = "2021"\nrust-version = "1.40"',
  "publish = true",
  'keywords = "one"',
  'workspace = "."\n[workspace]',
  'resolver = "2"\n[workspace]\nresolver = "2"',
  '[workspace]\nmembers = ["../two"]',
  '[lib]\nname = "a-b"',
  '[[bin]]\nname = "app"\ncrate-type = ["cdylib"]',
  '[[test]]\nname = "absent"',
  `${DEPENDENCY}[features]\nall = ["dep/inner/f"]`,
  `${DEPENDENCY}[build-dependencies]\ndep = { path = "../two" }`,
  '[dependencies]\ndep = { path = "one", features = ["dep:f"] }',
  '[dependencies]\ndep = { path = "../two", version = "1 || 2" }',
  'edition = "2024"\n[dev_dependencies]',
  'edition = "2024"\n[dependencies]\ndep = { path = "one", default_features = false }',
  '[replace]\ndep = { path = "one" }',
  '[profile.install]\ninherits = "dev"',
  '[profile.dev]\nopt-level = "2"',
  '[profile.dev]\nlto = "true"',
  '[lints.rust]\n"clippy::all" = "warn"',
  "[workspace.lints.rust]\nunused = -1",
  '[workspace.dependencies]\ndep = { path = "one", optional = true }',
  '[badges]\nmaintenance = "none"',
  '[profile.fast]\ninherits = "dev"\ndir-name = "quick"',
])("cargo refuses %j, and rabi says so", async (text) => {
  expect(await verdicts(text)).toEqual({ warned: true, refused: true });
});

test.each([
  'edition = "2021"\nrust-version = "1.56"\npublish = false\nkeywords = ["one"]\n[dev_dependencies]',
  '[dependencies]\ndep = { path = "../two", version = ">= 1.0.0-rc.1, <3.x" }\n[profile.dev]\nopt-level = "s"',
  `${DEPENDENCY}[build-dependencies]\ndep = { path = "./one/" }\n[features]\nall = ["dep?/f"]`,
])("cargo takes %j, and rabi is silent", async (text) => {
  expect(await verdicts(text)).toEqual({ warned: false, refused: false });
});

test("directives and flags that cargo refuses still build, with a warning", async () => {
  const project = new Project({
    "Cargo.toml": `${PACKAGE}rust-version = "1.60"`,
    "src/lib.rs": "",
    "build.rs": 'fn main() { println!("cargo::rustc-link-arg-bins=-s"); }',
  });
  const warnings = (await project.passes(["check", "--locked"])).match(/(?<=cargo would refuse this: ).*/g).join("\n");
  for (const words of ["Cargo.lock is missing", "prints `cargo::`", "bin targets"]) expect(warnings).toContain(words);
  await project.passes(["update", "--workspace"]);
  expect(await project.passes(["check", "--locked"])).not.toContain("Cargo.lock");
});

test.each([
  ['[profile.fast]\ninherits = "none"', ["check"]],
  ['[profile.a]\ninherits = "b"\n[profile.b]\ninherits = "a"', ["check"]],
  ['[profile.release]\ninherits = "dev"', ["check"]],
  ['[[bin]]\nname = "old"', ["check"]],
  ['[[example]]\nname = "shown"\ncrate-type = ["plugin"]', ["check", "--examples"]],
  ["", ["check", "--workspace", "--exclude", "[a"]],
  ["", ["check", "--target", ""]],
  ["", ["test", "--doc", "--no-run"]],
])("with %j, cargo refuses %j, and rabi goes on with a warning", async (text, args) => {
  const sources = { "src/lib.rs": "", "src/old.rs": "fn main() {}", "examples/shown.rs": "fn main() {}" };
  const project = new Project({ "Cargo.toml": PACKAGE + text, ...sources });
  expect((await project.start("cargo", args)).exitCode).not.toBe(0);
  expect(await project.passes(args)).toContain("warning: cargo would refuse this:");
});
