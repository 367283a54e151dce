import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";

const FILES = {
  "rabi.toml": `[crates.app]
      type = "bin"
    sources = ["c/*.c"]
    dependencies = ["codec"]
    [crates.codec]
    [profile.small]
    inherits = "release"
    lto = true
    strip = true`,
  "app/c/table.c": `const char table[70000] = {1};
    static int counts[5000];
    int gains[300] = {2};
    const char never_used[90000] = {3};
    int look_up(int at) { return table[at] + gains[at] + counts[at]++; }`,
  "app/src/main.rs": `extern "C" { fn look_up(at: i32) -> i32; }
    fn main() {
        let at = std::env::args().count();
        println!("{} {}", unsafe { look_up(at as i32) }, codec::decode(at) + codec::picture(at));
    }`,
  "codec/src/lib.rs": `pub static CODES: [u8; 40000] = [5; 40000];
    pub fn decode(at: usize) -> u8 { std::hint::black_box(&CODES)[at] }
    #[inline(never)] pub fn picture(at: usize) -> u8 { std::hint::black_box(include_bytes!("picture.bin"))[at] }`,
  "codec/src/picture.bin": "\0p".repeat(15000),
};

const named = (rows, name) => rows.find((row) => row.name === name);
const sum = (rows, key) => rows.reduce((total, row) => total + row[key], 0);

/** The products of `rabi size`, each with its totals held to those of binutils' `size`. */
async function measured(project, args = [], options = {}) {
  const { products } = JSON.parse(await project.output(RABI, ["size", "--json", ...args], options));
  expect(products.length).toBeGreaterThan(0);
  for (const product of products) {
    const [text, data, bss] = (await project.output("size", [product.file])).match(/\b\d+\b/g).map(Number);
    expect(product).toMatchObject({ text, data, bss, flash: text + data, ram: data + bss });
    for (const rows of [product.sections, product.crates])
      expect([sum(rows, "flash"), sum(rows, "ram")]).toEqual([product.flash, product.ram]);
  }
  return products;
}

function expectOwners({ symbols, files, crates }) {
  const inC = { crate: "app", file: "app/c/table.c" };
  expect(named(symbols, "table")).toMatchObject({ ...inC, flash: 70000, ram: 0, section: ".rodata" });
  expect(named(symbols, "counts")).toMatchObject({ ...inC, flash: 0, ram: 20000 });
  expect(named(symbols, "gains")).toMatchObject({ ...inC, flash: 1200, ram: 1200 });
  expect(named(symbols, "never_used")).toBeUndefined();
  expect(named(symbols, "codec::CODES")).toMatchObject({ crate: "codec", file: null, flash: 40000 });
  expect(named(symbols, "[constants of codec::picture]").flash).toBeGreaterThanOrEqual(30000);
  expect(named(files, "app/c/table.c").ram).toBe(21200);
  expect(Math.round(named(crates, "codec").flash / 10000)).toBe(7);
  expect(named(crates, "std")).toMatchObject({ kind: "standard" });
}

test("a program's bytes are divided among crates, C files and symbols, also after LTO and stripping", async () => {
  const project = new Project(FILES, { folder: "a project" });
  expectOwners((await measured(project))[0]);

  await project.passes(["build", "--profile", "small"]);
  const built = readFileSync(project.path("target/small/app"));
  expectOwners((await measured(project, ["--profile", "small"]))[0]);
  expect(readFileSync(project.path("target/small/app")).equals(built)).toBe(true);
  expect(await project.output("readelf", ["-S", "target/small/app"])).not.toContain(".symtab");

  const again = await project.rabi(["size", "--top", "1"]);
  expect(again.stderr).not.toMatch(/Mapping|Linking/);
  expect(again.stdout).toMatch(/^target\/debug\/app: flash [\d.]+ KiB, RAM [\d.]+ KiB/);
  expect(again.stdout).toMatch(/^ +70000 +0 +app\/c\/table.c +table$/m);
  expect(again.stdout).toMatch(/^ +0 +20000 +app\/c\/table.c +counts$/m);
  expect(again.stdout).not.toContain("codec::CODES");
  expect(await project.fails(["size", "--top", "many"], { status: 2 })).toContain("`--top` cannot be `many`");
});

test.each(["bfd", "gold", "mold"])("the map of the linker %s gives the same owners", async (linker) => {
  const project = new Project(FILES, { env: { RUSTFLAGS: `-Clink-arg=-fuse-ld=${linker}` } });
  expectOwners((await measured(project))[0]);
});

test("C that the linker has optimised keeps its file, and C++ is demangled", async () => {
  const project = new Project({
    "rabi.toml": '[crates.shapes]\ntype = "cdylib"\nsources = ["*.c", "*.cpp"]\ncflags = ["-flto"]',
    "area.c": "static volatile char cache[8000]; int area(int at) { return cache[at]++; }",
    "grid.cpp":
      'namespace grid { volatile int cells[500] = {1}; } extern "C" int cell(int at) { return grid::cells[at]; }',
  });
  const [library] = await measured(project, ["--release"]);
  expect(library.name).toBe("libshapes.so");
  expect(named(library.symbols, "cache")).toMatchObject({ file: "area.c", ram: 8000 });
  expect(named(library.symbols, "grid::cells")).toMatchObject({ file: "grid.cpp", flash: 2000 });
});

test("the API gives the same report, and a library alone is refused", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["*.c"]\n[crates.part]\ntype = "staticlib"\nsources = ["*.c"]',
    "app/main.c": "int main(void) { return 0; }",
    "part/part.c": "int part;",
  });
  const { size } = await import("../../dist/index.js");
  const report = await size({ cwd: project.root, env: { ...process.env, ...project.env } });
  expect(report.products).toEqual(await measured(project));
  expect(await project.fails(["size", "-p", "part"])).toContain("no program or shared library in `part`");
});

test("a link that prints its map is measured too", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["*.c"]\nlink-args = ["-Wl,--print-map"]',
    "main.c": "const char table[5000] = {1};\nint main(int at, char **words) { return table[at]; }",
  });
  const [{ symbols }] = await measured(project);
  expect(named(symbols, "table")).toMatchObject({ file: "main.c", flash: 5000 });
});

test("a raw image has no sizes, but has a bill", async () => {
  const project = new Project({
    "rabi.toml": `[crates.boot]
      type = "bin"
      sources = ["*.c"]
      runtime = "none"
      link-args = ["-Wl,--oformat=binary,-z,norelro"]`,
    "start.c": "void _start(void) { for (;;); }",
  });
  expect(await project.fails(["size"])).toContain("the link of boot writes another format");
  expect(await project.output(RABI, ["sbom"])).toContain('"link inputs"');
});
