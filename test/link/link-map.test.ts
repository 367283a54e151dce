import fc from "fast-check";
import { expect, test } from "vitest";
import { symbolOfSection } from "../../src/binary/demangle.js";
import { versionInBuildMetadata, versionInHeader } from "../../src/contents/sbom/bundled-version.js";
import { projectNames } from "../../src/contents/sbom/library-names.js";
import { parseLinkMap } from "../../src/link/map/link-map.js";
import { regionsIn } from "../../src/link/map/memory-regions.js";
import { evaluate } from "../../src/link/map/script-expression.js";

const RUNS = { seed: 31, numRuns: 200 };

const input = fc.record({
  file: fc.stringMatching(/^[a-z][a-z (/]{0,12}\.[ao]$/),
  member: fc.option(fc.stringMatching(/^[a-z-]{1,8}\.o$/), { nil: undefined }),
  section: fc.stringMatching(/^\.text\.[\w$]{1,30}$/),
  address: fc.nat(2 ** 31),
  size: fc.nat(2 ** 20),
});
const source = ({ file, member }) => (member ? `${file}(${member})` : file);
const hex = (value, width) => value.toString(16).padStart(width);

const WRITERS = {
  lld: (inputs) => [
    "     VMA      LMA     Size Align Out     In      Symbol",
    "      10       20       30     4 .text",
    ...inputs.map(
      (one) =>
        `${hex(one.address, 8)} ${hex(one.address, 8)} ${hex(one.size, 8)}     4         ${source(one)}:(${one.section})`,
    ),
  ],
  "GNU ld": (inputs) => [
    "Linker script and memory map",
    ".text           0x00000010       0x30 load address 0x00000020",
    " *(.text .text.*)",
    ...inputs.flatMap((one) => [
      ` ${one.section.length > 13 ? `${one.section}\n${" ".repeat(15)}` : one.section.padEnd(14)} 0x${hex(one.address, 0)} 0x${hex(one.size, 0)} ${source(one)}`,
      " *fill*         0x00000012        0x2 ",
    ]),
  ],
};

test.each(Object.keys(WRITERS))("a map of %s is read back, whatever its names hold", (linker) => {
  const property = fc.property(fc.array(input), fc.constantFrom("\n", "\r\n"), (inputs, ending) => {
    const sections = parseLinkMap(WRITERS[linker](inputs).join("\n").replaceAll("\n", ending));
    expect(sections).toMatchObject([{ name: ".text", address: 16, loadAddress: 32, size: 48, inputs }]);
  });
  fc.assert(property, RUNS);
});

test("a script's arithmetic is JavaScript's, and nonsense has no value", () => {
  const { expression } = fc.letrec((self) => ({
    expression: fc.oneof(
      { maxDepth: 3 },
      fc.nat(9).map(String),
      fc.tuple(self("expression"), fc.constantFrom(..."+-*&|"), self("expression")).map((parts) => parts.join(" ")),
      self("expression").map((inner) => `(${inner})`),
    ),
  }));
  fc.assert(
    fc.property(expression, (text) => evaluate(text, new Map()) === new Function(`return ${text}`)()),
    RUNS,
  );
  const circle = new Map(Object.entries({ a: "b", b: "a" }));
  for (const text of ["", "1 +", "(1", "1 2", "1 / 0", "a", "c", "SIZEOF(.text)", "MAX(1)"])
    expect(evaluate(text, circle), text).toBeUndefined();
});

test("regions are read in each spelling, from symbols and from each other", () => {
  const text = `PROVIDE(boot = 4K);
    stack = DEFINED(stack) ? stack : 0x400;
    MEMORY {
      ROM (rx) : org = 0x100 + boot, len = 1M - boot
      RAM(!x): o = ORIGIN(ROM) + LENGTH(ROM) l = MAX(2k, stack),
      LATE : ORIGIN = 0, LENGTH = SIZEOF(.text)
      INCLUDE more.ld
    }`;
  const more = { file: "/more.ld", text: "CCM : ORIGIN = 1 << 28, LENGTH = ALIGN(stack + 1, 8)" };
  expect(regionsIn([{ file: "/main.ld", text }, more])).toMatchObject([
    { name: "ROM", origin: 0x1100, length: 0xff000, position: { line: 4, column: 7 } },
    { name: "RAM", origin: 0x100100, length: 2048 },
    { name: "CCM", origin: 2 ** 28, length: 0x408, position: { file: "/more.ld" } },
  ]);
});

test("a section is named after a symbol, or after none", () => {
  const named = [".text.unlikely.go", ".data.rel.ro.go", ".ARM.exidx.text.go", ".rodata..Lswitch.table.go", ".tbss.go"];
  expect(named.map(symbolOfSection)).toEqual(named.map(() => "go"));
  const unnamed = [
    ".text",
    ".text.startup",
    ".rodata.str1.1",
    ".data.rel.ro",
    ".data.rel",
    ".rodata..Lanon.1",
    ".rodata.anon.1",
  ];
  expect(unnamed.filter(symbolOfSection)).toEqual([]);
});

test.each([
  ["libz.a", '#define ZLIB_VERSION "1.3.1"', "1.3.1"],
  ["libsqlite3.a", '#  define SQLITE_VERSION  "3.46.0" /* now */', "3.46.0"],
  [
    "liblua5.4.a",
    '#define LUA_VERSION_MAJOR\t"5"\n#define LUA_VERSION_MINOR\t"4"\n#define LUA_VERSION_RELEASE "8"',
    "5.4.8",
  ],
  ["libpcre2_static.a", "#define PCRE2_MAJOR 10\n#define PCRE2_MINOR 46", "10.46"],
  ["libwrapper.a", '#define ZLIB_VERSION "1.3.1"', undefined],
  ["libmi.a", "#define MI_VERSION 224", undefined],
])("the headers of %s give its version", (file, text, version) => {
  expect(versionInHeader(text, "a.h", projectNames(file))?.version).toBe(version);
});

test.each([
  ["zstd-sys", "2.0.16+zstd.1.5.7", "libzstd.a", false, "1.5.7"],
  ["zstd-sys", "2.0.16+zstd.1.5.7", "libshim.a", true, undefined],
  ["libgit2-sys", "0.18.2+1.9.1", "libgit2.a", false, "1.9.1"],
  ["libgit2-sys", "0.18.2+1.9.1", "libhttp_parser.a", false, undefined],
  ["libz-sys", "1.1.22", "libz.a", true, undefined],
])("the crate %s %s may give the version of %s", (name, version, file, isOnly, expected) => {
  expect(versionInBuildMetadata({ name, version }, projectNames(file), isOnly)?.version).toBe(expected);
});
