// The installed compiler does the work, and says that it is of the release under test.

import { writeFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { expect, test } from "vitest";
import { cargoManifest } from "../cargo/support.js";
import { commitRepository, startRegistry } from "../resolve/registry.js";
import { scratchFolder } from "../support/folder.js";
import { Project, RABI } from "../support/project.js";

const RUSTC = path.join(execaSync("rustc", ["--print", "sysroot"]).stdout, "bin/rustc");

function withRelease(project, minor, env = {}) {
  const file = path.join(project.scratch, `rustc-${minor}`);
  const script = `#!/bin/sh
if [ "$1" = -vV ]; then '${RUSTC}' -vV | sed 's/^release: .*/release: 1.${minor}.0/'; else exec '${RUSTC}' "$@"; fi\n`;
  if (!project.has(file)) writeFileSync(file, script, { mode: 0o755 });
  return { env: { RUSTC: file, CI: undefined, TF_BUILD: undefined, CARGO_INCREMENTAL: undefined, ...env } };
}

const app = (more, files, options) =>
  new Project({ "Cargo.toml": cargoManifest("app", more), "src/main.rs": "fn main() {}", ...files }, options);

test("build.warnings denies or hides lints from 1.97 on, and a change of it compiles nothing", async () => {
  const project = app('[dependencies]\nlow.path = "low"', {
    "src/main.rs": "fn main() { let upper = 1; }",
    "low/Cargo.toml": cargoManifest("low"),
    "low/src/lib.rs": "fn lower() {}",
  });
  const level = (name, minor = 97) => withRelease(project, minor, { CARGO_BUILD_WARNINGS: name });
  const stopped = await project.fails(["build"], level("deny"));
  expect(stopped).toMatch(/`lower` is never used.*`low` \(lib `low`\) has 1 warning.*build\.warnings/s);
  expect(await project.fails(["build", "--keep-going"], level("deny"))).toMatch(/`upper`.*`app` \(bin `app`\)/s);
  expect(await project.passes(["build"], level("allow"))).not.toMatch(/warning|Compiling/);
  expect(await project.passes(["build"], level("warn"))).toContain("`upper`");
  expect(await project.fails(["run"], level("deny"))).not.toContain("Compiling");
  expect(await project.fails(["build"], level("forbid"))).toContain("`deny`");
  expect(await project.passes(["check"], level("deny", 96))).toContain("`CARGO_BUILD_WARNINGS` has no effect before");

  project.write({ "src/main.rs": "/// [Nothing]\nfn main() {}", "low/src/lib.rs": "" });
  await project.passes(["build"], level("deny"));
  expect(await project.fails(["doc", "--no-deps"], level("deny"))).toMatch(/unresolved link.*build\.warnings/s);
});

test.each(["Cargo.toml", "rabi.toml"])("resolver.lockfile-path moves the lock file of a %s", async (name) => {
  const { publish, env } = await startRegistry();
  publish("leaf", "1.0.0");
  const manifest = name === "rabi.toml" ? "[crates.app.dependencies]" : cargoManifest("app", "[dependencies]");
  const project = new Project(
    {
      [name]: `${manifest}\nleaf = "1"`,
      "src/main.rs": 'fn main() { print!("{}", leaf::VERSION) }',
      ".cargo/config.toml": 'resolver.lockfile-path = "locks/Cargo.lock"',
    },
    { env },
  );
  const recent = withRelease(project, 97);
  await project.passes(["fetch"], recent);
  publish("leaf", "1.1.0");
  expect(await project.run(["--locked"], recent)).toBe("1.0.0");
  await project.passes(["update"], recent);
  expect(await project.run([], recent)).toBe("1.1.0");
  expect([project.has("Cargo.lock"), project.has("locks/Cargo.lock")]).toEqual([false, true]);
  const misnamed = withRelease(project, 97, { CARGO_RESOLVER_LOCKFILE_PATH: "my.lock" });
  expect(await project.fails(["build"], misnamed)).toContain("must name a file called Cargo.lock");

  expect(await project.passes(["fetch"], withRelease(project, 96))).toMatch(/no effect before.*config.toml:1:/s);
  expect(project.has("Cargo.lock")).toBe(true);
});

const declining = (edition) => ({
  "Cargo.toml": `[workspace.dependencies]\nlow.path = "low"\n[package]\nname = "top"\nedition = "${edition}"
[dependencies]\nlow = { workspace = true, default-features = false }`,
  "src/lib.rs": "pub use low::HAS_DEFAULT;",
  "src/main.rs": 'fn main() { print!("{}", top::HAS_DEFAULT) }',
  "low/Cargo.toml": cargoManifest("low", "[features]\ndefault = []"),
  "low/src/lib.rs": 'pub const HAS_DEFAULT: bool = cfg!(feature = "default");',
});

test.each([
  [99, 2024, false],
  [99, 2021, true],
  [98, 2024, true],
])("with 1.%i and edition %i, declined default features are on: %s", async (minor, edition, isOn) => {
  const project = new Project(declining(edition));
  const { stdout, stderr } = await project.rabi(["run"], withRelease(project, minor));
  expect([stdout, stderr.includes("has no effect on `low`")]).toEqual([String(isOn), isOn]);
});

test("a workspace in the forms of 1.99 downloads, although the cargo at hand is older", async () => {
  const url = commitRepository(scratchFolder({ "Cargo.toml": cargoManifest("far"), "src/lib.rs": "" }));
  const files = declining(2024);
  files["Cargo.toml"] += `\nfar.git = "${url}"\n[profile.debug]\nopt-level = 1`;
  const project = new Project(files, { env: { CARGO_HOME: scratchFolder() } });
  expect(await project.run([], withRelease(project, 99))).toBe("false");
  expect(project.read("Cargo.lock")).toContain('name = "far"');
});

test("the profile `debug` inherits from `dev` and shares its folder, from 1.99 on", async () => {
  const project = app('[profile.dev]\ndebug-assertions = false\n[profile.debug]\nopt-level = "s"', {
    "build.rs": 'fn main() { println!("cargo:rustc-env=LEVEL={}", std::env::var("OPT_LEVEL").unwrap()) }',
    "src/main.rs": 'fn main() { print!("{} {}", env!("LEVEL"), cfg!(debug_assertions)) }',
  });
  const recent = withRelease(project, 99);
  expect(await project.run([], recent)).toBe("0 false");
  expect(await project.passes(["build", "--profile", "debug"], recent)).not.toContain("warning");
  expect(await project.output(project.path("target/debug/app"))).toBe("s false");
  await project.passes(["install", "--debug", "--prefix", "out"], recent);
  expect(await project.output(project.path("out/bin/app"))).toBe("s false");

  const older = withRelease(project, 98);
  expect(await project.fails(["build"], older)).toMatch(/no profile `debug` before Rust 1.99.*Cargo.toml:7:10/s);
  project.write({ "Cargo.toml": cargoManifest("app") });
  expect(await project.fails(["build", "--profile", "debug"], older)).toContain("no profile `debug`");
});

test.each([
  [99, { CI: "false" }, false],
  [99, { TF_BUILD: "True" }, false],
  [99, { CI: "1", CARGO_BUILD_INCREMENTAL: "true" }, true],
  [99, {}, true],
  [98, { CI: "1" }, true],
])("with 1.%i and %j, compiles are incremental: %s", async (minor, env, expected) => {
  const project = app("[profile.dev]\nincremental = true");
  const said = await project.passes(["check", "-v"], withRelease(project, minor, env));
  expect(/incremental=/.test(said)).toBe(expected);
});

test("-m and [hints] are accepted, and the warnings about a manifest follow the release", async () => {
  const project = app('[hints]\nmostly-unused = true\n[lints.rust]\ndead-code = "warn"');
  const check = (minor) =>
    project.passes(["check", "-m", "project/Cargo.toml"], { cwd: "..", ...withRelease(project, minor) });
  expect(await check(98)).not.toContain("warning");
  expect(await check(99)).toContain("write `dead_code`");
});

test("a user with no home builds if cargo's home is named, and is told so otherwise", async () => {
  const project = app();
  const homeless = { HOME: undefined, RABI_CACHE_DIR: undefined, XDG_CACHE_HOME: undefined, RABI_RESIDENT: "0", RUSTC };
  const build = (CARGO_HOME) =>
    project.start("unshare", ["--map-user=54321", RABI, "build"], { env: { ...homeless, CARGO_HOME } });
  expect((await build(project.path("../home"))).all).toMatch(/^ +Compiling app.*Finished/s);
  expect(project.has("../home/.cache/rabi")).toBe(true);
  expect(await build(undefined)).toMatchObject({
    exitCode: 101,
    stderr: expect.stringMatching(/^error: .*CARGO_HOME/s),
  });
});
