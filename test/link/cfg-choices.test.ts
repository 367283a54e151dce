import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { printing } from "../support/tools.js";

/** `app` uses `left` and `right`, which both use `algo` and may choose for it. */
function manifest(left = "", right = "") {
  return [
    '[crates.algo]\ncfg = { tracing = true, method = { values = ["fast", "small", "x y"], default = "fast" } }',
    `[crates.left]\ndependencies = { algo = { cfg = { ${left} } } }`,
    `[crates.right]\ndependencies = { algo = { cfg = { ${right} } } }`,
    '[crates.app]\ndependencies = ["left", "right"]',
  ].join("\n");
}

const diamond = (left, right) =>
  new Project({
    "rabi.toml": manifest(left, right),
    "algo/src/lib.rs": `pub const SEEN: [bool; 4] =
      [cfg!(tracing), cfg!(method = "fast"), cfg!(method = "small"), cfg!(method = "x y")];`,
    "left/src/lib.rs": "pub use algo::SEEN;",
    "right/src/lib.rs": "pub use algo::SEEN;",
    "app/src/main.rs": printing("{ assert_eq!(left::SEEN, right::SEEN); left::SEEN.map(u8::from) }"),
  });

test("a choice has one value: the command line's, else a dependent's, else the default", async () => {
  const project = diamond();
  expect((await project.rabi(["run", "-q"])).all).toBe("[1, 1, 0, 0]");
  project.write({ "rabi.toml": manifest('method = "small"', "tracing = false") });
  expect(await project.run()).toBe("[0, 0, 1, 0]");
  project.write({ "rabi.toml": manifest('method = "small"', 'method = "fast"') });
  expect(await project.run(["--cfg", "algo:method=x y", "--cfg", "algo:tracing=false"])).toBe("[0, 0, 0, 1]");
});

test("a conflict or a wrong choice names its places", async () => {
  const project = diamond('method = "small"', 'method = "fast"');
  expect(await project.fails()).toMatch(/rabi.toml:4[\s\S]*rabi.toml:6/);
  project.write({ "rabi.toml": manifest('metod = "small"') });
  expect(await project.fails()).toMatch(/rabi.toml:4[\s\S]*`method`/);

  project.write({ "rabi.toml": manifest() });
  for (const [choice, advice] of [
    ["algo:method=smal", "`small`"],
    ["algo:tracin=true", "`tracing`"],
    ["alg:method=fast", "`algo`"],
    ["method", "CRATE:KEY"],
  ]) {
    const { failed, all } = await project.rabi(["build", "--cfg", choice]);
    expect([failed, all]).toEqual([true, expect.stringContaining(advice)]);
  }
});

test("rustc checks a crate's use of its choices, and its build script sees them", async () => {
  const project = new Project({
    "rabi.toml": '[crates.algo]\ncfg = { method = { values = ["fast", "small"], default = "small" } }',
    "build.rs": 'fn main() { println!("cargo::warning=script saw {:?}", std::env::var("CARGO_CFG_METHOD")); }',
    "src/lib.rs": '#[cfg(method = "fast")] pub fn a() {}\n#[cfg(method = "fsat")] pub fn b() {}',
  });
  const output = await project.passes();
  expect(output.match(/unexpected `cfg`.*/g)).toEqual(["unexpected `cfg` condition value: `fsat`"]);
  expect(output).toContain('script saw Ok("small")');
});
