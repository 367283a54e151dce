import { expect, test } from "vitest";
import { secondCheckout } from "../cache/support.js";
import { Project } from "../support/project.js";

const manifest = (name, more = "") => `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n${more}`;

test.each(["clang", "gcc"])("gdb finds a second checkout's sources and its dependencies', with %s", async (CC) => {
  const first = new Project({
    "Cargo.toml": manifest("app", '[dependencies]\nfar = "1"\n[package.metadata.rabi]\nsources = ["c/*.c"]'),
    "c/a.c": "int twice(int n) {\n  return 2 * n;\n}",
    "src/main.rs": `extern "C" { fn twice(n: i32) -> i32; }
fn value() -> i32 { far::generic(unsafe { twice(far::plain()) }) }
fn main() { println!("{}", value()); }
#[test] fn works() { assert_eq!(value(), 2); }`,
    "../home/vendor/far/Cargo.toml": manifest("far"),
    "../home/vendor/far/.cargo-checksum.json": '{"files":{}}',
    "../home/vendor/far/src/lib.rs":
      "pub fn plain() -> i32 {\n  std::hint::black_box(1)\n}\npub fn generic<T>(given: T) -> T {\n  let kept = std::convert::identity(given);\n  kept\n}",
  });
  const home = first.path("../home");
  first.write({
    "../home/config.toml": `[source.crates-io]\nreplace-with = "here"\n[source.here]\ndirectory = "${home}/vendor"`,
  });
  Object.assign(first.env, { CARGO_HOME: home, CC });
  await first.passes();
  const project = secondCheckout(first);
  expect(await project.passes()).not.toContain("Compiling");

  const suite = (await project.passes(["test", "--no-run"])).match(/\((target\S+)\)/)[1];
  const places = [`${home}/vendor/far/src/lib.rs:2`, project.path("c/a.c:2"), `${home}/vendor/far/src/lib.rs:5`];
  const commands = [...places.map((place) => `break ${place}`), "run", "continue", "continue", "up"];
  for (const program of ["target/debug/app", suite]) {
    const args = ["-nx", "-batch", ...commands.flatMap((command) => ["-ex", command]), project.path(program)];
    expect(await project.output("gdb", args, { cwd: "/" })).toMatch(
      /black_box\(1\).*return 2 \* n.*identity\(given\).*fn value\(\)/s,
    );
  }
  const checked = await project.start("readelf", [
    "--debug-dump=info,rawline",
    "--dwarf-depth=1",
    "--wide",
    "target/debug/app",
  ]);
  expect(checked.stderr).toBe("");
  await project.output("strip", ["target/debug/app"]);
  expect(await project.output(project.path("target/debug/app"))).toBe("2");
});
