import path from "node:path";
import { execaSync } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { namesInMangled } from "../../src/abi/c/mangled-names.js";
import { showCommand } from "../../src/base/command.js";
import { FileView } from "../../src/base/files/file-view.js";
import { readArchive } from "../../src/binary/archive.js";
import { symbolMatcher } from "../../src/binary/symbols.js";
import { dialectOf } from "../../src/link/dialect.js";
import { parseLinkerOutput } from "../../src/link/errors/linker-output.js";
import { exportList, readExportList } from "../../src/link/export-list.js";
import { requestFromFlag } from "../../src/link/library-request.js";
import { parseLinkLine, withoutStateStack } from "../../src/link/link-line.js";
import { completeVersionScript, globalPatterns, localPatterns } from "../../src/link/version-script.js";
import { splitWords } from "../../src/toolchain/c-compiler.js";
import { fileName, libraryNames, rulesFor } from "../../src/toolchain/platform-rules.js";
import { scratchFolder } from "../support/folder.js";

const SEEDED = { seed: 20261220, numRuns: 300 };
const STYLES = ["elf", "elf-direct", "mingw", "darwin", "msvc", "wasm"];
const symbol = fc.stringMatching(/^[A-Za-z_]\w{0,12}$/);
const library = fc.stringMatching(/^[a-k][\w+-]{0,8}$/);
const folder = fc.stringMatching(/^\/w[\w ,$'é%]{0,8}\/x$/);

test("what a dialect writes is read back as the same library and folder", () => {
  const property = fc.property(fc.constantFrom(...STYLES), library, folder, (style, name, place) => {
    const { wanted, folder } = dialectOf(style);
    const items = parseLinkLine([...folder(place), ...wanted({ name, kind: undefined, verbatim: false })], "/", style);
    expect(items.filter(({ kind }) => kind !== "flag")).toMatchObject([{ folder: place }, { request: { name } }]);
  });
  fc.assert(property, SEEDED);
});

test("a link line keeps every word, and each library has the state that the switches before it set", () => {
  const piece = fc.oneof(
    fc.constantFrom("-Wl,-Bstatic", "-Wl,-Bdynamic", "-Wl,--whole-archive", "-Wl,--no-whole-archive", "-pie", "a.o"),
    library.map((name) => `-l${name}`),
  );
  const property = fc.property(fc.array(piece), (words) => {
    const items = parseLinkLine(words, "/");
    expect(items.flatMap((item) => item.words)).toEqual(words);
    items.forEach((item, at) => {
      if (item.kind !== "library") return;
      const last = (pattern) => words.slice(0, at).findLast((word) => pattern.test(word));
      expect(item.request.kind === "static").toBe(last(/-B/) === "-Wl,-Bstatic");
      expect(item.request.wholeArchive).toBe(last(/whole/) === "-Wl,--whole-archive");
    });
  });
  fc.assert(property, SEEDED);
});

test("every platform's file name for a library means that library", () => {
  const triple = fc.constantFrom(
    "x86_64-unknown-linux-gnu",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-gnu",
    "x86_64-pc-windows-msvc",
  );
  const property = fc.property(triple, library, (triple, name) => {
    const { sharedLibrary, staticLibrary, importLibrary = sharedLibrary } = rulesFor(triple);
    for (const pattern of [sharedLibrary, staticLibrary, importLibrary]) {
      expect(libraryNames(fileName(pattern, name))).toContain(name);
    }
  });
  fc.assert(property, SEEDED);
});

test("an export list reads back in each linker's form", () => {
  const exports = fc.array(fc.record({ name: symbol, data: fc.boolean() }));
  const property = fc.property(fc.constantFrom("elf", "darwin", "mingw", "msvc"), exports, (style, written) => {
    const expected = written.map(({ name, data }) => ({ name, data: data && style.startsWith("m") }));
    expect(readExportList(style, exportList(style, written))).toEqual(expected);
  });
  fc.assert(property, SEEDED);
});

test("a completed version script keeps its lines and its names, and hides the rest", () => {
  const property = fc.property(fc.array(symbol), fc.array(symbol), fc.array(symbol), (first, second, added) => {
    const node = (names) =>
      `{\n  # a comment with a } in it\n  global:\n${names.map((name) => `    ${name};\n`).join("")}}`;
    const script = `V1 ${node(first)};\nV2 ${node(second)} V1;\n`;
    const completed = completeVersionScript(script, { joined: added });
    expect(globalPatterns(completed)).toEqual([...added, ...first, ...second]);
    expect(completed.split("\n")).toHaveLength(script.split("\n").length);
    expect(completeVersionScript(completed, { joined: ["late"] })).toBe(completed);
  });
  fc.assert(property, SEEDED);
});

test("a version script that spares some symbols hides every other", () => {
  const name = fc.stringMatching(/^[ab_][ab_1]{0,3}$/);
  const property = fc.property(fc.array(name), name, (spared, symbol) => {
    const isLocal = symbolMatcher(localPatterns(completeVersionScript("V1 { global: other; };", { spared })));
    expect([...spared.map(isLocal), isLocal(symbol)]).toEqual([...spared.map(() => false), !spared.includes(symbol)]);
  });
  fc.assert(property, SEEDED);
});

test.each([
  ["_ZNK3geo5Shape4areaEv", "geo Shape area"],
  ["_ZN3geo5ShapeD1Ev", "geo Shape"],
  ["_ZTVN3geo5ShapeE", "geo Shape"],
  ["_ZThn8_N5Shape4drawEv", "Shape draw"],
  ["_Z4area5Shape", "area"],
  ["_ZplRK5ShapeS1_", "Shape"],
  ["_ZNSt6vectorIiSaIiEED2Ev", ""],
  ["?area@Shape@geo@@QEBAHXZ", "geo Shape area"],
  ["??0Shape@geo@@QEAA@XZ", "geo Shape"],
  ["plain", ""],
])("%s starts with the names %j", (symbol, names) => {
  expect(namesInMangled(symbol).join(" ")).toBe(names);
});

test("words survive quoting", () => {
  const words = fc.array(fc.string({ minLength: 1 }));
  fc.assert(
    fc.property(words, (given) => void expect(splitWords(showCommand(given))).toEqual(given)),
    SEEDED,
  );
});

test("a build script's library is read in all of rustc's forms", () => {
  expect(requestFromFlag("z")).toMatchObject({ name: "z", kind: undefined });
  expect(requestFromFlag("static:+whole-archive,+verbatim,-bundle=a.lib:b.a")).toEqual({
    name: "b.a",
    bundle: false,
    replaces: "a.lib",
    kind: "static",
    verbatim: true,
    wholeArchive: true,
    asNeeded: true,
  });
});

test("any line of a linker's is understood or passed on", () => {
  const property = fc.property(fc.array(fc.stringMatching(/^ld: [\w :'`-]{1,30}$/)), symbol, (noise, name) => {
    const said = parseLinkerOutput(
      [...noise, `ld.lld: error: undefined symbol: ${name}`, ">>> referenced by a.c:3"].join("\n"),
    );
    expect(said).toMatchObject({ rest: noise, undefinedSymbols: [{ name, places: ["a.c:3"] }] });
  });
  fc.assert(property, SEEDED);
});

test.each([
  ["x86_64-linux-gnu", "gnu"],
  ["arm64-apple-macos", "darwin"],
  ["i686-pc-windows-gnu", "gnu"],
  ["wasm32", "gnu"],
])("an archive for %s gives its members and their C names", (target, format) => {
  const long = "a_name_longer_than_the_field_for_it";
  const cwd = scratchFolder({
    "a.c": "int first, _second = 1; static int unseen;",
    [`${long}.c`]: "int third(void) { return 3; }",
  });
  execaSync("clang", [`--target=${target}`, "-c", "a.c", `${long}.c`], { cwd });
  execaSync("llvm-ar", [`--format=${format}`, "rcs", "lib.a", "a.o", `${long}.o`], { cwd });
  const members = readArchive(new FileView(), path.join(cwd, "lib.a")).map(({ name, symbols }) => [
    name,
    symbols.sort(),
  ]);
  expect(members).toEqual([
    ["a.o", ["_second", "first"]],
    [`${long}.o`, ["third"]],
  ]);
  expect(readArchive(new FileView(), path.join(cwd, "a.c"))).toEqual([]);
});

test("a line means the same without a stack of states", () => {
  const option = fc.constantFrom(
    "-Bstatic",
    "-Bdynamic",
    "--whole-archive",
    "--no-as-needed",
    "--push-state",
    "--pop-state",
  );
  const word = fc.oneof(
    fc.constant("-lx"),
    fc.array(option, { minLength: 1, maxLength: 3 }).map((some) => `-Wl,${some}`),
  );
  const requests = (words) => parseLinkLine(words, "/").flatMap(({ request }) => request ?? []);
  const property = fc.property(fc.array(word), (words) => {
    expect(requests(withoutStateStack(words))).toEqual(requests(words));
    expect(withoutStateStack(words).join()).not.toContain("-state");
  });
  fc.assert(property, { seed: 25 });
});
