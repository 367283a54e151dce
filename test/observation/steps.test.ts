import { chmodSync, cpSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { explainedRun, remove, secondCheckout } from "../cache/support.js";
import { Project } from "../support/project.js";

const STEP = 'Running app (step "made")';
const MAIN = 'fn main() { print!("{}", include_str!(concat!(env!("OUT_DIR"), "/made")).trim()); }';
const KEYS = 'run = ["sh", "made.sh"]\nstdout = "made"';

/** A program that prints what a shell printed for `text`. */
const stepped = (text, keys = "", files = {}) =>
  new Project({
    "rabi.toml": `[crates.app.steps.made]\n${KEYS}\n${keys}`,
    "src/main.rs": MAIN,
    "made.sh": text,
    ...files,
  });

test("a step depends on every environment variable but the terminal's and the CI run's", async () => {
  const project = stepped("echo $((WIDTH + 1))");
  expect(await project.run([], { env: { WIDTH: "1" } })).toBe("2");
  expect(await project.run([], { env: { WIDTH: "2" } })).toBe("3");
  const env = { WIDTH: "2", TERM: "other", GITHUB_RUN_ID: "9" };
  expect(await explainedRun(secondCheckout(project), { env })).toMatchObject({ printed: "3", ran: [] });
});

test("with `pass-env`, also in a Cargo.toml, a step gets and depends on only what it names", async () => {
  const project = new Project({
    "Cargo.toml": `[package]\nname = "app"\nversion = "1.0.0"\nedition = "2021"
      [package.metadata.rabi.steps.made]\n${KEYS}\npass-env = ["TERM"]\nenv = { SET = "s" }`,
    "src/main.rs": MAIN,
    "made.sh": 'echo "$TERM,$HIDDEN,$SET,$CARGO_PKG_NAME"',
  });
  expect(await project.run([], { env: { TERM: "a", HIDDEN: "1" } })).toBe("a,,s,app");
  for (const checkout of [project, secondCheckout(project)])
    expect((await explainedRun(checkout, { env: { TERM: "a", HIDDEN: "2", MORE: "" } })).ran).toEqual([]);
  expect(await project.run([], { env: { TERM: "b" } })).toBe("b,,s,app");
});

test.each([
  ["perl -e 'time; print 1'", "", [STEP]],
  ["perl -e 'time; print 1'", "cache = true", []],
  ["echo 1", "cache = false", [STEP]],
])("after a clean, `%s` with `%s` runs %j", async (text, keys, ran) => {
  const project = stepped(text, keys);
  await project.run();
  expect((await explainedRun(project)).ran).toEqual([]);
  remove(project, "target");
  expect(await explainedRun(project)).toMatchObject({ printed: "1", ran });
});

test.each([
  ['pass-env = ["CC_*"]', "takes no patterns"],
  ['pass-env = ["A=1"]', "use `env`"],
  ['cache = "yes"', "cache"],
])("`%s` is refused at its line", async (keys, advice) => {
  const said = await stepped("", keys).fails();
  expect([said.includes("rabi.toml:4"), said.includes(advice)]).toEqual([true, true]);
});

test("modes, the text of a link and a name that is not UTF-8 count", async () => {
  const project = stepped("echo $(stat -c %a file) $(readlink link) $(cat assets/*)", "", { file: "" });
  const asset = Buffer.from(project.path("assets/caf\xe9"), "latin1");
  mkdirSync(project.path("assets"));
  const edits = [
    [() => [chmodSync(project.path("file"), 0o644), writeFileSync(asset, "1")], "644 1"],
    [() => chmodSync(project.path("file"), 0o600), "600 1"],
    [() => symlinkSync("nowhere", project.path("link")), "600 nowhere 1"],
    [() => [rmSync(project.path("link")), symlinkSync("./nowhere", project.path("link"))], "600 ./nowhere 1"],
    [() => writeFileSync(asset, "2"), "600 ./nowhere 2"],
  ];
  for (const [edit, printed] of edits) {
    edit();
    expect(await project.run()).toBe(printed);
    expect((await explainedRun(project)).ran).toEqual([]);
  }
});

test("the user's preloaded library counts, even for a compile", async () => {
  const project = new Project({ "rabi.toml": '[crates.c]\nsources = ["c.c"]', "c.c": "int c;" });
  await project.output("cc", ["-shared", "c.c", "-o", "../preloaded.so"]);
  await project.passes();
  expect(await project.passes(["build"], { env: { LD_PRELOAD: project.path("../preloaded.so") } })).toContain(
    "Compiling c.c",
  );
});

test("a file in the compiler's sysroot counts like any other", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["main.c"]\ntype = "bin"\ncflags = ["@../local/flags"]',
  });
  const real = await project.output("rustc", ["--print", "sysroot"]);
  // rustc finds its sysroot by the real place of its library.
  mkdirSync(project.path("../local/lib"), { recursive: true });
  cpSync(`${real}/bin/rustc`, project.path("../local/bin/rustc"));
  for (const name of readdirSync(`${real}/lib`))
    (name.startsWith("librustc_driver") ? cpSync : symlinkSync)(
      `${real}/lib/${name}`,
      project.path(`../local/lib/${name}`),
    );
  project.env.RUSTC = project.path("../local/bin/rustc");
  expect(await project.output(project.env.RUSTC, ["--print", "sysroot"])).toBe(project.path("../local"));
  project.write({ "main.c": '#include <stdio.h>\nint main(void) { printf("%d", N); }' });
  for (const n of ["1", "2"]) {
    project.write({ "../local/flags": `-DN=${n}` });
    expect(await project.run()).toBe(n);
  }
});
