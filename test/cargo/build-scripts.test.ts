import { expect, test } from "vitest";
import { CargoProject, cargoLibrary, cargoManifest, expectWords } from "./support.js";

/** Variables whose values are each tool's own business. */
const OWN = "OUT_DIR CARGO_MAKEFLAGS CARGO CARGO_HOME RUSTC RUSTDOC";

const DUMP_ENVIRONMENT = `fn main() {
  let wanted = ["CARGO", "DEP_", "RUSTC", "RUSTDOC", "RUSTFLAGS", "OUT_DIR", "TARGET", "HOST", "NUM_JOBS", "OPT_LEVEL", "DEBUG", "PROFILE", "FROM_"];
  let own: Vec<_> = "${OWN}".split(' ').collect();
  let mut lines: Vec<_> = std::env::vars()
    .filter(|(name, _)| wanted.iter().any(|start| name.starts_with(start)) && name != "CARGO_TARGET_DIR" && name != "CARGO_HOME")
    .map(|(name, value)| if own.contains(&&*name) { name } else { format!("{name}={value:?}") })
    .collect();
  lines.sort();
  lines.push(format!("{:?}", std::env::current_dir().unwrap()));
  std::fs::write(std::env::var("OUT_DIR").unwrap() + "/seen", lines.join("\\n")).unwrap();
}`;

test("a build script and its crate see the environment that cargo gives them", async () => {
  const fields = 'description = "two\\nlines"\nauthors = ["A", "B"]\nlinks = "own"\nrust-version = "1.70"';
  const tables =
    '[features]\ndefault = ["with-dash"]\nwith-dash = []\noff = []\n[dependencies]\nsys = { path = "sys" }';
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("my-app", `${fields}\n${tables}\n[profile.release]\nopt-level = 1\npanic = "abort"`),
    ".cargo/config.toml":
      'build.rustflags = ["--cfg", "mine=\\"x\\""]\nenv.FROM_CONFIG = { value = "d", relative = true }',
    "README.md": "",
    "build.rs": DUMP_ENVIRONMENT,
    "src/main.rs": `fn main() {
      println!("{}", include_str!(concat!(env!("OUT_DIR"), "/seen")));
      println!("{:?}", [env!("CARGO_CRATE_NAME"), env!("CARGO_BIN_NAME"), env!("CARGO_PRIMARY_PACKAGE"), env!("CARGO_MANIFEST_PATH"), env!("FROM_CONFIG"), file!()]);
      println!("{:?}", ["CARGO_PKG_NAME", "CARGO_MANIFEST_DIR", "FROM_CONFIG"].map(std::env::var));
    }`,
    ...cargoLibrary("sys", "sys", 'links = "the-sys"'),
    "sys/build.rs": 'fn main() { println!("cargo:old-key=a=b\\ncargo::metadata=new=c"); }',
  });
  for (const flags of [[], ["--release"]]) {
    expect((await project.run(flags)).split("\n")).toEqual((await project.cargo(["run", ...flags])).split("\n"));
  }
});

test("a script's native library reaches a program through a crate between them", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nmid = { path = "mid" }'),
    "src/main.rs": 'fn main() { println!("{}", mid::get()); }',
    "mid/Cargo.toml": cargoManifest("mid", '[dependencies]\nsys = { path = "../sys" }'),
    "mid/src/lib.rs":
      '#[link(name = "second")] extern "C" { fn second() -> i32; } pub fn get() -> i32 { unsafe { sys::first() + second() } }',
    "sys/Cargo.toml": cargoManifest("sys"),
    "sys/src/lib.rs": 'extern "C" { pub fn first() -> i32; }',
    "sys/build.rs": `fn main() {
      println!("cargo:rustc-link-search=native={}/lib", env!("CARGO_MANIFEST_DIR"));
      println!("cargo:rustc-flags=-l static=first");
    }`,
  });
  await project.archive("sys/lib/libfirst.a", "int first(void) { return 40; }");
  await project.archive("sys/lib/libsecond.a", "int second(void) { return 2; }");
  expect(await project.run()).toBe("42");
});

test("the configuration can stand in for a script that would fail", async () => {
  const project = new CargoProject({
    "Cargo.toml": cargoManifest("app", 'links = "thing"'),
    "build.rs": 'compile_error!("never built");',
    "src/main.rs": 'fn main() { println!("{} {}", env!("GIVEN"), cfg!(given)); }',
  });
  const triple = await project.output("rustc", ["--print", "host-tuple"]);
  project.write({
    ".cargo/config.toml": `[target.${triple}.thing]\nrustc-cfg = ["given"]\nrustc-env = { GIVEN = "yes" }`,
  });
  expect(await project.run()).toBe("yes true");
});

test("a script that fails shows why", async () => {
  const project = new CargoProject({ "Cargo.toml": cargoManifest("app"), "src/main.rs": "fn main() {}" });
  for (const [body, words] of [
    ['println!("cargo::error=needs libfoo");', ["needs libfoo"]],
    ['eprintln!("probe went wrong"); std::process::exit(3);', ["probe went wrong", "3"]],
    ['println!("cargo::rustc-lnik-lib=z");', ["rustc-lnik-lib"]],
  ]) {
    project.write({ "build.rs": `fn main() { ${body} }` });
    expectWords(await project.fails(), words);
  }
});
