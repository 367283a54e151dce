import { expect, test } from "vitest";
import { scanItems } from "../../src/scan/scan-items.js";

const loadsIn = (text) => scanItems(`use libloading::*;\n${text}`).loads;
const typesIn = (text) =>
  (loadsIn(text)?.items ?? []).map(({ symbol, type }) => `${symbol}: ${type?.replaceAll(" ", "") ?? "?"}`);
const F = 'extern "C" fn(u8)';
const f = 'extern"C"fn(u8)';

test.each([
  [
    "a field that a variable of its name fills",
    `struct T { lib: Library, a: Result<${F}, Error> }
     fn new(lib: Library) -> T { let a = lib.get(b"a\\0").map(|s| *s); T { lib, a } }`,
    [`a: ${f}`],
  ],
  [
    "a field of another name, through two variables",
    `struct T { make: ${F} }
     impl T { fn load(f: L) -> Self { Self { make: { let n = c"vkMake"; let v = f(n); transmute(v) } } } }`,
    [`vkMake: ${f}`],
  ],
  [
    "a field that is assigned",
    `struct T { a: Option<${F}> }
     fn a(l: &mut L) { let s = l.library.get("a".as_bytes()).ok(); l.table.a = match s { Some(s) => *s, None => None }; }`,
    [`a: ${f}`],
  ],
  [
    "a field and the typed lookup that fills it, once",
    `struct T<'a> { a: Symbol<'a, ${F}>, v: Symbol<'a, &'a u8> }
     fn new() -> T { T { a: transmute(lib.get::<${F}>(b"a")?), v: lib.get(b"v").expect("missing") } }`,
    [`a: ${f}`, "v: &'staticu8"],
  ],
  ["a static", `static mut A: Option<${F}> = None; fn init() { A = transmute(dlsym(h, c"a".as_ptr())); }`, [`a: ${f}`]],
  ["a typed lookup", `const N: &[u8] = b"a"; fn run() { x.get::<${F}>(N)?(1); }`, [`a: ${f}`]],
  [
    "a typed variable, behind an alias",
    `type A = ${F}; fn run() { let lib = Library::new("z")?; let a: Symbol<A> = lib.get(b"a")?; }`,
    ["a: A"],
  ],
  ["a function's result", `fn a(lib: &Library) -> Symbol<${F}> { lib.get(b"a").unwrap() }`, [`a: ${f}`]],
  ["a lookup whose type is inferred", 'fn run() { call(lib.get(b"a")?) }', ["a: ?"]],
  ["a computed name", `fn run(name: &[u8]) { lib.get::<${F}>(name); }`, ["(computed name): ?"]],
  [
    "a table's field that is filled unseen",
    `struct T { a: ${F}, b: ${F} } fn new() -> T { T { a: load("a"), b: other() } }`,
    [`a: ${f}`, "b: ?"],
  ],
])("finds %s", (_, text, expected) => {
  expect(typesIn(text)).toEqual(expected);
});

test.each([
  [
    "callbacks that `Debug` names",
    `struct T { read: ${F} } fn fmt(t: T) { f.field("read", &t.read); T { read: mine } }`,
  ],
  ["a map's entry", 'fn run() { let n: u8 = map.get(b"a"); let t: String = settings.get::<String>("b"); }'],
  ["a question whether a symbol is there", 'fn has() -> bool { lib.get::<extern fn()>(b"a").is_ok() }'],
  ["a macro's definition", `macro_rules! m { ($n:expr) => { lib.get::<${F}>($n) } }`],
  ["a generic helper", "fn get<T>(name: *const u8) -> T { transmute_copy(&dlsym(h, name)) }"],
  ["what a loaded function returns", 'struct T { n: u8 } fn run() { let g = other(b"a"); T { n: g() }; }'],
])("takes no load from %s", (_, text) => {
  expect(typesIn(text)).toEqual([]);
});

test("finds the libraries that a crate names", () => {
  const names = `["libz.so.1", "plug-ins/liba-*.so", "b.dll", "not a libc.so", "x.sock"]; library_filename("c"); format_args!("{0}d{1}", DLL_PREFIX, DLL_SUFFIX)`;
  expect(loadsIn(`fn run() { ${names}; lib.get::<${F}>(b"a"); }`)).toMatchObject({
    libraries: ["libz.so.1", "plug-ins/liba-*.so", "b.dll", "c", "d"],
    looksInProcess: false,
  });
});

test("any cut of a loading crate is scanned without a failure", () => {
  const text = `use libloading; type A = A; struct T<'a> { a: Symbol<'a, A>, #[x] pub(crate) b: ${F} } static S: B<${F}> = B::new("s");
    fn f() -> Option<${F}> { let Ok(a) = lib.get::<A>(b"a") else { t.b = a; }; if let Some(b) = g(a) { T { a, b: h("b") } } }`;
  for (let end = 0; end <= text.length; end++) expect(() => scanItems(text.slice(0, end))).not.toThrow();
});
