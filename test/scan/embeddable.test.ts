import fc from "fast-check";
import { expect, test } from "vitest";
import { embeddableIn } from "../../src/scan/embeddable.js";

const hidesEdit = (text) => embeddableIn(text.replace("$", "1")).digest === embeddableIn(text.replace("$", "2")).digest;

const HIDDEN = [
  "fn f() -> u8 { $ }",
  "pub(crate) unsafe extern \"C\" fn f<'a, 'b: 'a>(x: &'a u8) -> [u8; { 1 }] { [$] }",
  "#[inline(never)] pub fn f() -> Vec<Box<dyn Fn() -> u8>> where u8: Copy { fn g<T>() { $; } vec![] }",
  "mod m { impl<'a> Tr<u8> for S<'a> { type A = u8; const C: S = S { a: 1 }; fn f(&self) { $; } } }",
  "const B: bool = 1 < 2; use a::{b, c}; fn f() { $; }",
];
const EMBEDDED = [
  "fn f<T>() { $; }",
  "fn f<'a, const N: usize>() { $; }",
  "fn f(x: &impl Copy) { $; }",
  "fn f() -> impl Copy { $ }",
  "#[inline] fn f() { $; }",
  "fn f() { #![inline] $; }",
  "pub const unsafe fn f() { $; }",
  "pub async fn f() { $; }",
  "impl<T> S<T> { fn f() { $; } }",
  "trait T { fn f() { $; } }",
  "fn f() { impl S { const C: u8 = $; } }",
  "fn f() { #[macro_export] macro_rules! m { () => { $ } } }",
  "macro_rules! m { () => { fn f() { $; } } }",
  "const C: u8 = { const fn f() -> u8 { $ } f() };",
  "static S: fn() -> u8 = || { $ };",
  "fn f() -> [u8; { $ }] { todo() }",
  "fn f() -> A<{ $ }> { todo() }",
  "fn f() { const _: () = { #[rustc_std_internal_symbol] fn __rust_alloc() { $; } }; }",
  "enum E { A = $ }",
];

test.each(HIDDEN)("no other crate sees an edit in %s", (text) => expect(hidesEdit(text)).toBe(true));
test.each(EMBEDDED)("other crates may embed an edit in %s", (text) => expect(hidesEdit(text)).toBe(false));

test("an item is judged alike among any others", () => {
  const item = fc.constantFrom(...HIDDEN, ...EMBEDDED);
  const others = fc.array(item).map((items) => items.join("\n").replaceAll("$", "0"));
  const property = fc.property(others, item, others, (before, edited, after) => {
    expect(hidesEdit(`${before}\n${edited}\n${after}`)).toBe(HIDDEN.includes(edited));
  });
  fc.assert(property, { seed: 19 });
});

test("a crate whose objects act without being called is never relinked", () => {
  expect(embeddableIn('#[unsafe(link_section = ".init_array")] static S: u8 = 0;').obstacle).toContain("link_section");
  expect(embeddableIn("fn f(used: u8) -> u8 { used }").obstacle).toBeUndefined();
});
