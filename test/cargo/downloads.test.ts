import { expect, test } from "vitest";
import { commitRepository, startRegistry } from "../resolve/registry.js";
import { scratchFolder } from "../support/folder.js";
import { CargoProject, cargoManifest, expectWords } from "./support.js";

const VERSION = 'pub const VERSION: &str = env!("CARGO_PKG_VERSION");';

test.each([
  ["Cargo.toml", cargoManifest("app", "[dependencies]")],
  ["rabi.toml", "[crates.app.dependencies]"],
])("%s builds with registry and git packages, and keeps quiet about their warnings", async (file, head) => {
  const { publish, env } = await startRegistry();
  publish("leaf", "1.2.3", {
    more: '[lints.rust]\nunused = "deny"',
    files: {
      "build.rs": 'fn main() { let idle = 1; println!("cargo:warning=idle chatter"); }',
      "src/lib.rs": `${VERSION} fn idle() {}`,
    },
  });
  const address = commitRepository(scratchFolder({ "Cargo.toml": cargoManifest("leaf"), "src/lib.rs": VERSION }));
  const project = new CargoProject(
    {
      [file]: `${head}\nleaf = "1"\nold = { package = "leaf", git = "${address}" }`,
      "src/main.rs": 'fn main() { println!("{} {}", leaf::VERSION, old::VERSION); }',
    },
    { env },
  );
  expect(await project.fails(["build", "--locked"])).toContain("Cargo.lock");
  expect(await project.passes()).not.toContain("idle");
  expectWords(project.read("Cargo.lock"), ["git+file", 'version = "1.2.3"']);

  publish("leaf", "1.3.0");
  await project.passes(["clean"]);
  expect(await project.run(["--frozen"])).toBe("1.2.3 0.1.0");
  project.write({ [file]: `${project.read(file)}\nabsent = "1"` });
  const lock = project.read("Cargo.lock");
  expectWords(await project.fails(), ["could not get the dependencies", "absent"]);
  expect(project.read("Cargo.lock")).toBe(lock);
});

test("a lock file that someone else updates takes effect in the next build", async () => {
  const { publish, env } = await startRegistry();
  publish("leaf", "1.0.0");
  const project = new CargoProject(
    {
      "Cargo.toml": cargoManifest("app", '[dependencies]\nleaf = "1"'),
      "src/main.rs": 'fn main() { print!("{}", leaf::VERSION); }',
    },
    { env },
  );
  for (const _ of ["first", "up to date"]) expect(await project.run()).toBe("1.0.0");
  publish("leaf", "1.1.0");
  await project.output("cargo", ["update"]);
  expect(await project.run()).toBe("1.1.0");
});

test("another checkout takes cargo's answer from the cache, but only for the same lock file", async () => {
  const { publish, env } = await startRegistry();
  publish("leaf", "1.0.0");
  const files = {
    "Cargo.toml": cargoManifest("app", '[dependencies]\nleaf = "1"'),
    "src/main.rs": 'fn main() { print!("{}", leaf::VERSION); }',
  };
  const first = new CargoProject(files, { env });
  expect(await first.run()).toBe("1.0.0");
  publish("leaf", "1.1.0");
  // Only cargo reads this setting, and refuses it.
  const withoutCargo = { env: { ...first.env, CARGO_HTTP_TIMEOUT: "perhaps" } };
  const second = new CargoProject({ ...files, "Cargo.lock": first.read("Cargo.lock") }, withoutCargo);
  expect(await second.run()).toBe("1.0.0");
  expect(await second.fails(["build", "--no-cache", "--target-dir", "fresh"])).toContain("CARGO_HTTP_TIMEOUT");
  expect(await new CargoProject(files, { env: first.env }).run()).toBe("1.1.0");
});

test("a package that the configuration's `paths` come to hold is taken, in this checkout alone", async () => {
  const { publish, env } = await startRegistry();
  publish("leaf", "0.1.0");
  const files = {
    "Cargo.toml": cargoManifest("app", '[dependencies]\nleaf = "0.1"'),
    "src/main.rs": 'fn main() { print!("{}", leaf::VERSION); }',
    ".cargo/config.toml": 'paths = ["overrides"]',
    "overrides/other/Cargo.toml": cargoManifest("other"),
    "overrides/other/src/lib.rs": "",
  };
  const first = new CargoProject(files, { env });
  expect(await first.run()).toBe("0.1.0");
  const own = {
    "overrides/leaf/Cargo.toml": cargoManifest("leaf"),
    "overrides/leaf/src/lib.rs": 'pub const VERSION: &str = "own";',
  };
  const second = new CargoProject({ ...files, ...own, "Cargo.lock": first.read("Cargo.lock") }, { env: first.env });
  expect(await second.run()).toBe("own");
  first.write(own);
  expect(await first.run()).toBe("own");
});
