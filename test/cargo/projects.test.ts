import { expect, test } from "vitest";
import { CargoProject, cargoLibrary, cargoManifest, expectWords } from "./support.js";

test("features are renamed, weak, optional, and apart between host and target", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest(
      "app",
      `[dependencies]
       alias = { package = "real-name", path = "real", default-features = false, features = ["json"] }
       [build-dependencies]
       alias = { package = "real-name", path = "real" }
       [features]
       default = ["plain"]
       plain = []
       loud = ["alias/loud"]`,
    ),
    "build.rs": 'fn main() { println!("cargo::rustc-env=HOST_SAW={}", alias::state()); }',
    "src/main.rs": 'fn main() { println!("{} {} {}", env!("HOST_SAW"), alias::state(), cfg!(feature = "plain")); }',
    "real/Cargo.toml": cargoManifest(
      "real-name",
      '[dependencies]\nextra = { path = "../extra", optional = true }\n[features]\ndefault = ["loud"]\nloud = ["dep:extra"]\njson = ["extra?/json"]',
    ),
    "real/src/lib.rs": `#[cfg(feature = "loud")] pub use extra::state;
      #[cfg(not(feature = "loud"))] pub fn state() -> &'static str { "quiet" }`,
    "extra/Cargo.toml": cargoManifest("extra", "[features]\njson = []"),
    "extra/src/lib.rs": `pub fn state() -> &'static str { if cfg!(feature = "json") { "json" } else { "loud" } }`,
  });
  expect(await project.run()).toBe("loud quiet true");
  expect(await project.run(["--no-default-features", "--features", "loud"])).toBe("loud json false");
  expect(await project.run(["--all-features"])).toBe("loud json true");
});

test("profiles and their overrides reach the compiler, with a macro under abort and LTO", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest(
      "app",
      `[dependencies]
       mac = { path = "mac" }
       util = { path = "util" }
       [profile.ship]
       inherits = "release"
       panic = "abort"
       lto = true
       package.util.debug-assertions = true`,
    ),
    "src/main.rs": 'fn main() { println!("{:?} {:?} {}", mac::state!(), util::STATE, cfg!(debug_assertions)); }',
    "mac/Cargo.toml": cargoManifest("mac", '[lib]\nproc-macro = true\n[dependencies]\nutil = { path = "../util" }'),
    "mac/src/lib.rs": `use proc_macro::TokenStream;
      #[proc_macro] pub fn state(_: TokenStream) -> TokenStream { format!("{:?}", util::STATE).parse().unwrap() }`,
    "util/Cargo.toml": cargoManifest("util"),
    "util/src/lib.rs": 'pub static STATE: (bool, bool) = (cfg!(panic = "abort"), cfg!(debug_assertions));',
  });
  await project.passes(["build", "--profile", "ship"]);
  expect(await project.output(project.path("target/ship/app"))).toBe("(false, true) (true, true) false");
});

test("inherited lints deny, and what rabi does not implement is named", async () => {
  const project = new CargoProject({
    "Cargo.toml": '[workspace]\nmembers = ["app"]\nlints.rust.unused_variables = "deny"',
    "app/Cargo.toml": cargoManifest("app", 'forced-target = "x"\n[lints]\nworkspace = true'),
    "app/src/main.rs": "fn main() { let idle = 1; }",
  });
  expectWords(await project.fails(), ["error: unused variable", "`package.forced-target`"]);
  expect(await project.fails(["build", "--artifact-dir", "x"], { status: 2 })).toContain("artifact-dir");
});

test("cargo and rabi take turns in one target folder, and put files in the same places", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("my-app", '[lib]\ncrate-type = ["lib", "cdylib", "staticlib"]'),
    "src/lib.rs": "",
    "examples/show.rs": "fn main() {}",
  });
  const files = ["my-app", "libmy_app.rlib", "libmy_app.so", "libmy_app.a", "examples/show"];
  for (const [turn, tool] of ["rabi", "cargo", "rabi", "cargo"].entries()) {
    project.write({ "src/main.rs": `fn main() { println!("${turn}"); }` });
    const args = ["build", "--lib", "--bins", "--examples"];
    await (tool === "rabi" ? project.passes(args) : project.output("cargo", args));
    expect(files.filter((file) => !project.has(`target/debug/${file}`))).toEqual([]);
    expect(await project.output(project.path("target/debug/my-app"))).toBe(String(turn));
  }
});

test("`check` finds errors in the targets asked for, and makes no program", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nutil = { path = "util" }'),
    "src/main.rs": "use util as _; fn main() {}",
    "tests/t.rs": '#[test] fn t() { let _: u8 = "x"; }',
    ...cargoLibrary("util", "util"),
  });
  await project.passes(["check"]);
  expect(project.has("target/debug/app")).toBe(false);
  expectWords(await project.fails(["check", "--all-targets"]), ["E0308", "tests/t.rs:1"]);
});

test("JSON messages say what cargo's say", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("my-app", '[features]\ndefault = []\n[dependencies]\nmac = { path = "mac" }'),
    "build.rs": 'fn main() { println!("cargo::rustc-env=A=b\\ncargo::rustc-cfg=c\\ncargo::rustc-link-lib=m"); }',
    "src/lib.rs": "",
    "src/main.rs": "fn main() { let idle = 1; }",
    ...cargoLibrary("mac", "mac", "[lib]\nproc-macro = true"),
  });
  // Names with a hash in them are each tool's own.
  const comparable = (output) =>
    output
      .split("\n")
      .map((line) => JSON.parse(line))
      .map(({ filenames, out_dir, ...message }) => ({ ...message, files: filenames?.length > 0, out: typeof out_dir }))
      .sort((a, b) => `${a.reason} ${a.target?.src_path}`.localeCompare(`${b.reason} ${b.target?.src_path}`));
  for (const command of ["check", "build"]) {
    const args = [command, "--message-format", "json"];
    const ours = await project.rabi(args);
    const withoutFreshness = (output) =>
      comparable(output).map(({ fresh, ...rest }) => ({ ...rest, fresh: typeof fresh }));
    expect(withoutFreshness(ours.stdout)).toEqual(withoutFreshness(await project.cargo(args)));
  }
});

test("`tree` shows dependencies with their native libraries", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nmaths = { path = "maths" }'),
    "src/main.rs": "fn main() {}",
    "maths/Cargo.toml": cargoManifest("maths"),
    "maths/src/lib.rs": '#[link(name = "m")] extern "C" {}',
  });
  const { stdout } = await project.rabi(["tree"]);
  expect(stdout).toMatch(/^app v0\.1\.0.*\n.*maths v0\.1\.0.*\n.*\b(lib)?m\b/);
});

test("two packages may have a program of one name, and each runs its own", async () => {
  const member = (name) => ({
    [`${name}/Cargo.toml`]: cargoManifest(name),
    [`${name}/src/bin/server.rs`]: `fn main() { print!("${name}"); }`,
    [`${name}/tests/own.rs`]: `#[test] fn own() {
      assert_eq!(std::process::Command::new(env!("CARGO_BIN_EXE_server")).output().unwrap().stdout, b"${name}");
    }`,
  });
  const project = new CargoProject({
    "Cargo.toml": '[workspace]\nmembers = ["a", "b"]',
    ...member("a"),
    ...member("b"),
  });
  expect(await project.passes()).toContain("would both write the bin `server`");
  for (const name of ["a", "b", "a"]) {
    expect(await project.run(["-p", name])).toBe(name);
    await project.passes(["test", "-p", name]);
  }
});
