import { expect, test } from "vitest";
import { explainedRun, secondCheckout } from "../cache/support.js";
import { Project } from "../support/project.js";
import { cargoManifest, compilingScript } from "../toolchain/support.js";

const BASE = `use std::{cell::Cell, sync::atomic::{AtomicU32, Ordering::Relaxed}};
static COUNT: AtomicU32 = AtomicU32::new(0);
thread_local! { static LOCAL: Cell<u32> = Cell::new(0); }
pub struct Noisy;
impl Drop for Noisy { fn drop(&mut self) { print!("old "); } }
pub fn bump<T>() { COUNT.fetch_add(1, Relaxed); LOCAL.set(LOCAL.get() + 1); }
pub fn lender() { drop(vec![Noisy]); bump::<u8>(); }
pub fn total() -> u32 { COUNT.load(Relaxed) + LOCAL.get() + 100 }
`;
const THREE = {
  "rabi.toml":
    '[crates.base]\n[crates.mid]\ndependencies = ["base"]\n[crates.app]\ndependencies = ["mid"]\n[profile.dev]\nrelink = true',
  "base/src/lib.rs": BASE,
  "mid/src/lib.rs": 'pub fn show() { drop(vec![base::Noisy]); base::bump::<u8>(); print!("{}", base::total()); }',
  "app/src/main.rs": "fn main() { mid::show() }",
};

test("borrowed instances that an edit removes still use the new statics, thread-locals and functions", async () => {
  const project = new Project(THREE);
  expect(await project.run()).toBe("old 102");
  const edited = BASE.replace("drop(vec![Noisy]); bump::<u8>();", "").replace("old", "new").replace("100", "200");
  project.write({ "base/src/lib.rs": edited });
  expect(await explainedRun(project)).toMatchObject({
    printed: "new 202",
    ran: ["Compiling base", "Linking app", "Scanning base"],
  });
  expect((await explainedRun(project, { args: ["-v"] })).ran).toEqual([]);

  const elsewhere = await explainedRun(secondCheckout(project));
  expect(elsewhere.printed).toBe("new 202");
  expect(elsewhere.ran).toEqual(expect.arrayContaining(["Compiling base", "Compiling mid", "Linking app"]));

  project.write({ "base/src/lib.rs": edited.replace("fetch_add(1", "fetch_add(5") });
  const rebuilt = await explainedRun(project);
  expect(rebuilt.printed).toBe("new 206");
  expect(rebuilt.said).toContain("no relink, since the edit is in something that other crates can embed");
});

test("a mistake in a body is an error, and an install holds no relinked code", async () => {
  const project = new Project(THREE);
  await project.passes();
  project.write({ "base/src/lib.rs": BASE.replace("100", '"text"') });
  expect(await project.fails()).toContain("could not compile base");
  project.write({ "base/src/lib.rs": BASE.replace("100", "300") });
  expect(await project.run()).toBe("old 302");
  expect(await project.passes(["install", "--debug", "-p", "app", "--prefix", "out"])).toContain("Compiling mid");
  expect(await project.output(project.path("out/bin/app"))).toBe("old 302");
});

test("a large library is relinked again and again, and in between built as usual", async () => {
  const library = (value, more = "") => `static BULK: [u8; 20 << 20] = [1; 20 << 20];
    pub fn n(at: usize) -> u8 { BULK[at] + ${value} } ${more}`;
  const project = new Project({
    "Cargo.toml": `${cargoManifest("app")}[profile.dev]\nfast = true`,
    "src/main.rs": 'fn main() { print!("{}", app::n(0)) }',
  });
  const more = "pub struct More;";
  for (const [value, added, isRelinked] of [[1], [2, "", true], [3, "", true], [4, more], [5, more, true]]) {
    project.write({ "src/lib.rs": library(value, added) });
    const said = await project.passes(["build", "--explain"]);
    expect(said.includes("only its bodies changed")).toBe(isRelinked === true);
    expect(said).not.toContain("holds all its dependencies");
    expect(await explainedRun(project, { args: ["-v"] })).toMatchObject({ printed: `${value + 1}`, ran: [] });
  }
});

test("a library with doc tests is relinked until those are to run", async () => {
  const library = (value) => `/// \`\`\`\n/// assert_eq!(app::n(), 1);\n/// \`\`\`\npub fn n() -> u32 { ${value} }`;
  const project = new Project({
    "Cargo.toml": `${cargoManifest("app")}[profile.dev]\nrelink = true`,
    "src/lib.rs": library(1),
    "tests/any.rs": "#[test] fn any() { app::n(); }",
  });
  await project.passes(["test", "--no-run"]);
  project.write({ "src/lib.rs": library(2) });
  const said = await project.passes(["test", "--no-run", "--explain"]);
  expect(said).toContain("only its bodies changed");
  expect(said).not.toMatch(/Compiling app .*"any"/);
  expect(await project.fails(["test"])).toContain("left: 2");
});

test("a body's first and last use of a dependency bring its constructors and take them away", async () => {
  const base = (body) => `pub fn n() -> u32 { ${body} }`;
  const project = new Project({
    "Cargo.toml": `${cargoManifest("app")}[dependencies]\nbase.path = "base"\n[profile.dev]\nrelink = true`,
    "src/main.rs": 'fn main() { print!("{}", base::n()) }',
    "base/Cargo.toml": `${cargoManifest("base")}[dependencies]\ngreeter.path = "../greeter"`,
    "base/src/lib.rs": base("1"),
    "greeter/Cargo.toml": cargoManifest("greeter"),
    "greeter/src/lib.rs": `pub fn two() -> u32 { 2 } #[macro_export] macro_rules! three { () => { 3 } }
      extern "C" fn greet() { print!("hello ") } #[used] #[link_section = ".init_array"] static GREET: extern "C" fn() = greet;`,
  });
  expect(await project.run()).toBe("1");
  for (const [body, printed, isRelinked] of [
    ["greeter::two()", "hello 2", false],
    ["greeter::two() * 4", "hello 8", true],
    ["5", "5", false],
    ["greeter::three!()", "hello 3", false],
  ]) {
    project.write({ "base/src/lib.rs": base(body) });
    const run = await explainedRun(project);
    expect([run.printed, run.said.includes("only its bodies changed")], body).toEqual([printed, isRelinked]);
  }
});

test("hygiene counts in what dependents embed, and a new macro call in a plain body does not", async () => {
  const base = (name, plain) => `pub fn plain() -> u32 { ${plain} }
    macro_rules! with { (given $v:ident, $e:expr) => {{ let $v = 20; $e }}; (own $v:ident, $e:expr) => {{ let n = 20; $e }} }
    #[allow(unused)] pub fn generic<T>() -> u32 { let n = 10; with!(${name} n, n) }`;
  const project = new Project({
    ...THREE,
    "base/src/lib.rs": base("given", "1"),
    "mid/src/lib.rs": 'pub fn show() { print!("{}", base::generic::<u8>() + base::plain()) }',
  });
  expect(await project.run()).toBe("21");
  project.write({ "base/src/lib.rs": base("given", 'assert!(!format!("{}", 1).is_empty()); 2') });
  expect(await explainedRun(project)).toMatchObject({ printed: "22", said: expect.stringMatching(/only its bodies/) });
  project.write({ "base/src/lib.rs": base("own", "2") });
  expect(await project.run()).toBe("12");
});

test("an edit of a library that bundles C brings in none that nothing asks for", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app", "[profile.dev]\nrelink = true"),
    "build.rs": compilingScript("unused.c"),
    "unused.c": 'int puts(const char *); __attribute__((constructor)) static void never(void) { puts("taken"); }',
    "src/main.rs": 'fn main() { print!("{}", app::n()) }',
  });
  for (const n of ["1", "2"]) {
    project.write({ "src/lib.rs": `pub fn n() -> u8 { ${n} }` });
    expect(await project.run()).toBe(n);
  }
});
