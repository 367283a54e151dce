import { expect, test } from "vitest";
import { secondCheckout } from "../cache/support.js";
import { Project } from "../support/project.js";

const manifest = (name, more = "") => `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n${more}`;

test.each(["clang", "gcc"])("gdb and lldb find a second checkout's sources, with %s", async (CC) => {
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
  const session = (flag, setBreakpoint) =>
    [...places.map((place) => `${setBreakpoint} ${place}`), "run", "continue", "continue", "up"].flatMap((command) => [
      flag,
      command,
    ]);
  const debuggers = {
    gdb: ["-nx", "-batch", ...session("-ex", "break")],
    // A container may forbid turning address randomisation off.
    lldb: ["-x", "--batch", "-O", "settings set target.disable-aslr false", ...session("-o", "b")],
  };
  for (const program of ["target/debug/app", suite]) {
    for (const [name, args] of Object.entries(debuggers)) {
      expect(await project.output(name, [...args, project.path(program)], { cwd: "/" }), name).toMatch(
        /black_box\(1\).*return 2 \* n.*identity\(given\).*fn value\(\)/s,
      );
    }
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
