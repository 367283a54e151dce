import fc from "fast-check";
import { expect, test } from "vitest";
import { copyEnvironment, mergeEnvironments } from "../../src/base/environment.js";
import { coverageTable } from "../../src/coverage/table.js";
import { parseDependencyInfo } from "../../src/link/dependency-info.js";
import { parseLinkerOutput } from "../../src/link/errors/linker-output.js";
import { scriptInputs } from "../../src/link/linker-script.js";
import { runtimeFlagsIn } from "../../src/toolchain/runtime-flags.js";
import { codegenOption } from "../../src/toolchain/rustflags.js";

const SEEDED = { seed: 15, numRuns: 200 };

test("a linker script gives back its inputs, however it is laid out", () => {
  const name = fc.oneof(
    fc.stringMatching(/^(-l)?[a-z][\w./+-]{0,12}$/),
    fc.stringMatching(/^[a-z][a-z (),]{0,8}\.so$/),
  );
  const entry = fc.record({
    name,
    asNeeded: fc.boolean(),
    gap: fc.constantFrom(" ", ", ", "\r\n", " /* INPUT(no) */ "),
  });
  const written = ({ name, asNeeded, gap }) => {
    const word = /[ (),]/.test(name) ? `"${name}"` : name;
    return (asNeeded ? `AS_NEEDED(${word})` : word) + gap;
  };
  fc.assert(
    fc.property(
      fc.array(entry, { minLength: 1 }),
      fc.constantFrom("INPUT(", "OUTPUT_FORMAT(a, b)\nGROUP ( "),
      (entries, start) => {
        expect(scriptInputs(`${start}${entries.map(written).join("")})`)).toEqual(entries.map(({ name }) => name));
      },
    ),
    SEEDED,
  );
});

test.each(["", "INPUT(a", "INPUT(a) x = 1;", "SEARCH_DIR(lib) INPUT(a)", "INPUT(a))", "plain text"])(
  "`%s` is left to the linker",
  (script) => {
    expect(scriptInputs(script)).toBeUndefined();
  },
);

test("Apple's list of what a link read is parsed, also when it is cut short", () => {
  const record = fc.tuple(
    fc.constantFrom(0x00, 0x10, 0x11, 0x40),
    fc.string({ unit: "grapheme" }).filter((text) => !text.includes("\0")),
  );
  fc.assert(
    fc.property(fc.array(record), (records) => {
      const bytes = Buffer.concat([
        ...records.map(([kind, text]) => Buffer.from([kind, ...Buffer.from(`${text}\0`)])),
        Buffer.from("\x10/cut"),
      ]);
      const of = (wanted) => records.filter(([kind]) => kind === wanted).map(([, text]) => text);
      expect(parseDependencyInfo(bytes)).toEqual({ files: of(0x10), lookups: of(0x11) });
    }),
    SEEDED,
  );
});

test("the complaints of Apple's linker are read", () => {
  const output = `Undefined symbols for architecture arm64:
  "_beep", referenced from:
      _main in libapp.a[2](main.o)
ld: symbol(s) not found for architecture arm64
duplicate symbol '_twice' in:
    /work/a.o
    /work/b.o
ld: 1 duplicate symbols
ld: library 'zip' not found
ld: framework not found Sound`;
  expect(parseLinkerOutput(output)).toEqual({
    undefinedSymbols: [{ name: "_beep", places: ["libapp.a[2](main.o)"] }],
    duplicates: [{ name: "_twice", places: ["/work/a.o", "/work/b.o"] }],
    missingLibraries: ["zip", "Sound"],
    rest: [],
  });
});

test.each([
  ["-O2 -fopenmp -fopenmp-simd -flto=auto -fprofile-use", "-fopenmp -flto=auto"],
  ["-flto --coverage -fno-lto", "--coverage"],
  ["-fno-lto -flto", "-flto"],
  [
    "-fsanitize=undefined -fno-sanitize=vptr -fsanitize-trap=all",
    "-fsanitize=undefined -fno-sanitize=vptr -fsanitize-trap=all",
  ],
  ["-fno-sanitize=all", ""],
])("of `%s` the link needs `%s`", (flags, needed) => {
  expect(runtimeFlagsIn(flags.split(" ")).join(" ")).toBe(needed);
});

test.each([
  ["-Csplit-debuginfo=off -C split_debuginfo=packed", "packed"],
  ["--codegen=split-debuginfo=a --codegen split-debuginfo", ""],
  ["--cfg split-debuginfo=packed", undefined],
])("`%s` sets the option to `%s`", (flags, value) => {
  expect(codegenOption(flags.split(" "), "split-debuginfo")).toBe(value);
});

test("variables have no case on Windows, and only there", () => {
  expect(copyEnvironment({ Path: "a" }, "win32").PATH).toBe("a");
  expect(copyEnvironment({ Path: "a" }, "linux").PATH).toBeUndefined();
  const layers = [
    { Path: "a", rabi_remote_token: "secret" },
    { PATH: "b", RABI_REMOTE_TOKEN: undefined },
  ];
  expect({ ...mergeEnvironments(layers, "win32") }).toStrictEqual({ PATH: "b", RABI_REMOTE_TOKEN: undefined });
  expect(mergeEnvironments(layers, "win32").path).toBe("b");
  expect(mergeEnvironments(layers, "linux")).toMatchObject({ Path: "a", PATH: "b" });
});

test("the coverage table adds up, and never rounds up to a whole", () => {
  const file = (name, covered, count) => ({
    file: `/w/${name}`,
    lines: { covered, count },
    functions: { covered: 0, count: 0 },
    regions: { covered: 1, count: 2 },
  });
  const rows = coverageTable([file("a.c", 9998, 9999), file("b.rs", 1, 1)], "/w").split("\n");
  expect(rows.slice(1, 4).map((row) => row.split(/ +/).join(" "))).toEqual([
    "a.c 9998/9999 99.9% 0/0 - 1/2 50.0%",
    "b.rs 1/1 100.0% 0/0 - 1/2 50.0%",
    "Total 9999/10000 99.9% 0/0 - 2/4 50.0%",
  ]);
});
