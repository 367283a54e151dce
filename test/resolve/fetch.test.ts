import { existsSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { packageIdSpec } from "../../src/manifest/package-id.js";
import { cargoLibrary, cargoManifest, errorOf, expectWords, warningsOf } from "../manifest/support.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { commitRepository, startRegistry } from "./registry.js";
import { resolveIn, toolchain } from "./support.js";

/** The same project in either format. `tables` is given the prefix of the crate's own tables. */
const FORMATS = {
  "Cargo.toml": (tables) => cargoManifest("app", tables("")),
  "rabi.toml": (tables) => `[crates.app]\n${tables("crates.app.")}`,
};
const versions = (unit) =>
  unit.dependencies.map(({ unit: { package: pkg }, externName }) => `${externName} ${pkg.version}`);
const withoutCargo = async () => ({ toolchain: { ...(await toolchain()), cargo: undefined } });

async function setUp(format, dependencies) {
  const registry = await startRegistry();
  const root = scratchFolder({ "src/main.rs": "" });
  const depend = (lines) => writeFiles(root, { [format]: FORMATS[format]((own) => `[${own}dependencies]\n${lines}`) });
  depend(dependencies);
  const resolve = (options) => resolveIn(root, { env: registry.env, ...options });
  const failure = (options) => errorOf(root, () => resolve(options));
  const lock = () => (existsSync(`${root}/Cargo.lock`) ? readFileSync(`${root}/Cargo.lock`, "utf8") : undefined);
  return { ...registry, root, depend, resolve, failure, lock };
}

for (const format of Object.keys(FORMATS)) {
  test(`${format}: cargo is asked only when its answer could have changed`, async () => {
    const { publish, resolve, failure, depend, root, lock } = await setUp(
      format,
      'leaf = "1"\nold = { package = "leaf", version = "0.1" }',
    );
    for (const version of ["0.1.0", "1.0.0"]) publish("leaf", version, { more: "unknown-key = 1" });
    const first = await resolve();
    expect(versions(first.roots[0])).toEqual(["leaf 1.0.0", "old 0.1.0"]);
    expect(warningsOf(first.host)).toBe("");
    expect(lock()).toContain('name = "leaf"');

    const fetch = await withoutCargo();
    const needsCargo = async () => expect(await failure({ fetch })).toContain("cargo is not installed");
    writeFiles(root, { [format]: `# a comment\n${readFileSync(path.join(root, format), "utf8")}` });
    expect((await resolve({ fetch })).roots[0].id).toBe(first.roots[0].id);
    const changes = [
      () => rmSync(first.roots[0].dependencies[0].unit.package.folder, { recursive: true }),
      () => writeFiles(root, { "Cargo.lock": `${lock()}\n` }),
      () => writeFiles(root, { ".cargo/config.toml": "net.retry = 0" }),
      () => depend('leaf = "1"'),
    ];
    publish("leaf", "1.1.0");
    for (const change of changes) {
      change();
      await needsCargo();
      expect(versions((await resolve()).roots[0])).toContain("leaf 1.0.0");
    }
  });

  test(`${format}: a failed download, --locked and --offline leave the lock file as it was`, async () => {
    const { publish, resolve, failure, depend, lock } = await setUp(format, 'lost = "1"');
    publish("leaf", "1.0.0");
    publish("lost", "1.0.0", { lost: true });
    expectWords(await failure(), ["could not get the dependencies", "lost"]);
    expect(lock()).toBeUndefined();
    depend('leaf = "1"');
    await resolve();
    const before = lock();
    depend('leaf = "1"\nlost = "1"');
    for (const [fetch, words] of [
      [{}, "404"],
      [{ locked: true }, "without `--locked`"],
      [{ offline: true }, "rabi fetch"],
    ]) {
      expect(await failure({ fetch })).toContain(words);
      expect(lock()).toBe(before);
    }
    depend('leaf = "1.0"');
    expect(versions((await resolve({ fetch: { locked: true, offline: true } })).roots[0])).toEqual(["leaf 1.0.0"]);
  });

  test(`${format}: a patch replaces a package for everything that uses it`, async () => {
    const { publish, resolve, root } = await setUp(format, 'trunk = "1"\n[patch.crates-io]\nleaf = { path = "mine" }');
    publish("leaf", "0.1.0");
    publish("trunk", "1.0.0", { dependencies: [{ name: "leaf", req: "0.1" }] });
    writeFiles(root, cargoLibrary("mine", "leaf"));
    for (const fetch of [{}, await withoutCargo()]) {
      const packages = (await resolve({ fetch })).named("leaf").map((unit) => unit.package);
      expect(packages).toMatchObject([{ source: undefined, folder: path.join(root, "mine") }]);
    }
  });
}

test("a package that the configuration patches in is watched like any on disk", async () => {
  const { resolve, root } = await setUp("Cargo.toml", 'leaf = "0.1"');
  writeFiles(root, { ".cargo/config.toml": 'patch.crates-io.leaf.path = "mine"', ...cargoLibrary("mine", "leaf") });
  expect((await resolve()).named("leaf")[0].script).toBeUndefined();
  writeFiles(root, { "mine/build.rs": "" });
  expect((await resolve()).named("leaf")[0].script).toBeDefined();
});

test("cargo's complaints name the user's folders, not the synthetic workspace's", async () => {
  const { publish, failure, root } = await setUp("rabi.toml", 'leaf = "9"');
  publish("leaf", "1.0.0");
  expect(await failure()).toContain(`app v0.0.0 (${root})`);
});

test("a package for another platform is downloaded only for that target", async () => {
  const { publish, resolve } = await setUp("Cargo.toml", 'trunk = "1"');
  for (const version of ["1.0.0", "2.0.0"]) publish("leaf", version);
  const dependencies = [
    { name: "leaf", req: "1", target: "cfg(any(unix,))" },
    { name: "leaf", req: "2", target: "cfg(windows)" },
  ];
  publish("trunk", "1.0.0", { dependencies });
  const native = await resolve();
  expect(versions(native.named("trunk")[0])).toEqual(["leaf 1.0.0"]);
  expect(native.workspace.packages.size).toBe(3);
  expect(versions((await resolve({ triple: "x86_64-pc-windows-gnu" })).named("trunk")[0])).toEqual(["leaf 2.0.0"]);
});

test("a git dependency inherits from its own workspace, and has cargo's package ID", async () => {
  const address = commitRepository(
    scratchFolder({
      "Cargo.toml": '[workspace]\nmembers = ["a", "b"]\npackage.version = "4.5.6"\ndependencies.b.path = "b"',
      "a/Cargo.toml":
        '[package]\nname = "a"\nversion.workspace = true\n[lib]\nname = "alpha"\n[dependencies]\nb.workspace = true',
      "a/src/lib.rs": "",
      ...cargoLibrary("b", "b"),
    }),
  );
  const { resolve, root, env } = await setUp("Cargo.toml", `a = { git = "${address}" }`);
  const { roots, named } = await resolve();
  expect([roots[0], named("alpha")[0]].flatMap(versions)).toEqual(["alpha 4.5.6", "b 0.1.0"]);
  expect(packageIdSpec(named("b")[0].package)).toBe((await execa("cargo", ["pkgid", "b"], { cwd: root, env })).stdout);
});

test("vendored packages need no network and no cargo home", async () => {
  const { publish, resolve, root, env } = await setUp("Cargo.toml", 'leaf = "1"');
  publish("leaf", "1.0.0");
  const { stdout } = await execa("cargo", ["vendor", "--respect-source-config"], { cwd: root, env });
  writeFiles(root, { ".cargo/config.toml": stdout });
  const { named } = await resolve({ env: { CARGO_HOME: scratchFolder() }, fetch: { offline: true } });
  expect(named("leaf")[0].package.folder).toBe(path.join(root, "vendor/leaf"));
});

test("a workspace of path dependencies needs no cargo and gets no lock file", async () => {
  const { resolve, root, lock } = await setUp("Cargo.toml", 'near = { path = "near" }');
  writeFiles(root, cargoLibrary("near", "near", '[dev-dependencies]\nleaf = "1"'));
  expect(versions((await resolve({ fetch: await withoutCargo() })).roots[0])).toEqual(["near 0.1.0"]);
  expect(lock()).toBeUndefined();
});
