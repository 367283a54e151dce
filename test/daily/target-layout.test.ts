import { rmSync } from "node:fs";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { CargoProject, cargoManifest } from "../cargo/support.js";
import { startRegistry } from "../resolve/registry.js";
import { runC } from "../support/tools.js";

const OWN_FOLDER = "std::env::current_exe().unwrap().parent().unwrap().file_name().unwrap().to_str().unwrap()";

const listed = (project, pattern) =>
  fastGlob
    .sync(pattern, { cwd: project.path("target/debug") })
    .map((file) => file.replace(/[0-9a-f]{16}/g, "HASH"))
    .sort();

test("each test, example and build script lies once where cargo puts it, and runs from there", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app"),
    "build.rs": `fn main() { assert!(${OWN_FOLDER}.starts_with("app-")); }`,
    "src/lib.rs": `#[test] fn place() { assert_eq!(${OWN_FOLDER}, "deps"); }`,
    "examples/show.rs": `fn main() {} #[test] fn place() { assert_eq!(${OWN_FOLDER}, "examples"); }`,
  });
  await project.passes(["test", "--no-run"]);
  expect(listed(project, ["deps/!(lib*)", "examples/*", "build/*/build_*"])).toEqual([
    "build/app-HASH/build_script_build-HASH",
    "build/app-HASH/build_script_build-HASH.d",
    "deps/app-HASH",
    "deps/app-HASH.d",
    "deps/app-HASH.d",
    "examples/show",
    "examples/show-HASH",
    "examples/show-HASH.d",
    "examples/show.d",
  ]);
  const printed = await project.passes(["test", "--lib", "--examples"]);
  expect(printed.match(/test place \.\.\. ok/g)).toHaveLength(2);
});

test("what a build script printed is kept, and never stands for another run's result", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app"),
    "build.rs": `fn main() {
      println!("cargo::rerun-if-env-changed=WORD");
      let word = std::env::var("WORD").unwrap();
      println!("said {word}");
      eprintln!("warned {word}");
    }`,
    "src/lib.rs": "",
  });
  const printed = () =>
    fastGlob
      .sync("target/debug/build/*/{output,stderr}", { cwd: project.root })
      .sort()
      .map((file) => project.read(file).trim());
  const build = (WORD) => project.passes(["build", "--verbose"], { env: { WORD } });
  await build("one");
  await build("one");
  expect(printed()).toEqual(["cargo::rerun-if-env-changed=WORD\nsaid one", "warned one"]);
  rmSync(project.path("target"), { recursive: true });
  await build("two");
  expect(printed()).toEqual(["cargo::rerun-if-env-changed=WORD\nsaid two", "warned two"]);
  expect(await build("one")).toMatch(/Restored .*build script/);
  expect(printed()).toEqual([]);
});

test.each([
  ["cdylib", "so"],
  ["staticlib", "a"],
])("a downloaded dependency that is only a %s is left in deps", async (type, extension) => {
  const { publish, env } = await startRegistry();
  publish("plug", "1.0.0", {
    more: `[lib]\ncrate-type = ["${type}"]`,
    files: { "src/lib.rs": '#[no_mangle] pub extern "C" fn answer() -> i32 { 42 }' },
  });
  const project = new CargoProject(
    {
      "Cargo.toml": cargoManifest("app", '[dev-dependencies]\nplug = "1"'),
      "src/lib.rs": "",
      "use.c": '#include <stdio.h>\nint answer(void);\nint main(void) { printf("%d", answer()); }\n',
    },
    { env },
  );
  await project.passes(["test", "--no-run"]);
  expect(listed(project, "**/libplug*.{a,so}").filter((file) => !file.startsWith("rabi.work"))).toEqual([
    `deps/libplug-HASH.${extension}`,
  ]);
  const [library] = fastGlob.sync("target/debug/deps/libplug*", { cwd: project.root, absolute: true });
  expect(await runC(project, ["use.c", library])).toBe("42");
});

test("an example that is a shared library has its hashed name too", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app", '[[example]]\nname = "plug"\ncrate-type = ["cdylib"]'),
    "src/lib.rs": "",
    "examples/plug.rs": "",
  });
  await project.passes(["build", "--examples"]);
  expect(listed(project, "examples/*")).toEqual([
    "examples/libplug-HASH.so",
    "examples/libplug.d",
    "examples/libplug.so",
    "examples/plug-HASH.d",
  ]);
});

test("a test finds its features by its own hash, as trybuild looks for them", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app", '[features]\ndefault = ["usual"]\nusual = []\nrare = []'),
    "src/lib.rs": "",
    "tests/ui.rs": '#[test] fn place() { println!("started as {}", std::env::args().next().unwrap()); }',
  });
  const featuresWith = async (...flags) => {
    const printed = await project.passes(["test", "--test=ui", ...flags, "--", "--nocapture"]);
    const [, profile, hash] = printed.match(/started as (.*)\/deps\/ui(-[0-9a-f]{16})$/m);
    const files = fastGlob.sync(`.fingerprint/*${hash}/*.json`, { cwd: project.path(profile), absolute: true });
    return files.map((file) => JSON.parse(JSON.parse(project.read(file)).features));
  };
  expect(await featuresWith()).toEqual([["default", "usual"]]);
  expect(await featuresWith("--no-default-features", "--features=rare")).toEqual([["rare"]]);
});
