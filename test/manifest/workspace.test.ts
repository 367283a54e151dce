import path from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { packageIdSpec } from "../../src/manifest/package-id.js";
import { scratchFolder } from "../support/folder.js";
import { cargoLibrary, cargoManifest, expectWords, load, loadAt, loadError } from "./support.js";

const empty = (...names) => Object.fromEntries(names.map((name) => [name, ""]));
const names = (packages) => packages.map((pkg) => pkg.name).join(" ");

test("the folder that a command starts in chooses the workspace and its crates", () => {
  const root = scratchFolder({
    "rabi.toml": '[workspace]\nmembers = ["libs/*"]\nexclude = ["libs/apart"]\n[crates.app]\n[crates.tool]',
    "libs/pair/rabi.toml": "[crates.left]\n[crates.right]",
    "libs/apart/rabi.toml": "[crates.apart]",
    "stray/rabi.toml": "[crates.stray]",
    ...cargoLibrary("libs/old", "old"),
    ...empty("src/main.rs", "tool/src/main.rs", "libs/pair/left/src/lib.rs", "libs/pair/right/src/lib.rs"),
    ...empty("libs/apart/src/lib.rs", "stray/src/lib.rs"),
  });
  const seenFrom = (folder, options) => {
    const workspace = loadAt(root, folder, options);
    return `${path.relative(root, workspace.root)}: ${names(workspace.defaultMembers)}`;
  };
  expect(seenFrom(".")).toBe(": app tool old left right");
  expect(seenFrom("src")).toBe(": app");
  expect(seenFrom("tool/src")).toBe(": tool");
  expect(seenFrom("libs/pair")).toBe(": left right");
  expect(seenFrom("libs/pair/right/src")).toBe(": right");
  expect(seenFrom("libs/old/src")).toBe(": old");
  expect(seenFrom("libs/apart")).toBe("libs/apart: apart");
  expect(seenFrom("stray")).toBe("stray: stray");
  expect(seenFrom("tool", { manifestPath: "../libs/pair/rabi.toml" })).toBe(": left right");
});

test("rabi.toml wins over a Cargo.toml beside it, unless that one is named", () => {
  const root = scratchFolder({ ...cargoLibrary(".", "old"), "rabi.toml": "[crates.new]" });
  expect(names(loadAt(root).members)).toBe("new");
  expect(names(loadAt(root, ".", { manifestPath: "Cargo.toml" }).members)).toBe("old");
});

test("a crate with a library and a program finds its other targets as a Cargo package does", () => {
  const files = empty(
    "src/main.rs",
    "src/lib.rs",
    "build.rs",
    "src/bin/x/main.rs",
    "tests/t.rs",
    "examples/e.rs",
    "benches/b.rs",
  );
  for (const type of ["", 'type = ["lib", "bin"]']) {
    expect(load({ ...files, "rabi.toml": `[crates.my-app]\n${type}` }).targets("my-app")).toEqual([
      "lib my_app src/lib.rs",
      "bin my-app src/main.rs",
      "bin x src/bin/x/main.rs",
      "example e examples/e.rs",
      "test t tests/t.rs",
      "bench b benches/b.rs",
      "build-script build-script-build build.rs",
    ]);
  }
});

test("crates that share a folder never share a file", async () => {
  const files = empty("src/main.rs", "src/lib.rs", "src/bin/side.rs", "tests/t.rs", "build.rs");
  const { targets } = load({
    ...files,
    "rabi.toml":
      '[crates.c]\nsources = ["*.c"]\n[crates.app]\n[crates.core]\ntype = "lib"\nbuild = "build.rs"\n[crates.side]\nroot = "src/bin/side.rs"',
  });
  expect(["c", "app", "core", "side"].map(targets)).toEqual([
    ["lib c -"],
    ["bin app src/main.rs", "test t tests/t.rs"],
    ["lib core src/lib.rs", "build-script build-script-build build.rs"],
    ["bin side src/bin/side.rs"],
  ]);
  const error = await loadError({ ...files, "rabi.toml": "[crates.app]\n[crates.misspelt]" });
  expectWords(error, ["would both be built from", "rabi.toml:1:9", "rabi.toml:2:9"]);
});

test("a crate outside the workspace sees the crates of its own", () => {
  const { crate, members } = loadAt(
    scratchFolder({
      "mine/rabi.toml": '[crates.app]\ndependencies.a = { path = "../theirs/a" }',
      "theirs/rabi.toml": '[workspace]\nmembers = ["a"]\nedition = "2018"\n[crates.b]',
      "theirs/a/rabi.toml": '[crates.a]\ndependencies = ["b"]\ndev-dependencies = { x = "1" }',
      ...empty("mine/src/main.rs", "theirs/a/src/lib.rs", "theirs/b/src/lib.rs"),
    }),
    "mine",
  );
  expect(names(members)).toBe("app");
  expect(crate("a")).toMatchObject({ edition: "2018", dependencies: [{ packageId: crate("b").id }] });
});

test("a Cargo member reaches a crate of the root's rabi.toml by its folder", () => {
  const { crate } = load({
    "rabi.toml": '[workspace]\nmembers = ["old"]\n[crates.engine]',
    "engine/src/lib.rs": "",
    ...cargoLibrary("old", "old", '[dependencies]\nengine = { path = "../engine" }'),
  });
  expect(crate("old").dependencies[0].packageId).toBe(crate("engine").id);
});

test("a Cargo package that its workspace does not list is refused", async () => {
  const files = { ...cargoLibrary(".", "top", "[workspace]"), ...cargoLibrary("inner", "inner") };
  expectWords(await loadError(files, "inner"), ["inner/Cargo.toml:1", "`members` or `exclude`"]);
});

test("members, targets, features and inherited fields are those of `cargo metadata`", async () => {
  const root = scratchFolder({
    "Cargo.toml": `[workspace]
      members = ["crates/*"]
      default-members = ["crates/modern"]
      exclude = ["crates/skipped"]
      package = { version = "2.0.0-rc.1", edition = "2021", authors = ["A", "B"], license-file = "LICENSE" }
      dependencies.joined = { path = "joined", default-features = false, features = ["x"] }`,
    "crates/modern/Cargo.toml": `[package]
      name = "mod-ern"
      version.workspace = true
      edition.workspace = true
      authors.workspace = true
      license-file.workspace = true
      autobenches = false
      build = "gen/make.rs"
      [lib]
      crate-type = ["cdylib", "lib"]
      doctest = false
      [[bin]]
      name = "renamed"
      path = "src/main.rs"
      required-features = ["joined"]
      [[example]]
      name = "plugin"
      crate-type = ["staticlib"]
      test = true
      edition = "2018"
      [dependencies]
      joined = { workspace = true, optional = true, features = ["y"] }`,
    "crates/old/Cargo.toml":
      '[package]\nname = "old"\n[lib]\nproc_macro = true\n[[bin]]\nname = "legacy"\n[[test]]\nname = "one"',
    "crates/skipped/Cargo.toml": cargoManifest("skipped"),
    ...cargoLibrary("joined", "joined", "build = false\n[features]\nx = []\ny = []"),
    ...empty("joined/build.rs", "joined/README.md", "crates/notes.txt"),
    ...empty(
      ...["src/old.rs", "src/main.rs", "tests/one.rs", "tests/two.rs", "examples/e.rs"].map(
        (file) => `crates/old/${file}`,
      ),
    ),
    ...empty(
      ...["src/lib.rs", "src/main.rs", "src/bin/a.rs", "src/bin/b/main.rs", "src/bin/.hidden.rs", "gen/make.rs"]
        .concat(["examples/plugin.rs", "tests/t.rs", "tests/common/mod.rs", "benches/b.rs"])
        .map((file) => `crates/modern/${file}`),
    ),
  });
  const cargo = JSON.parse(
    (await execa("cargo", ["metadata", "--no-deps", "--format-version=1"], { cwd: root })).stdout,
  );
  const { members, defaultMembers } = loadAt(root);
  expect(defaultMembers.map(packageIdSpec)).toEqual(cargo.workspace_default_members);
  expect(members.map(packageIdSpec).sort()).toEqual(cargo.workspace_members.sort());
  for (const theirs of cargo.packages) {
    const ours = members.find((pkg) => pkg.name === theirs.name);
    expect(ours.features).toEqual(theirs.features);
    expect(ours.variables).toMatchObject({
      CARGO_PKG_VERSION: theirs.version,
      CARGO_PKG_AUTHORS: theirs.authors.join(":"),
      CARGO_PKG_README: theirs.readme ?? "",
      CARGO_PKG_LICENSE_FILE: theirs.license_file ?? "",
    });
    expect(ours.dependencies.map((it) => [it.name, it.optional, it.defaultFeatures, it.features])).toEqual(
      theirs.dependencies.map((it) => [it.name, it.optional, it.uses_default_features, it.features]),
    );
    expect(
      ours.targets.map((it) => [it.name, it.root, it.crateTypes, it.edition, it.test, it.doctest, it.requiredFeatures]),
    ).toEqual(
      theirs.targets.map((it) => [
        it.name,
        it.src_path,
        it.crate_types,
        it.edition,
        it.test,
        it.doctest,
        it["required-features"] ?? [],
      ]),
    );
  }
});

test("lints become flags in the order of their priority", () => {
  const lints = `[lints.rust]
    unused = { level = "deny", priority = -1 }
    dead_code = "allow"
    unexpected_cfgs = { level = "warn", check-cfg = ["cfg(loom)"] }
    [lints.clippy]
    all = { level = "forbid", priority = 2 }`;
  expect(
    load(cargoLibrary(".", "p", lints))
      .crate("p")
      .lintFlags.join(" "),
  ).toBe("--deny=unused --warn=unexpected_cfgs --allow=dead_code --forbid=clippy::all --check-cfg cfg(loom)");
});

test("rabi's keys in Cargo's metadata give the same model as in rabi.toml", () => {
  const keys = 'sources = ["*.c"]\ndefines = { A = true, B = 2.0, C = 9007199254740993 }\ncfg = { fast = false }';
  const plain = ({ crate, native, abi, root }) =>
    JSON.stringify(
      [crate("p").settings, crate("p").cfgChoices, crate("p").strictLink, [...native], abi],
      (key, value) => (key === "position" ? undefined : value),
    ).replaceAll(root, "");
  const shared = (prefix) => `[${prefix}native.z]\nsearch = ["lib"]\n[${prefix}abi]\nlevel = "off"`;
  const fromRabi = load({ "rabi.toml": `[crates.p]\n${keys}\n${shared("")}`, "src/lib.rs": "" });
  const fromCargo = load(
    cargoLibrary(".", "p", `[package.metadata.rabi]\n${keys}\n${shared("workspace.metadata.rabi.")}`),
  );
  expect(plain(fromCargo)).toBe(plain(fromRabi));
  expect(fromRabi.crate("p").settings.common.defines).toEqual({ A: "1", B: "2.0", C: "9007199254740993" });
});
