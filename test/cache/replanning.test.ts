import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { build, PlanCache } from "../../dist/index.js";
import { writeKeepingDate } from "../support/damage.js";
import { Project } from "../support/project.js";
import { occurrences, until } from "../support/tools.js";
import { explainedRun, returning, touch } from "./support.js";

const main = (n) => `fn main() { println!("{}{}", middle::all(), ${n}); }\n`;

/** Prints 1111: a digit from each of the bottom crate's modules, from the middle and from the top. */
const CHAIN = {
  "rabi.toml": '[crates.app]\ndependencies = ["middle"]\n[crates.middle]\ndependencies = ["base"]\n[crates.base]\n',
  "base/src/lib.rs": "pub mod plain; pub mod inlined;\n",
  "base/src/plain.rs": returning(1),
  "base/src/inlined.rs": `#[inline] ${returning(1)}`,
  "middle/src/lib.rs": "#[inline] pub fn all() -> i32 { base::plain::n() * 100 + base::inlined::n() * 10 + 1 }\n",
  "app/src/main.rs": main(1),
};

/** Like `explainedRun`, and says whether the whole plan was made anew. */
async function runAfter(project, files = {}) {
  project.write(files);
  // A build that meets a file within a tick of its last change keeps nothing.
  await sleep(30);
  const result = await explainedRun(project);
  return { ...result, planned: !/Planned \d+ of \d+ parts anew/.test(result.said) };
}

/** The second build starts the resident process, which makes the plan that is kept. */
async function built(files) {
  const project = new Project(files);
  const compiles = project.spyOnRustc();
  await sleep(30);
  // A wrapper may read `CARGO_PRIMARY_PACKAGE`, so its results are shared only among commands that choose the same crates.
  await project.passes(["run"]);
  expect(await runAfter(project)).toMatchObject({ planned: true });
  compiles();
  return { project, compiles };
}

test("a new text under the old mtime is planned again", async () => {
  const { project } = await built(CHAIN);
  writeKeepingDate(project.path("base/src/plain.rs"), returning(2));
  expect((await runAfter(project)).printed).toBe("2111");
});

test("an edit to plain Rust runs what follows from it, without a new plan", async () => {
  const { project, compiles } = await built(CHAIN);
  expect(await runAfter(project, { "app/src/main.rs": main(2) })).toMatchObject({ printed: "1112", planned: false });
  expect(compiles()).toEqual(["app"]);
  const edited = await runAfter(project, { "base/src/inlined.rs": `#[inline] ${returning(3)}` });
  expect(edited).toMatchObject({ printed: "1312", planned: false });
  expect(compiles()).toEqual(["app", "base", "middle"]);

  touch(project, "base/src/plain.rs");
  expect(await runAfter(project)).toMatchObject({ ran: [], restored: [], planned: false });
  const back = await runAfter(project, { "base/src/inlined.rs": CHAIN["base/src/inlined.rs"] });
  expect(back).toMatchObject({ printed: "1112", ran: [], planned: false });

  writeFileSync(project.path("target/debug/app"), "altered");
  rmSync(project.path("target/debug/libbase.rlib"), { force: true });
  expect(await runAfter(project)).toMatchObject({ printed: "1112", ran: [], planned: false });

  // Other flags make another command, whose own plan must find the same keys.
  expect((await explainedRun(project, { args: ["--keep-going"] })).said).not.toMatch(/Compiling|Linking|Restored/);
});

test("an edit may change what the plan does with a crate", async () => {
  const { project } = await built(CHAIN);
  const calling = 'extern "Rust" { fn above() -> i32; }\npub fn n() -> i32 { unsafe { above() } }\n';
  project.write({ "base/src/plain.rs": calling });
  expect(await project.fails(["run", "--explain"])).toContain("`above` has no definition");
  project.write({
    "base/src/plain.rs": 'extern "C" { fn abs(n: i64) -> i64; }\npub fn n() -> i32 { unsafe { abs(1) as _ } }',
  });
  expect(await project.fails(["run", "--explain"])).toContain("error[abi-size]");

  // The new module is in no list of sources yet, and its folder has not changed.
  await runAfter(project, { "base/src/plain.rs": returning(1), "base/src/late.rs": returning(4) });
  const lib = "mod late; pub mod plain { pub use crate::late::n; } pub mod inlined;\n";
  expect(await runAfter(project, { "base/src/lib.rs": lib })).toMatchObject({ printed: "4111" });
  expect(await runAfter(project, { "base/src/late.rs": returning(5) })).toMatchObject({
    printed: "5111",
    planned: false,
  });
});

test("errors and warnings are those of a planned build, and nothing is compiled twice for them", async () => {
  const { project, compiles } = await built(CHAIN);
  project.write({ "middle/src/lib.rs": "pub fn all() -> i32 { true }\n" });
  const said = await project.fails(["run", "--explain"]);
  expect([occurrences(said, "error[E0308]"), occurrences(said, "Compiling middle")]).toEqual([1, 1]);
  expect(said).toContain("could not compile middle");
  expect(compiles()).toEqual(["middle"]);

  const warned = (n) => ({ "middle/src/lib.rs": `fn idle() {}\npub fn all() -> i32 { ${n} }\n` });
  for (const n of [7, 8]) {
    const result = await runAfter(project, warned(n));
    expect(result).toMatchObject({ printed: `${n}1`, planned: false });
    expect(occurrences(result.said, "`idle` is never used")).toBe(1);
    expect(compiles()).toEqual(["app", "middle"]);
  }
  // The warning of a crate that is not looked at again is still given.
  const above = await runAfter(project, { "app/src/main.rs": `${main(1)}\n` });
  expect([above.planned, occurrences(above.said, "`idle` is never used")]).toEqual([false, 1]);
  const mended = await runAfter(project, { "middle/src/lib.rs": "pub fn all() -> i32 { 9 }\n" });
  expect([mended.printed, mended.said.includes("warning")]).toEqual(["91", false]);
});

test("an error is shown while other crates are still being compiled", async () => {
  const project = new Project({ "rabi.toml": "[crates.a]\n[crates.slow]", "a/src/lib.rs": "", "slow/src/lib.rs": "" });
  project.spyOnRustc({
    afterwards: `case "$*" in *'--crate-name slow'*) while [ -e ../hold ]; do sleep 0.05; done ;; esac`,
  });
  await sleep(30);
  await project.passes(["build", "-j2"]);
  project.write({ "../hold": "", "a/src/lib.rs": "const A: u8 = true;", "slow/src/lib.rs": returning(1) });
  const running = project.rabi(["build", "-j2"]);
  let said = "";
  running.stderr.on("data", (text) => {
    said += text;
  });
  await until(() => said.includes("E0308"));
  rmSync(project.path("../hold"));
  expect(occurrences((await running).all, "error[E0308]")).toBe(1);
});

test("what another command remakes in between is not missed", async () => {
  const { project } = await built(CHAIN);
  project.write({ "base/src/plain.rs": returning(2) });
  await project.passes(["build"], { env: { RABI_RESIDENT: "0" } });
  expect(await runAfter(project, { "base/src/plain.rs": returning(1) })).toMatchObject({
    printed: "1111",
    planned: false,
  });
  for (const gone of ["target/debug", "target"]) {
    rmSync(project.path(gone), { recursive: true });
    expect(await runAfter(project)).toMatchObject({ printed: "1111", ran: [] });
  }
});

test("an edited manifest or another environment gets a new plan", async () => {
  const { project } = await built({ ...CHAIN, "app/src/main.rs": main('option_env!("TAG").unwrap_or("1")') });
  project.env.TAG = "2";
  expect(await runAfter(project)).toMatchObject({ printed: "1112", planned: true });
  const checked = {
    "rabi.toml": `${CHAIN["rabi.toml"]}[profile.dev]\ndebug-assertions = false\n`,
    "app/src/main.rs": main("cfg!(debug_assertions)"),
  };
  expect(await runAfter(project, checked)).toMatchObject({ printed: "111false", planned: true });
});

test("the API plans only what an edit has reached, whatever lies below it", async () => {
  const redoneAmong = async (count) => {
    const names = Array.from({ length: count }, (_, at) => `lib${at}`);
    const calling = (n) => `extern "C" { fn c() -> i32; }\nfn main() { print!("{}", unsafe { c() } + ${n}); }`;
    const project = new Project({
      "rabi.toml": `[crates.app]\nsources = ["*.c"]\ndependencies = ${JSON.stringify(names)}\n${names.map((name) => `[crates.${name}]\n`).join("")}`,
      ...Object.fromEntries(names.map((name) => [`${name}/src/lib.rs`, returning(1)])),
      "app/c.c": "int c(void) { return 10; }",
    });
    const events = [];
    const options = {
      cwd: project.root,
      env: { ...process.env, ...project.env },
      planCache: new PlanCache(),
      onEvent: (event) => events.push(event),
    };
    for (const n of [1, 2, 3]) {
      project.write({ "app/src/main.rs": calling(n) });
      await sleep(30);
      const { artifacts } = await build(options);
      expect(await project.output(artifacts.find(({ executable }) => executable).executable)).toBe(`1${n}`);
      expect(artifacts.filter(({ fresh }) => !fresh).length).toBe(n === 1 ? count + 1 : 1);
    }
    return events.findLast(({ type }) => type === "replanned").redone;
  };
  expect(await redoneAmong(9)).toBe(await redoneAmong(2));
});

test("a file that only a macro reads is a source like any other", async () => {
  const { project } = await built({
    ...CHAIN,
    "rabi.toml": `${CHAIN["rabi.toml"].replace('["middle"]', '["middle", "note"]')}[crates.note]\ntype = "proc-macro"\n`,
    "note/src/lib.rs": `#[proc_macro] pub fn note(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
      std::fs::read_to_string("app/note.txt").unwrap().parse().unwrap() }`,
    "app/note.txt": "1",
    "app/src/main.rs": main("note::note!()"),
  });
  expect(await runAfter(project, { "app/note.txt": "2" })).toMatchObject({ printed: "1112", planned: false });
});

const TEXTS = {
  "base/src/plain.rs": returning,
  "base/src/inlined.rs": (n) => `#[inline] ${returning(n)}`,
  "middle/src/lib.rs": (n) => CHAIN["middle/src/lib.rs"].replace("+ 1 }", `+ ${n} }`),
  "app/src/main.rs": main,
};

const edit = fc.record({
  kind: fc.constantFrom("write", "write", "backdate", "comment", "touch", "break", "other command", "alter"),
  name: fc.constantFrom(...Object.keys(TEXTS)),
  digit: fc.integer({ min: 1, max: 3 }),
});

// A longer search: RABI_TEST_SEED=7 RABI_TEST_ROUNDS=200
const SEED = Number(process.env.RABI_TEST_SEED ?? 6);
const ROUNDS = Number(process.env.RABI_TEST_ROUNDS ?? 10);

test("after any sequence of edits, a kept plan leaves a new one nothing to do", {
  timeout: ROUNDS * 30_000,
}, async () => {
  const { project } = await built(CHAIN);
  const digits = new Map(Object.keys(TEXTS).map((name) => [name, 1]));
  let kept = 0;
  const rounds = fc.sample(fc.array(edit, { minLength: 1, maxLength: 3 }), { seed: SEED, numRuns: ROUNDS });
  for (const [round, edits] of rounds.entries()) {
    for (const { kind, name, digit } of edits) {
      if (kind === "touch") touch(project, name);
      else if (kind === "alter") {
        const deps = readdirSync(project.path("target/debug/deps")).sort();
        const file = project.path(`target/debug/deps/${deps[(round + digit) % deps.length]}`);
        writeKeepingDate(file, Buffer.alloc(readFileSync(file).length));
      } else {
        if (kind === "break") project.write({ [name]: "broken" });
        if (kind === "break") await project.fails(["run", "--explain"]);
        if (kind === "other command") project.write({ [name]: TEXTS[name](9) });
        if (kind === "other command") await project.passes();
        const text = (kind === "comment" ? "// moved\n" : "") + TEXTS[name](digit);
        if (kind === "backdate") writeKeepingDate(project.path(name), text);
        else project.write({ [name]: text });
        digits.set(name, digit);
      }
    }
    const { printed, planned } = await runAfter(project);
    expect(printed, JSON.stringify(edits)).toBe([...digits.values()].join(""));
    kept += Number(!planned);
    expect(await project.passes(["build", "--verbose"])).not.toMatch(/Compiling|Linking|Restored/);
  }
  expect(kept).toBeGreaterThan(ROUNDS / 2);
});
