import { expect, test } from "vitest";
import { CheckFailure } from "../../src/abi/inspection.js";
import { probeInParts } from "../../src/abi/rust/probe-parts.js";
import { shortName, VOID } from "../../src/abi/types.js";
import { Bench } from "./support.js";

async function signatures(source) {
  const descriptions = await source.describe(source.entries);
  return Object.fromEntries(
    descriptions.map(({ type }, at) => [
      source.entries[at].symbol,
      type.kind === "unknown" ? type.reason : shortName(type).replace(/^(unsafe )?(extern "\w+" )?/, ""),
    ]),
  );
}

const CRATE = `
  #![allow(warnings)]
  use std::os::raw::*;
  pub use self::deep::inner::{Renamed as Alias, self as r#mod};
  mod deep { pub mod inner {
    /// Documented.
    #[repr(C)] #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash, Default)]
    pub struct Renamed { #[doc = "x"] pub a: [u8; super::super::LENGTH] }
    #[repr(C)] pub union Either { pub a: Renamed, pub b: u8 }
  } }
  const fn double(n: usize) -> usize { assert!(n > 0, "positive"); n << 1 }
  struct Sizes; impl Sizes { const BASE: usize = 3; fn unrelated() { println!("x") } }
  const LENGTH: usize = double(Sizes::BASE);
  trait Raw { type Bits; }
  #[repr(transparent)] pub struct Flags(<Flags as Raw>::Bits);
  const _: () = { impl Raw for Flags { type Bits = c_ushort; } };
  #[derive(Default)] #[repr(C)] pub enum Mode { #[default] A }
  thread_local!(static UNRELATED: u8 = 1);
  macro_rules! import { ($name:ident, $t:ty) => { unsafe extern "C" { fn $name(a: $t, b: $crate::Mode); } } }
  import!(by_macro, c_int);
  unsafe extern "C" {
    pub safe fn paths(a: Alias, b: *mut r#mod::Either, c: Flags, d: [u8; LENGTH]);
    #[link_name = "renamed"] fn r#fn<'a>(a: &'a u8, ...) -> &'a u8;
    static mut COUNT: c_long;
  }
  pub fn outer<T>() { type Small = u8; let _ = || { use std::os::raw::c_short as Wide; unsafe extern "C" { fn nested(a: Small, b: Wide); } }; }
  impl Mode {
    #[unsafe(no_mangle)] pub extern "C" fn method(&self, _: Self) { unsafe extern "C" { fn in_method() -> f32; } }
  }
  #[unsafe(no_mangle)] pub extern "C" fn defined((a, _): (u8, u8)) -> u8 { println!("{}", a); a }
  #[unsafe(no_mangle)] static ELIDED: (&str, std::borrow::Cow<str>) = ("", std::borrow::Cow::Borrowed(""));
  #[unsafe(export_name = "TABLE")] static table: [fn() -> String; 1] = [|| format!("{}", 1)];`;

test.each(["2015", "2018", "2021", "2024"])("describes a crate's boundary in edition %s", async (edition) => {
  expect(await signatures(new Bench().rust(CRATE, { edition }))).toEqual({
    by_macro: "fn(i32, Mode)",
    paths: "fn(Renamed, *mut Either, Flags, [u8; 6])",
    renamed: "fn(&u8, ...) -> &u8",
    COUNT: "i64",
    nested: "fn(u8, i16)",
    in_method: "fn() -> f32",
    method: "fn(&Mode, Mode)",
    defined: "fn((u8, u8)) -> u8",
    ELIDED: "(&str, Cow<str>)",
    TABLE: "[fn() -> String; 1]",
  });
});

test("an item that cannot be described does not take the others with it", async () => {
  const source = new Bench().rust(`
    #![no_std]
    macro_rules! hygienic { ($n:ident) => { const N: usize = { let $n = 2usize; let x = (); let _ = x; $n }; } }
    hygienic!(x);
    extern "C" { fn lost(a: *mut [u8; N]); fn kept(a: u8); }`);
  expect(await signatures(source)).toEqual({
    lost: expect.stringContaining("rustc could not describe it"),
    kept: "fn(u8)",
  });
});

test("takes for names the words that only another edition reserves", async () => {
  const source = new Bench().rust('#[repr(C)] struct S { gen: u8 } extern "C" { fn try(async: S, dyn: u8); }', {
    edition: "2015",
    probedAs: "2024",
  });
  expect(await signatures(source)).toEqual({ try: "fn(S, u8)" });
});

test("points into a macro's call: at an argument where it is spelt out, else at what the name was made of", () => {
  const bench = new Bench();
  const made = bench.file("in", 'extern "C" { fn zip_open(); }');
  const source =
    bench.rust(`macro_rules! imports { ($(fn $f:ident($($t:tt)*) -> $r:ty,)*) => { extern "C" { $(fn $f($($t)*) -> $r;)* } } }
imports! { fn first(a: u8, b: u16) -> u32, fn second() -> u8, }
macro_rules! made { ($name:ident) => { include!(${JSON.stringify(made)}); } }
made!(open);`);
  const [first, , third] = source.entries;
  expect(source.locate(first, { parameter: 1 })).toMatchObject({ line: 2, column: 28, length: 6 });
  expect(source.locate(first, "result")).toMatchObject({ line: 2, column: 39, length: 3 });
  expect(source.locate(third)).toMatchObject({ file: expect.stringMatching(/\.rs$/), line: 4, column: 7, length: 4 });
});

test("tells the functions that are declared only for their address", () => {
  const source =
    new Bench().rust(`extern "C" { fn bare(); fn typed(n: u8); fn called(); pub fn open(n: u8); fn unused(); }
    fn a() -> [usize; 4] { unsafe { called() }; [bare as usize, typed as *const u8 as usize, called as usize, open as usize] }
    fn b() -> usize { extern "C" { #[link_name = "inner"] fn called(); } called as ::core::primitive::usize }`);
  expect(Object.fromEntries(source.entries.map(({ symbol, addressOnly }) => [symbol, addressOnly]))).toEqual({
    bare: "bare",
    typed: "typed",
    inner: "bare",
  });
});

/** Enough of `core` for targets whose standard library is not installed. */
const NO_CORE = `
  #![feature(no_core, lang_items)] #![no_core]
  #[lang = "pointee_sized"] pub trait PointeeSized {}
  #[lang = "meta_sized"] pub trait MetaSized: PointeeSized {}
  #[lang = "sized"] pub trait Sized: MetaSized {}
  #[lang = "copy"] pub trait Copy {}
  pub enum Option<T> { None, Some(T) }
  #[repr(C)] pub struct Pair { a: u8, b: f64, next: Option<&'static Pair> }
  #[repr(C)] pub struct Wrapped(f64);
  #[repr(C)] pub enum Data { A(u8), B(u32) }
  extern "C" {
    fn longs(a: i64);
    fn pair(p: &Pair, f: Option<extern "C" fn(usize)>, d: Data, ...);
    fn wrong(f: Option<extern "C" fn(f32)>);
    fn wrapped() -> Wrapped;
  }
  extern "system" { fn system(); }`;
const HEADER = `
  struct pair { unsigned char a; double b; struct pair *next; };
  struct data { int tag; union { unsigned char a; unsigned b; }; };
  void longs(long), pair(const struct pair *, void (*)(__SIZE_TYPE__), struct data, ...), wrong(void (*)(double));
  double wrapped(void);
  void system(void);`;

test.each([
  ["aarch64-unknown-linux-gnu", {}],
  ["aarch64-apple-darwin", {}],
  ["powerpc64-unknown-linux-gnu", {}],
  ["riscv64gc-unknown-linux-gnu", {}],
  ["armv7-unknown-linux-gnueabihf", { longs: "size" }],
  ["wasm32-unknown-unknown", { longs: "size" }],
  ["i686-unknown-linux-gnu", { longs: "size", wrapped: "layout" }],
  ["x86_64-pc-windows-gnu", { longs: "size", wrapped: "layout" }],
  ["x86_64-pc-windows-msvc", { longs: "size", wrapped: "layout" }],
  ["i686-pc-windows-msvc", { longs: "size", wrapped: "layout", system: "convention" }],
])("takes types from the compilers for %s", async (triple, differences) => {
  const bench = new Bench(triple);
  const rust = bench.rust(NO_CORE);
  const [{ type }] = await rust.describe(rust.entries.filter(({ symbol }) => symbol === "pair"));
  expect(type.parameters[2].variants).toMatchObject([
    { name: "A", value: "0" },
    { name: "B", value: "1" },
  ]);
  const c = bench.c(HEADER, { args: [`--target=${triple.replace("64gc", "64")}`] });
  expect(await bench.verdicts(rust, c)).toEqual({
    ...{ longs: "ok", pair: "ok", wrong: "size", wrapped: "ok", system: "ok" },
    ...differences,
  });
});

test("where rustc gives no line to leave out, halving finds the item at fault and spares the rest", async () => {
  const items = Array.from({ length: 100 }, (_, at) => at);
  const probing = (isBad) => {
    const names = [];
    const probe = async (part, name) => {
      names.push(name);
      if (part.some(isBad)) throw new CheckFailure("rustc crashed");
      return part.map(() => VOID);
    };
    return probeInParts(items, "app", probe).then((types) => ({
      failed: items.filter((at) => types[at].failed),
      names,
    }));
  };
  const two = await probing((item) => item === 7 || item === 93);
  expect(two.failed).toEqual([7, 93]);
  expect(new Set(two.names).size).toBe(two.names.length);
  const all = await probing(() => true);
  expect([all.failed.length, all.names.length]).toEqual([100, 7]);
});
