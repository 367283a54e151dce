import { rmSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { writeKeepingDate } from "../support/damage.js";
import { Project } from "../support/project.js";
import { printing } from "../support/tools.js";
import { returning, secondCheckout, touch } from "./support.js";

/** Each file's text for a digit. Those that come after `far/n.h` may be absent. */
const TEXTS = {
  "base/src/plain.rs": returning,
  "base/src/inlined.rs": (n) => `#[inline] ${returning(n)}`,
  "base/note.txt": String,
  "app/seed.txt": String,
  "app/c/c.c": (n) =>
    `#include "n.h"\n__attribute__((weak)) int w(void) { return 0; }\nint c(void) { return ${n}00 + N * 10 + w(); }`,
  "app/far/n.h": (n) => `#define N ${n}`,
  "app/near/n.h": (n) => `#define N ${n}`,
  "app/c/strong.c": (n) => `int w(void) { return ${n}; }`,
};
const NAMES = Object.keys(TEXTS);
const OPTIONAL = NAMES.slice(-2);

const FIXED = {
  "rabi.toml": `[crates.app]\ndependencies = ["middle"]\nsources = ["c/*.c"]\ninclude = ["near", "far"]\nwhole-archive = true
    [crates.middle]\ndependencies = ["base"]\n[crates.base]\n[abi]\nlevel = "off"`,
  "base/src/lib.rs": 'pub mod plain; pub mod inlined; pub const NOTE: &str = include_str!("../note.txt");',
  "middle/src/lib.rs": `pub fn all() -> impl std::fmt::Debug { (base::plain::n(), base::inlined::n(), base::NOTE, option_env!("TAG")) }`,
  "app/build.rs": `fn main() { println!("cargo::rerun-if-changed=seed.txt");
    std::fs::copy("seed.txt", std::env::var("OUT_DIR").unwrap() + "/seed.rs").unwrap(); }`,
  "app/src/main.rs": printing('(middle::all(), c(), include!(concat!(env!("OUT_DIR"), "/seed.rs")))', "fn c() -> i32;"),
};

const edit = fc.record({
  kind: fc.constantFrom("write", "write", "backdate", "backdate", "remove", "touch", "variable", "clean"),
  name: fc.constantFrom(...NAMES),
  digit: fc.integer({ min: 1, max: 3 }),
});

// A longer search: RABI_TEST_SEED=7 RABI_TEST_ROUNDS=200
const SEED = Number(process.env.RABI_TEST_SEED ?? 6);
const ROUNDS = Number(process.env.RABI_TEST_ROUNDS ?? 12);

test("after any sequence of edits, the incremental result is that of a clean build", {
  timeout: ROUNDS * 30_000,
}, async () => {
  const project = new Project(FIXED);
  const digits = new Map(NAMES.filter((name) => !OPTIONAL.includes(name)).map((name) => [name, 1]));
  for (const name of digits.keys()) project.write({ [name]: TEXTS[name](1) });
  await project.passes();
  const rounds = fc.sample(fc.array(edit, { minLength: 1, maxLength: 4 }), { seed: SEED, numRuns: ROUNDS });
  for (const [round, edits] of rounds.entries()) {
    for (const { kind, name, digit } of edits) {
      if (kind === "variable") project.env.TAG = digit === 1 ? undefined : String(digit);
      else if (kind === "clean") rmSync(project.path("target"), { recursive: true, force: true });
      else if (kind === "touch" && digits.has(name)) touch(project, name);
      else if (kind === "remove" && OPTIONAL.includes(name) && digits.delete(name)) rmSync(project.path(name));
      else {
        if (kind === "backdate" && digits.has(name)) writeKeepingDate(project.path(name), TEXTS[name](digit));
        else project.write({ [name]: TEXTS[name](digit) });
        digits.set(name, digit);
      }
    }
    const [plain, inlined, note, seed, c, far, near, strong] = NAMES.map((name) => digits.get(name));
    const tag = project.env.TAG ? `Some("${project.env.TAG}")` : "None";
    const expected = `((${plain}, ${inlined}, "${note}", ${tag}), ${c}${near ?? far}${strong ?? 0}, ${seed})`;
    expect(await project.run(), JSON.stringify(edits)).toBe(expected);
    if (round % 6 === 5) expect(await secondCheckout(project).run(["--no-cache"])).toBe(expected);
  }
});
