import { readFileSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { cargoManifest } from "../cargo/support.js";
import { commitRepository, startRegistry } from "../resolve/registry.js";
import { Project, RABI } from "../support/project.js";
import { mixedProject } from "./support.js";

async function registryWithLeaf() {
  const registry = await startRegistry();
  registry.publish("leaf", "1.0.0", { features: { fast: [], small: [] } });
  return registry;
}

test("add, update, fetch and remove work on a rabi.toml in UTF-16, and give back its bytes", async () => {
  const { publish, env } = await registryWithLeaf();
  const saved = (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const text = '# mine\n[crates.app]\ndependencies = ["util"] # ours\n\n[crates.util]\n';
  const main = 'fn main() { print!("{}", leaf::VERSION) }';
  const project = new Project({ "rabi.toml": saved(text), "util/src/lib.rs": "", "app/src/main.rs": main }, { env });
  const manifest = () => readFileSync(project.path("rabi.toml"));

  expect(await project.fails(["add", "leaf"])).toContain("`-p`");
  await project.passes(["add", "leaf", "-F", "fast"], { cwd: "app" });
  await project.passes(["add", "leaf", "-F", "small", "-p", "app"]);
  expect(manifest()).toEqual(
    saved(text.replace('["util"]', '{ util = {}, leaf = { version = "1.0.0", features = ["fast", "small"] } }')),
  );

  publish("leaf", "1.1.0", { features: { fast: [], small: [] } });
  await project.passes(["fetch", "--locked"]);
  expect(await project.run(["--frozen"])).toBe("1.0.0");
  expect(await project.passes(["update", "--dry-run"])).toContain("leaf v1.0.0 -> v1.1.0");
  expect(await project.run()).toBe("1.0.0");
  await project.passes(["update", "leaf"]);
  expect(await project.run()).toBe("1.1.0");
  await project.passes(["update", "leaf", "--precise", "1.0.0"]);
  expect(await project.run()).toBe("1.0.0");

  await project.passes(["remove", "leaf", "-p", "app"]);
  expect(manifest()).toEqual(saved(text));
  expect(project.read("Cargo.lock")).not.toContain("leaf");
});

test("a failure leaves the manifest and the lock file as they were", async () => {
  const { env } = await registryWithLeaf();
  const project = new Project({ "Cargo.toml": cargoManifest("app"), "src/lib.rs": "" }, { env });
  await project.passes(["add", "leaf"]);
  const state = () => [project.read("Cargo.toml"), project.read("Cargo.lock")];
  const before = state();
  for (const [args, words] of [
    [["add", "leaf", "absent"], "absent"],
    [["add", "leaf@9"], "as it was"],
    [["add", "leaf", "-F", "slow"], "slow"],
    [["add", "--dev", "--optional", "leaf"], "cannot be optional"],
    [["add", "--path", "nowhere"], "no crate in"],
    [["add", "leaf", "--target", "cfg("], "not a platform"],
    [["remove", "leaf", "laef"], "not among"],
    [["remove", "--dev", "leaf"], "rabi remove leaf"],
    [["remove", "leaf", "--locked"], "--locked"],
    [["update", "leaf", "--precise", "9.0.0"], "as it was"],
  ]) {
    expect(await project.fails(args)).toContain(words);
    expect(state()).toEqual(before);
  }
});

test("add finds members, shared entries and repositories, and remove cleans the features", async () => {
  const { env } = await registryWithLeaf();
  const own = cargoManifest("app", '[features]\nall = ["other"]\nother = []\n');
  const project = new Project(
    {
      "Cargo.toml": '[workspace]\nmembers = ["app", "util"]\nresolver = "2"\n[workspace.dependencies]\nleaf = "1"\n',
      ...{
        "app/Cargo.toml": own,
        "app/src/lib.rs": "",
        "util/Cargo.toml": cargoManifest("util"),
        "util/src/lib.rs": "",
      },
      ...{ "../far/Cargo.toml": cargoManifest("far"), "../far/src/lib.rs": "" },
    },
    { env },
  );
  const url = commitRepository(project.path("../far"));
  const inApp = (...args) => project.passes(args, { cwd: "app" });
  await inApp("add", "util", "leaf", "--optional");
  await inApp("add", "--git", url, "--rename", "near", "--build", "--target", "cfg(unix)");
  const text = project.read("app/Cargo.toml");
  expect(text).toMatch(
    /\[dependencies\]\nleaf = { workspace = true, optional = true }\nutil = { version = "[\d.]+", path = "..\/util", optional = true }/,
  );
  expect(text).toMatch(/\[target\.'cfg\(unix\)'\.build-dependencies\]\nnear = { git = .*package = "far" }/);
  await project.output("cargo", ["metadata", "--format-version=1", "--locked"]);

  project.write({ "app/Cargo.toml": text.replace('["other"]', '["dep:util", "other", "leaf?/fast"]') });
  await inApp("remove", "util", "leaf");
  await inApp("rm", "near", "--build", "--target", "cfg( unix )");
  expect(project.read("app/Cargo.toml")).toBe(own);
});

test("metadata describes a rabi.toml as cargo describes the same packages", async () => {
  const { env } = await registryWithLeaf();
  const sources = { "app/src/main.rs": "", "app/tests/it.rs": "", "app/build.rs": "", "util/src/lib.rs": "" };
  const fields = 'version = "1.0.0"\nedition = "2021"\nlicense = "MIT"\n';
  const dependencies = 'dependencies]\nleaf = { version = "1", features = ["fast"] }\nutil = { path = "%util" }\n';
  const project = new Project(
    {
      ...sources,
      "Cargo.toml": '[workspace]\nmembers = ["app", "util"]\nresolver = "2"',
      "app/Cargo.toml": `[package]\nname = "app"\n${fields}[${dependencies.replace("%", "../")}`,
      "util/Cargo.toml": `[package]\nname = "util"\n${fields}`,
    },
    { env },
  );
  const theirs = await project.output("cargo", ["metadata", "--format-version=1"]);
  expect(await project.output(RABI, ["metadata"])).toBe(theirs);

  for (const folder of [".", "app", "util"]) rmSync(project.path(`${folder}/Cargo.toml`));
  project.write({
    "rabi.toml": `[crates.app]\n${fields}[crates.app.${dependencies.replace("%", "")}[crates.util]\n${fields}`,
  });
  const ours = JSON.parse(await project.output(RABI, ["metadata", "--format-version", "1"]));
  expect(ours).toEqual(JSON.parse(theirs.replace(/(?<=app\/|util\/)Cargo\.toml/g, "rabi.toml")));
});

test("cargo-nextest runs the tests of a project with C in it", async () => {
  const project = mixedProject(
    { "util/extra.rs": '#[test] fn at_home() { std::fs::read("extra.rs").unwrap(); }' },
    { env: { CARGO: RABI } },
  );
  project.write({
    "Cargo.toml": "",
    "rabi.toml": `${project.read("rabi.toml")}[crates.extra]\npath = "util"\nroot = "extra.rs"`,
  });
  const nextest = () => project.start("cargo-nextest", ["nextest", "run", "--color=never"]);
  expect((await nextest()).all).toContain("2 tests run: 2 passed");
  project.write({ "app/a.c": "int seven(void) { return 8; }" });
  expect((await nextest()).all).toMatch(/FAIL .* asks/);
});

test.each([
  ["[dependencies] # keep these few\n"],
  ["[dependencies]\n# none yet\n"],
  ["\n# What it needs.\n[dependencies]\n"],
])("a table with a comment outlasts its last entry: %j", async (table) => {
  const text = cargoManifest("app", table);
  const project = new Project({
    "Cargo.toml": text,
    "src/lib.rs": "",
    "u/Cargo.toml": cargoManifest("u"),
    "u/src/lib.rs": "",
  });
  await project.passes(["add", "--path", "u"]);
  await project.passes(["remove", "u"]);
  expect(project.read("Cargo.toml")).toBe(text);
});
