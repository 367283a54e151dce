import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";

function twoCrates(profile) {
  return new Project({
    "rabi.toml": `[crates.app]\ndependencies = ["base"]\n[crates.base]\n[profile.dev]\n${profile}`,
    "base/src/lib.rs": "pub fn twice(number: i32) -> i32 {\n  number * 2\n}",
    "app/src/main.rs": "fn main() {\n  let seed = 21;\n  base::twice(seed);\n}",
  });
}

/** Variables are described only in the parts that are split off. */
function variables(project) {
  const commands = ["break base::twice", "run", "info args", "up", "info locals"].flatMap((command) => [
    "-ex",
    command,
  ]);
  return project
    .start("gdb", ["-nx", "-batch", ...commands, "target/debug/app"])
    .then(({ stdout }) => stdout.match(/^\w+ = 21$/gm));
}

test.each([
  ["the profile", 'split-debuginfo = "packed"', {}],
  ["RUSTFLAGS", "", { RUSTFLAGS: "-C split-debuginfo=packed" }],
])("packed debug info, asked for in %s, is all in one file beside the program", async (_, profile, env) => {
  const project = twoCrates(profile);
  expect(await project.passes(["build"], { env })).not.toContain("warning");
  for (const folder of ["deps", "rabi.work", "incremental"])
    rmSync(project.path(`target/debug/${folder}`), { recursive: true, force: true });
  expect(await variables(project)).toEqual(["number = 21", "seed = 21"]);
  rmSync(project.path("target/debug/app.dwp"));
  expect(await variables(project)).toBeNull();
});

test("unpacked debug info is found, also after a restore from the cache", async () => {
  const project = twoCrates('split-debuginfo = "unpacked"');
  await project.passes();
  expect(
    await project.output("readelf", [
      "--debug-dump=info",
      "--debug-dump=no-follow-links",
      "--dwarf-depth=1",
      "target/debug/app",
    ]),
  ).toContain(".dwo");
  await project.passes(["clean"]);
  expect(await project.passes()).not.toContain("Compiling");
  expect(await variables(project)).toEqual(["number = 21", "seed = 21"]);
});

test("C's split debug info is packed with Rust's once their versions agree", async () => {
  const manifest = (
    version,
  ) => `[crates.part]\ntype = "cdylib"\nsources = ["a.c"]\ncflags = ["-gsplit-dwarf", "-gdwarf-${version}"]
    [profile.dev]\nsplit-debuginfo = "packed"`;
  const project = new Project({
    "rabi.toml": manifest(5),
    "a.c": "int in_c(void) { return 1; }",
    "src/lib.rs": '#[no_mangle] pub extern "C" fn in_rust() {}',
  });
  expect(await project.passes()).toContain("add `-gdwarf-4`");
  project.write({ "rabi.toml": manifest(4) });
  await project.passes();
  const names = await project.output("llvm-dwarfdump-22", ["--debug-str", "target/debug/libpart.so.dwp"]);
  expect(names.match(/"in_\w+"/g).sort()).toEqual(['"in_c"', '"in_rust"']);
});
