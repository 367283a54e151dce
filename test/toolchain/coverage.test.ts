import { readdirSync, symlinkSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { plainRustPath } from "../support/tools.js";
import { cargoManifest, compilingScript } from "./support.js";

const COVERAGE = ["test", "--coverage"];
const SIGN = "int sign(int x) {\n  if (x < 0)\n    return -1;\n  return 1;\n}\n";

/** How often each line ran, by file. */
function linesOf(project) {
  const records = project.read("target/coverage/lcov.info").split("SF:").slice(1);
  const counts = (record) =>
    Object.fromEntries([...record.matchAll(/^DA:(\d+),(\d+)/gm)].map(([, line, count]) => [line, Number(count)]));
  return Object.fromEntries(
    records.map((record) => [path.relative(project.root, record.split("\n")[0]), counts(record)]),
  );
}

function mixed() {
  return new Project(
    {
      "rabi.toml": '[crates.app]\ndependencies = ["signs"]\n[crates.signs]\nsources = ["*.c"]\ninclude = ["include"]',
      "signs/sign.c": SIGN,
      "signs/include/half.h": "static inline int half(int x) {\n  return x / 2;\n}\n",
      "signs/unused.c": '#include "half.h"\nint unused(void) {\n  return half(2);\n}\n',
      "signs/src/lib.rs": `extern "C" { fn sign(x: i32) -> i32; }
        /// \`\`\`
        /// signs::of(1);
        /// \`\`\`
        pub fn of(x: i32) -> i32 { unsafe { sign(x) } }
        #[test] fn positive() { assert_eq!(of(2), 1); }`,
      "app/src/main.rs": "fn main() {\n  if signs::of(3) < 0 {\n    panic!();\n  }\n}",
      "app/tests/whole.rs":
        '#[test] fn runs() { assert!(std::process::Command::new(env!("CARGO_BIN_EXE_app")).status().unwrap().success()); }',
    },
    { folder: "my project" },
  );
}

test("one report has Rust and C, from unit tests and from the programs that tests start", async () => {
  const project = mixed();
  expect(await project.passes(COVERAGE)).toMatch(/^signs\/sign\.c +4\/5 +80\.0% +1\/1 +100\.0%[\s\S]*^Total/m);
  const lines = linesOf(project);
  expect(Object.keys(lines).sort()).toEqual([
    "app/src/main.rs",
    "signs/include/half.h",
    "signs/sign.c",
    "signs/src/lib.rs",
    "signs/unused.c",
  ]);
  expect(lines["signs/sign.c"]).toMatchObject({ 3: 0, 4: 2 });
  expect(lines["signs/unused.c"]).toMatchObject({ 3: 0 });
  expect(lines["app/src/main.rs"]).toMatchObject({ 2: 1, 3: 0 });
  expect(project.read("target/coverage/html/index.html")).toMatch(/main\.rs[\s\S]*sign\.c/);
  expect(readdirSync(project.path("signs")).filter((name) => name.endsWith(".profraw"))).toEqual([]);

  await project.passes([...COVERAGE, "positive"]);
  expect(linesOf(project)["signs/sign.c"]).toMatchObject({ 4: 1 });
  project.write({ "signs/sign.c": SIGN.replace("<", ">") });
  await project.fails(COVERAGE);
  expect(project.has("target/coverage/lcov.info")).toBe(false);
});

test('a function that is inlined across `extern "Rust"` is counted, in a workspace behind a symbolic link', async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nlink = ["below"]\n[crates.below]',
    "below/src/lib.rs": "pub fn four() -> i32 {\n  4\n}",
    "app/src/main.rs":
      'extern "Rust" { fn four() -> i32; } fn main() {} #[test] fn calls() { assert_eq!(unsafe { four() }, 4); }',
  });
  symlinkSync(project.root, project.path("../other"));
  const said = await project.passes([...COVERAGE, "--tests", "--release", "--manifest-path", "../other/rabi.toml"]);
  expect(said).toMatch(/below\/src\/lib\.rs +3\/3/);
});

test("the C of a build script is counted", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "build.rs": compilingScript("sign.c"),
    "sign.c": SIGN,
    "src/lib.rs":
      '#[test] fn negative() { extern "C" { fn sign(x: i32) -> i32; } assert_eq!(unsafe { sign(-2) }, -1); }',
  });
  await project.passes(COVERAGE);
  expect(linesOf(project)["sign.c"]).toMatchObject({ 3: 1, 4: 0 });
});

test("tools that cannot agree are named, with what to install", async () => {
  expect(await mixed().fails(COVERAGE, { env: { CC: "gcc" } })).toMatch(
    /coverage of C needs clang \d+[\s\S]*apt-get install clang-\d+/,
  );
  const project = new Project({ "rabi.toml": "[crates.app]", "src/lib.rs": "#[test] fn nothing() {}" });
  expect(await project.fails([...COVERAGE, "--lib"], { env: { PATH: plainRustPath(project) } })).toContain(
    "rustup component add llvm-tools",
  );
});
