import { expect, test } from "vitest";
import { namesMatching } from "../../src/inspect/function-names.js";
import { Project, RABI } from "../support/project.js";

test("emit shows one function with the build's flags, and leaves the build alone", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["util"]\n[crates.util]\n[profile.release]\nlto = true',
    "util/src/lib.rs": "pub fn seed() -> u32 { std::env::args().count() as u32 }",
    "app/src/main.rs": `struct Meter(u32); #[derive(Clone)] struct Gauge; static LIMIT: [u32; 4] = [1, 2, 3, 4];
      impl Meter { fn new(n: u32) -> Meter { Meter(n * 1234567) } }
      impl Gauge { fn new() -> Gauge { Gauge } }
      impl Default for Meter { fn default() -> Meter { Meter(7654321) } }
      fn pick(n: usize) -> u32 { LIMIT[n] }
      fn twice<T: Copy>(t: T) -> (T, T) { (t, t) }
      #[allow(dead_code)] fn unused<T>(_: T) {}
      fn main() { Gauge::new(); twice(1u8); twice(1f32); println!("{}", Meter::new(util::seed()).0 + Meter::default().0 + pick(0)); }`,
  });
  const emit = (...args) => project.output(RABI, ["emit", "-p", "app", ...args]);
  await project.passes();
  const ir = await emit("llvm-ir", "Meter::new");
  expect(ir).toMatch(/^define .*@"<app::Meter>::new"[\s\S]*umul\.with\.overflow[\s\S]*^\}$/m);
  expect(ir.match(/^define/gm)).toHaveLength(1);
  expect(await emit("llvm-ir", "twice")).toMatch(/(app::twice::<(u8|f32)>[\s\S]*){2}/);
  expect(await emit("llvm-ir")).toMatch(/@"app::LIMIT" =[\s\S]*@"util::seed"/);
  const assembly = await emit("asm", "pick");
  expect(assembly).toMatch(/^app::pick:\n[\s\S]*app::LIMIT[\s\S]*core::panicking::panic_bounds_check/);
  expect(assembly).not.toMatch(/_RN|_ZN|\.cfi_|\.loc|app::main/);
  expect(await emit("mir", "<Meter as Default>::default")).toMatch(/^fn .*default\(\)[\s\S]*7654321[\s\S]*\}$/);
  expect(await emit("mir", "Gauge::clone")).toMatch(/^fn .*clone\(_1: &Gauge\)/);
  expect(await emit("mir", "unused")).toMatch(/^fn unused\(_1: T\)/);

  const fails = (...args) => project.fails(["emit", "-p", "app", ...args]);
  expect(await fails("asm", "new")).toMatch(/could mean 2 functions\n(.*app::(Meter|Gauge)::new\n){2}/);
  expect(await fails("asm", "pikc")).toContain("did you mean `pick`?");
  expect(await fails("asm", "unused")).toContain("is generic");
  expect(await project.fails(["emit", "asm"])).toContain("`-p app --bin app`");
  expect(await project.fails(["emit", "llvm"], { status: 2 })).toContain("`llvm-ir`");
  expect(await project.passes(["build", "--no-cache"])).not.toMatch(/Compiling|Linking/);
});

test("emit shows a function that the optimiser leaves out", async () => {
  const project = new Project({
    "rabi.toml": "[crates.sums]",
    "src/lib.rs": `fn inner(n: u32) -> u32 { n ^ 1234567 }
      #[no_mangle] pub extern "C" fn outer(n: u32) -> u32 { inner(n) }`,
  });
  const forced = await project.rabi(["emit", "llvm-ir", "inner", "--release"]);
  expect(forced.stdout).toMatch(/sums::inner.*\n.*\n.*xor i32 %n, 1234567\n.*ret/);
  expect(forced.stderr).toContain("no separate copy of `inner`");
  const real = await project.rabi(["emit", "llvm-ir", "outer", "--release"]);
  expect(real.stdout).toContain("1234567");
  expect(real.stderr).not.toContain("no separate copy");
});

test("every name that is listed as a candidate selects just its function", () => {
  const names = [
    "<a::P as core::fmt::Debug>::fmt",
    "<a::P as core::fmt::Display>::fmt",
    "a::fmt",
    "a::b::fmt",
    "<a::Q<u8>>::fmt",
    "<a::Q<i8>>::fmt",
    "<u8 as core::fmt::Debug>::fmt",
  ];
  const matching = (query) => namesMatching(query, names, (name) => name.includes("a::"));
  expect(matching("fmt")).toHaveLength(5);
  expect(matching("P::fmt")).toHaveLength(2);
  expect(matching("<P as Debug>::fmt")).toEqual([[names[0]]]);
  expect(matching("crate::fmt")).toEqual([["a::fmt"]]);
  expect(matching("a::Q::fmt")).toEqual([[names[4], names[5]]]);
  for (const name of names) expect(matching(name)).toEqual([[name]]);
});

test("layout gives what the running program sees", async () => {
  const types = [
    "Free",
    "Option<&Free>",
    "Option<Inner>",
    "(u8, u64, u16)",
    "u128",
    "Box<dyn Send>",
    "Shape",
    "[Free; 3]",
  ];
  const project = new Project({
    "rabi.toml": "[crates.app]",
    "src/main.rs": `#![allow(dead_code)] use std::mem::*;
      struct Free { a: bool, b: f64, c: bool, d: i32 }
      enum Shape { Dot, Line(u16), Box(u32, u8) }
      mod outer { mod hidden { pub struct Inner(pub String); struct Twin(u8); } pub use hidden::Inner; struct Twin(u64); }
      fn main() {
        use outer::Inner;
        ${types.map((type) => `println!("{} {}", size_of::<${type}>(), align_of::<${type}>());`).join("\n")}
        println!("{:?}", [offset_of!(Free, a), offset_of!(Free, b), offset_of!(Free, c), offset_of!(Free, d)]);
      }`,
  });
  const layout = async (type) => JSON.parse(await project.output(RABI, ["layout", type, "--json"]));
  const found = [];
  for (const type of types) found.push(await layout(type));
  const [free, pointer] = found;
  const offsets = (fields) => fields.toSorted((a, b) => a.name.localeCompare(b.name)).map(({ offset }) => offset);
  expect(
    [...found.map(({ size, align }) => `${size} ${align}`), `[${offsets(free.fields).join(", ")}]`].join("\n"),
  ).toBe(await project.run());
  expect(offsets(free.reprC.fields)).toEqual([0, 8, 16, 20]);
  expect(pointer).toMatchObject({
    tag: { offset: 0, size: 8, niche: true },
    variants: [{ name: "None", tag: "0" }, { tag: null }],
  });
  expect((await layout("hidden::Twin")).size).toBe(1);

  const drawn = await project.output(RABI, ["layout", "Free"]);
  expect(drawn).toContain("With #[repr(C)]: size 24, align 8, 10 bytes of padding");
  expect(drawn).toContain("       1       7  | .......                |  padding");
  expect(await project.fails(["layout", "Twin"])).toMatch(/could mean 2 types[\s\S]*app::outer::hidden::Twin/);
  expect(await project.fails(["layout", "Fere"])).toContain("did you mean `Free`?");
  expect(await project.fails(["layout", "u8) {"], { status: 2 })).toContain("is not a type");
});
