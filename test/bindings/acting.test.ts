import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { cargoToml, compilingScript, report, vendored, verdicts } from "./support.js";

const C = `struct pair { long a; short b; char c; }; struct loose { char a; int b; char c; };
long total; void set(long n, unsigned short *out) {} int sum(struct pair *p) { return 0; } void stop(void) {}
void put(struct loose *l) {} void aliased(long n) {} void inner(long n) {} void made(long n) {} void turned(double x, int n) {}`;
const rust = ({ a, b, total, n, out, sum, stop, repr, inner, made }) =>
  `\uFEFF#![allow(warnings)]
use std::ffi::c_int; // é😀
type Count = c_int;
#[repr(C)] struct Pair { a: ${a}, b: ${b}, c: i8 }
${repr}struct Loose { a: i8, b: c_int, c: i8 }
extern "C" {
    static total: ${total};
    fn set(n: ${n}, out: *mut ${out});
    fn sum(p: *mut Pair)${sum};
    fn stop()${stop};
    fn put(l: *mut Loose);
    fn aliased(n: Count);
}
mod inside { use std::os::raw::*; extern "C" { fn inner(n: ${inner}); } }
macro_rules! imports { ($($t:tt)*) => { extern "C" { $($t)* } } }
imports! { fn made(n: ${made}); }
extern "C" { fn turned(_: i32, _: f64); }
fn main() {}
`.replaceAll("\n", "\r\n");

test("--fix makes the certain corrections and no other change; messages and SARIF carry them", async () => {
  const wrong = { a: "i32", b: "i32", total: "f64", n: "c_int", out: "std::ffi::c_int", sum: "", stop: " -> u8" };
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]',
    "a b.c": C,
    "src/main.rs": rust({ ...wrong, repr: "", inner: "c_int", made: "u8" }),
  });
  const { stdout } = await project.rabi(["build", "--message-format", "json"]);
  const messages = stdout.split("\n").map((line) => JSON.parse(line).message);
  const inner = messages.find((message) => message?.message.includes("`inner`"));
  expect(inner.suggestions).toMatchObject([{ line: 14, column: 60, length: 5, replacement: "c_long" }]);

  await project.fails(["abi", "--sarif", "out/abi.sarif"]);
  const { version, runs } = JSON.parse(project.read("out/abi.sarif"));
  const result = runs[0].results.find(({ message }) => message.text.includes("`inner`"));
  expect(version).toBe("2.1.0");
  expect(runs[0].tool.driver.rules.map(({ id }) => id)).toEqual(
    expect.arrayContaining(runs[0].results.map(({ ruleId }) => ruleId)),
  );
  expect(result).toMatchObject({
    level: "error",
    locations: [
      {
        physicalLocation: {
          artifactLocation: { uri: "src/main.rs" },
          region: { startLine: 14, startColumn: 57, endColumn: 65 },
        },
      },
    ],
    relatedLocations: [{ physicalLocation: { artifactLocation: { uri: "a%20b.c" } } }],
    fixes: [
      {
        artifactChanges: [
          {
            replacements: [{ deletedRegion: { startColumn: 60, endColumn: 65 }, insertedContent: { text: "c_long" } }],
          },
        ],
      },
    ],
  });
  expect(await project.fails(["abi", "--sarif", "rabi.toml"])).toContain("is not a SARIF file");

  const output = await project.fails(["abi", "--fix"]);
  expect(output.match(/error\[.*/g)).toEqual(
    ["aliased", "turned", "turned"].map((name) => expect.stringContaining(name)),
  );
  const long = "core::ffi::c_long";
  expect(project.read("src/main.rs")).toBe(
    rust({
      ...{
        a: long,
        b: "core::ffi::c_short",
        total: long,
        n: long,
        out: "std::ffi::c_ushort",
        sum: " -> c_int",
        stop: "",
      },
      ...{ repr: "#[repr(C)]\n", inner: "c_long", made: long },
    }),
  );
});

test("a downloaded crate is silent until --deps, which marks what the program reaches and fixes nothing there", async () => {
  const declarations = `pub fn used() -> i32 { unsafe { first() } } pub fn spare() -> i32 { unsafe { second() } }
    front::imports! { fn first() -> i32; fn second() -> i32; pub fn third() -> i32; }`;
  const project = new Project({
    ...vendored("part-sys", "front", "writer"),
    "Cargo.toml": cargoToml("app", '[dependencies]\npart-sys = "0.1"'),
    "src/main.rs": 'fn main() { println!("{} {}", part_sys::used(), unsafe { part_sys::third() }); }',
    "vendor/writer/Cargo.toml": cargoToml("writer"),
    "vendor/writer/src/lib.rs": '#[macro_export] macro_rules! imports { ($($t:tt)*) => { extern "C" { $($t)* } } }',
    "vendor/front/Cargo.toml": cargoToml("front", '[dependencies]\nwriter = "0.1"'),
    "vendor/front/src/lib.rs": "pub use writer::imports;",
    "vendor/part-sys/Cargo.toml": cargoToml("part-sys", '[dependencies]\nfront = "0.1"'),
    "vendor/part-sys/build.rs": compilingScript("part.c", "-g"),
    // The program holds `second` too, but only C calls it.
    "vendor/part-sys/part.c":
      "long second(void) { return 2; } long first(void) { return second(); } long third(void) { return 3; }",
    "vendor/part-sys/src/lib.rs": declarations,
  });
  project.env.CARGO_HOME = project.path("../home");
  expect(await project.passes()).not.toContain("[abi");
  expect(await project.passes(["abi"])).toMatch(/`--deps` would add 3 declarations in downloaded crates$/);
  const { symbols } = await report(project, "--deps", "--fix");
  expect(symbols).toMatchObject([
    { name: "first", status: "mismatch", reached: true },
    { name: "second", status: "mismatch", reached: false },
    { name: "third", status: "mismatch", reached: true },
  ]);
  expect(project.read("vendor/part-sys/src/lib.rs")).toBe(declarations);
});

test("a failure of the check is a warning in the build, and a crate that does not compile gets none", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]',
    "a.c": "int one(void) { return 1; }",
    "src/main.rs": 'extern "C" { fn one() -> i32; } fn main() { println!("{}", unsafe { one() }); }',
    cc: '#!/bin/sh\ncase "$*" in *probe.i*) echo "error: out of order" >&2; exit 1;; esac\nexec cc "$@"',
  });
  await project.output("chmod", ["+x", "cc"]);
  const env = { CC: project.path("cc") };
  // Without debug information in the object, the check has to ask the compiler.
  expect(await project.passes(["build", "--release"], { env })).toMatch(
    /warning\[abi-unchecked\].*`one`[\s\S]*out of order/,
  );
  expect(verdicts((await report(project)).symbols)).toEqual({ one: "ok" });
  project.write({ "src/main.rs": 'extern "C" { fn one() -> Missing; } fn main() {}' });
  expect(await project.fails()).not.toContain("abi-unchecked");
});
