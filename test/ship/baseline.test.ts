import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compareInterfaces } from "../../src/abi/baseline/compare.js";
import { parseBaseline } from "../../src/abi/baseline/format.js";
import { RabiError } from "../../src/base/diagnostic.js";
import { Project, REPOSITORY } from "../support/project.js";

// Saved by the first release, for x86-64 Linux. It must never be written again: every release has to read it as it is.
const VERSION_1 = readFileSync(`${REPOSITORY}/fixtures/ship-geo/version-1.abi`, "utf8");

test("a baseline of version 1 is read however it was saved, and still describes its library", async () => {
  const project = Project.fromFixture("ship-geo");
  await project.passes(["abi", "--save", "now.json"]);
  const text = VERSION_1.replace("x86_64-unknown-linux-gnu", JSON.parse(project.read("now.json")).target);
  project.write({ "old.json": Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le") });
  expect(await project.passes(["abi", "--against", "old.json"])).toContain("no change since old.json");

  project.write({
    "geo/c/diagonal.c": "float geo_diagonal(int sides) { return sides; }",
    "geo/include/geo/diagonal.h": "",
    "units/src/lib.rs": project.read("units/src/lib.rs").replace("Foot = 200", "Foot = 2"),
  });
  const said = await project.fails(["abi", "-p", "geo", "--against", "old.json", "--save", "now.json"]);
  expect(said).toContain("`geo_diagonal` was `fn(struct_Rect) -> f64`, and is `fn(i32) -> f32`");
  expect(said).toMatch(/`Unit::Foot` was 200, and is 2; used by `geo_area` and `geo_scene_add`/);
  expect(project.read("now.json")).toContain("fn(struct_Rect) -> f64");
});

// The old type, the new one, and whether that breaks callers of `fn(&T)`.
const CHANGES = {
  same: ["#[repr(C)] struct T { a: u8, next: *mut T }", "#[repr(C)] struct T { a: u8, next: *mut T }", false],
  renamed_type: ["#[repr(C)] struct T { a: u8 }", "#[repr(C)] struct U { a: u8 } type T = U;", false],
  renamed_field: ["#[repr(C)] struct T { a: u8 }", "#[repr(C)] struct T { b: u8 }", false],
  opaque_grows: ["struct T(u8);", "struct T(u8, String);", false],
  hidden_grows: ["#[repr(C)] struct T(String);", "#[repr(C)] struct T(String, u8);", false],
  wrapped: ["type T = u32;", "#[repr(transparent)] struct T(u32);", false],
  new_value: ["#[repr(C)] enum T { A }", "#[repr(C)] enum T { A, B }", false],
  new_variant: ["#[repr(u8)] enum T { A(u8), B }", "#[repr(u8)] enum T { A(u8), B, C(i8) }", false],
  cycle: ["#[repr(transparent)] struct T(*mut T);", "#[repr(transparent)] struct T(*mut T);", false],
  swapped_fields: ["#[repr(C)] struct T { a: u8, b: u8 }", "#[repr(C)] struct T { b: u8, a: u8 }", true],
  in_padding: ["#[repr(C)] struct T { a: u32, b: u8 }", "#[repr(C)] struct T { a: u32, b: u8, c: u8 }", true],
  sign: ["type T = u32;", "type T = i32;", true],
  float: ["#[repr(C)] struct T(u32);", "#[repr(C)] struct T(f32);", true],
  alignment: ["#[repr(C)] struct T([u8; 8]);", "#[repr(C, align(8))] struct T([u8; 8]);", true],
  lost_repr: ["#[repr(C)] struct T(u8);", "struct T(u8);", true],
  value: ["#[repr(C)] enum T { A, B }", "#[repr(C)] enum T { A, C, B }", true],
  tag: ["#[repr(u8)] enum T { A(u8), B(u8) }", "#[repr(u8)] enum T { B(u8), A(u8) }", true],
  callback: ['type T = extern "C" fn(u8);', 'type T = extern "C" fn(u8, u8);', true],
  behind_pointer: [
    "#[repr(C)] struct T(*mut U); #[repr(C)] struct U(u8);",
    "#[repr(C)] struct T(*mut U); #[repr(C)] struct U(u16);",
    true,
  ],
  other_handle: [
    "struct A(u8); struct B(u8); #[repr(C)] struct T(*mut A, *mut B);",
    "struct A(u8); struct B(u8); #[repr(C)] struct T(*mut B, *mut A);",
    true,
  ],
};

test("just the changes that can break a built program are breaking", async () => {
  const source = (side, symbol) =>
    Object.entries(CHANGES)
      .map(
        ([name, types]) =>
          `mod ${name} { ${types[side].replace(/\b[TU]\b/g, `$&_${name}`)} #[no_mangle] extern "C" fn ${name}_f(_: &T_${name}) {} }`,
      )
      .concat(`#[no_mangle] static ${symbol}: u8 = 0;`)
      .join("\n");
  const project = new Project({
    "rabi.toml": '[crates.lib]\ntype = "staticlib"\nheader = true\nlints.rust.warnings = "allow"',
    "src/lib.rs": source(0, "OLD"),
  });
  await project.passes(["abi", "--save", "abi.json"]);
  project.write({ "src/lib.rs": source(1, "NEW") });
  const { exitCode, stdout } = await project.rabi(["abi", "--against", "abi.json", "--json"]);
  const { changes } = JSON.parse(stdout);
  const broken = new Set(changes.filter(({ breaking }) => breaking).flatMap(({ symbols }) => symbols));
  const expected = Object.entries(CHANGES).flatMap(([name, [, , breaks]]) => (breaks ? `${name}_f` : []));
  expect([exitCode, ...[...broken].sort()]).toEqual([101, "OLD", ...expected.sort()]);
  expect(changes).toContainEqual({
    library: "lib",
    kind: "added",
    breaking: false,
    symbols: ["NEW"],
    message: "`NEW` is new",
  });

  expect(await project.fails(["abi", "--save", "rabi.toml"])).toContain("is not an ABI baseline");
  expect(await project.fails(["abi", "--against", "none.json"])).toContain("there is no baseline none.json");
  project.write({ "other.json": project.read("abi.json").replace(/"target": ".*"/, '"target": "avr-none"') });
  expect(await project.fails(["abi", "--against", "other.json"])).toContain("--target avr-none");
});

test("a damaged baseline is refused at its place, or else can be compared", () => {
  const refusal = (text) => {
    try {
      const { libraries } = parseBaseline(text, "abi.json");
      for (const library of Object.values(libraries))
        compareInterfaces("geo", library, JSON.parse(VERSION_1).libraries.geo);
      return undefined;
    } catch (error) {
      expect(error).toBeInstanceOf(RabiError);
      return `${error.diagnostics[0].labels[0].position.line}: ${error.message}`;
    }
  };
  expect(refusal(VERSION_1)).toBeUndefined();
  expect(refusal(VERSION_1.replace('"version": 1', '"version": 2'))).toMatch(/^3: the baseline has version 2/);
  expect(refusal(VERSION_1.replace('  "target"', '<<<<<<< HEAD\n  "target"'))).toMatch(/^4: .*not valid JSON/);
  expect(refusal(VERSION_1.replace('"size": 16', '"size": "16"'))).toMatch(/`libraries.geo.types.\w+.size`/);
  expect(refusal("[]")).toMatch(/not an ABI baseline/);
  const values = [...VERSION_1.matchAll(/"[^"]*"|\d+/g)];
  const damage = fc.tuple(
    fc.constantFrom(...values),
    fc.constantFrom("null", "[]", "{}", "-1", '"__proto__"', '"Rect"', ""),
  );
  fc.assert(
    fc.property(
      damage,
      ([{ 0: old, index }, text]) =>
        void refusal(VERSION_1.slice(0, index) + text + VERSION_1.slice(index + old.length)),
    ),
    { seed: 8, numRuns: 500 },
  );
});
