import { expect, test } from "vitest";
import { markersInMacros } from "../../src/scan/macro-markers.js";

test.each([
  ['#[macro_export] macro_rules! m { ($n:ident) => { unsafe extern "C" { fn $n(); } } }', false, ["externBlock"]],
  ["#[macro_export] #[doc(hidden)] macro_rules! m ( ($abi:literal) => { extern $abi {} } );", false, ["externBlock"]],
  ['#[macro_export] macro_rules! m { () => { #[no_mangle] extern "C" fn f() {} } }', false, ["unmangled"]],
  ['#[macro_export] macro_rules! m { () => {} } extern "C" { fn own(); }', false, []],
  ["fn m() { quote! { extern #abi { #items } } }", true, ["externBlock"]],
  ['fn m() { "extern \\"C\\" { fn f(); }".parse() }', true, ["externBlock"]],
  ["extern crate proc_macro; // extern {}", true, []],
])("what the macros of %s could write", (text, isProcMacro, markers) => {
  expect(markersInMacros(text, isProcMacro)).toEqual(markers);
});
