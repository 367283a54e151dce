import { execaSync } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { scanItems } from "../../src/scan/scan-items.js";

const declared = (items) => items.externBlocks.flatMap((block) => block.items);

test("reads extern blocks in all their forms", () => {
  const items = scanItems(String.raw`
    #[link(name = "a", kind = "static", modifiers = "+whole-archive,-bundle")] #[link(name = r"b")]
    unsafe extern "system" {
      pub safe fn r#type(r#in: Map<u8, u8>, #[x] f: extern "C" fn(u8, u8) -> u8, _: u8, ...) -> u8;
      #[link_name = "real\x41"] pub(crate) unsafe static mut S: [u8; 4];
      type Opaque;
    }
    extern { #![link(name = "c")] }`);
  expect(items.externBlocks).toMatchObject([
    {
      abi: "system",
      links: [
        { name: "a", kind: "static", modifiers: ["+whole-archive", "-bundle"] },
        { name: "b", kind: undefined, modifiers: [] },
      ],
      items: [
        { kind: "fn", name: "type", symbol: "type", parameterNames: ["in", "f", "_"], variadic: true },
        { kind: "static", name: "S", symbol: "realA" },
      ],
    },
    { abi: "C", links: [{ name: "c" }], items: [] },
  ]);
});

test("reads definitions, wherever they lie", () => {
  const { definitions } = scanItems(`
    pub fn plain<'a>(mut x: &'a u8, (a, b): (u8, u8)) -> Foo<{ 1 }> where u8: Copy { if !{ true } { fn inner() {} } }
    pub(crate) const unsafe fn typed<T: Fn() -> u8>(t: T) {}
    fn hidden(x: impl Copy) {}
    mod m { #[unsafe(no_mangle)] pub static mut S: bool = 1 < 2; }
    impl X { fn skipped() {} #[export_name = "method"] pub extern fn kept(&self) {} }
    const _: () = { #[no_mangle] extern "C" fn in_const() {} };`);
  expect(definitions).toMatchObject([
    { name: "plain", public: true, abi: "Rust", generic: false, parameterNames: ["x", "_"], nested: false },
    { name: "inner", nested: true },
    { name: "typed", public: false, generic: true, symbol: undefined },
    { name: "hidden", generic: true },
    { name: "S", kind: "static", module: ["m"], symbol: "S" },
    { name: "kept", symbol: "method", abi: "C", nested: true, parameterNames: ["self"] },
    { name: "in_const", symbol: "in_const", nested: true },
  ]);
});

test("flattens use trees", () => {
  const { imports } = scanItems("pub use ::a::{self, b::{c as d, *}, r#fn}; fn f() { use hidden::x; }");
  expect(imports.map(({ path, name }) => [path.join("::"), name])).toEqual([
    ["::a", "a"],
    ["::a::b::c", "d"],
    ["::a::b", undefined],
    ["::a::fn", "fn"],
  ]);
});

test.each(["2015", "2018", "2021", "2024"])("reads what rustc expands, in edition %s", (edition) => {
  const expand = (input) =>
    scanItems(
      execaSync("rustc", ["-", "--crate-type=lib", `--edition=${edition}`, "-Zunpretty=expanded"], {
        input,
        env: { RUSTC_BOOTSTRAP: "1" },
      }).stdout,
    );
  const items = expand(`
    macro_rules! import { ($name:ident) => { #[cfg_attr(all(), link(name = "m"))] unsafe extern "C" {
      #[link_name = concat!("x_", stringify!($name))] fn $name(a: u8); } } }
    #[cfg(any())] import!(absent);
    #[derive(Debug)] struct S;
    mod m { pub fn f() { println!("{}", '{'); import!(present); } }`);
  expect(items.noStd).toBe(false);
  expect(items.externBlocks).toMatchObject([
    { links: [{ name: "m" }], items: [{ symbol: "x_present", module: ["m"], nested: true }] },
  ]);
  expect(expand("#![cfg_attr(all(), no_std)]").noStd).toBe(true);
  expect(expand("#![no_std] extern crate std;").noStd).toBe(false);
});

const DECOY = 'extern "C" { fn decoy(); }';
const NOISE = [
  `// ${DECOY} {\n`,
  `/* /* } */ ${DECOY} */`,
  `const A: &str = r##"${DECOY} "# {"##;`,
  String.raw`const B: &[u8] = b"\"{\\";`,
  String.raw`const C: &CStr = cr"}\";`,
  String.raw`const D: [char; 5] = ['{', '"', '\'', '\u{7d}', '🦀'];`,
  "fn lives<'a>(x: &'a u8) { 'outer: loop { break 'outer } }",
  `macro_rules! m { () => { ${DECOY} } }`,
  `m! { ${DECOY} }`,
  `a::m!(${DECOY});`,
  "struct T<const N: usize = { 1 }>(fn() -> u8);",
];
const WRAPPERS = [
  (text) => `mod m { ${text} }`,
  (text) => `fn f() { let x = g(|| { ${text} }); }`,
  (text) => `const _: () = { ${text} };`,
  (text) => `impl<T> X for Y<T> { fn f() { match 1 { _ => { ${text} } } } }`,
];

test("finds exactly the real declarations, among any noise and at any depth", () => {
  const noise = fc.array(fc.constantFrom(...NOISE), { maxLength: 4 }).map((parts) => parts.join(" "));
  const piece = fc.tuple(noise, fc.array(fc.constantFrom(...WRAPPERS), { maxLength: 4 }));
  const property = fc.property(fc.array(piece), (pieces) => {
    const text = pieces
      .map(([around, wrappers], n) =>
        wrappers.reduce((t, wrap) => wrap(t), `${around} extern { fn f${n}(); } ${around}`),
      )
      .join("\n");
    const found = declared(scanItems(text)).map(({ nameSpan }) => text.slice(nameSpan.start, nameSpan.end));
    expect(found).toEqual(pieces.map((_, n) => `f${n}`));
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

test("takes malformed text, and keeps every span inside it", () => {
  const words = `extern "C" fn static mut use as mod impl pub f # ! [ ] ( ) { } < > ; : :: , " ' r#" /* link no_mangle`;
  const soup = fc.array(fc.constantFrom(...words.split(" ")), { maxLength: 40, size: "max" });
  const property = fc.property(soup, (parts) => {
    const text = parts.join(" ");
    const items = scanItems(text);
    for (const { span } of [...items.definitions, ...items.externBlocks, ...declared(items)]) {
      expect(span.start < span.end && span.end <= text.length).toBe(true);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 3000 });
  expect(scanItems(`fn f() ${"{".repeat(100_000)}`).definitions).toHaveLength(1);
});
