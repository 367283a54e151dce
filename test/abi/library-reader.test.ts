import { readFileSync } from "node:fs";
import { execaSync } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { librarySource } from "../../src/abi/library-source.js";
import { FormatError } from "../../src/binary/cursor.js";
import { readDwarf } from "../../src/binary/dwarf/reader.js";
import { Bench } from "./support.js";

const C = `enum mode { LOW = -2, HIGH = 200 };
struct item { char tag; unsigned low : 3, high : 7; short grid[2][3]; enum mode mode; struct item *next; };
extern const int table[];
const int table[3] = { 1 };
int small(int n) { return n; }
float visit(struct item *item, int unused, ...) { return small(item->low); }`;

function archive(bench, [program, ...args]) {
  const source = bench.file("c", C);
  execaSync(program, [...args, "-c", source, "-o", `${source}.o`]);
  execaSync("llvm-ar", ["rcs", `${source}.a`, `${source}.o`]);
  return source;
}

async function described(bench, file, symbolPrefix = "") {
  const source = await librarySource(bench.context, { file, name: "libitem", symbolPrefix });
  const entries = ["small", "table", "visit"].map((name) => source.entries.find(({ symbol }) => symbol === name));
  return { source, entries, types: (await source.describe(entries)).map(({ type }) => type) };
}

test.each([
  "gcc -gdwarf-2",
  "gcc -gdwarf-4 -O2",
  "gcc -gdwarf-5 -O2 -gz=zlib",
  "gcc -gdwarf-4 -gdwarf64 -fdebug-types-section",
  "gcc -gdwarf-5 -fdebug-types-section",
  "clang -gdwarf-5 -gdwarf64",
  "clang -gdwarf-4",
  "clang -gdwarf-5 -O2",
  "clang -g --target=thumbv7m-none-eabi",
  "clang -g --target=powerpc-unknown-linux-gnu",
  "clang -gdwarf-4 --target=riscv32-unknown-elf",
  "clang -gdwarf-5 --target=aarch64-linux-gnu",
  "clang -g --target=arm64-apple-macos11",
  "clang -g --target=x86_64-w64-mingw32",
  "clang -g --target=i686-w64-mingw32",
  "clang -g --target=wasm32",
])("reads an archive made by %s", async (command) => {
  const bench = new Bench();
  const file = archive(bench, command.split(" "));
  const { source, entries, types } = await described(bench, `${file}.a`, /apple|i686/.test(command) ? "_" : "");
  expect(types.map(({ name }) => name.replace("const const", "const"))).toEqual([
    "int (int)",
    "const int[3]",
    "float (struct item *, int, ...)",
  ]);
  const item = types[2].parameters[0].target;
  const [, low, high, grid, mode, next] = item.fields;
  const start = command.includes("mingw") ? 4 : 1;
  expect([low, high]).toMatchObject([
    { offset: start, bits: { start: 0, width: 3 } },
    { offset: start, bits: { start: 3, width: 7 } },
  ]);
  expect(grid.type).toMatchObject({ size: 12, count: 2, element: { count: 3 } });
  expect(mode.type.values.map(({ value }) => value)).toEqual(["-2", "200"]);
  expect(next.type.target).toBe(item);
  expect(source.locate(entries[2], { parameter: 1 })).toEqual({ file, line: 6, column: 32, length: 10 });
});

test.each(["gcc", "gcc -g1", "clang -gline-tables-only -O2", "clang -g -gsplit-dwarf", "clang -g -flto"])(
  "claims to know nothing of an archive made by %s",
  async (command) => {
    const bench = new Bench();
    const { types } = await described(bench, `${archive(bench, command.split(" "))}.a`);
    expect(types).toEqual(
      Array(3).fill(expect.objectContaining({ reason: expect.stringMatching(/debug information/) })),
    );
  },
);

test("damaged debug information is read or refused, and nothing else", () => {
  const object = readFileSync(`${archive(new Bench(), ["clang", "-gdwarf-5"])}.o`);
  const damage = fc.array(fc.tuple(fc.nat(object.length - 1), fc.nat(255)), { minLength: 1, maxLength: 8 });
  const property = fc.property(damage, (changes) => {
    const bytes = Buffer.from(object);
    for (const [at, byte] of changes) bytes[at] = byte;
    try {
      readDwarf(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(FormatError);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 1000 });
});
