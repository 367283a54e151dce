import path from "node:path";
import { execaSync } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { summariseLinkInput } from "../../src/binary/link-summary.js";
import { parseLinkLine } from "../../src/link/link-line.js";
import { thinFlags } from "../../src/link/thin/flags.js";
import { stayingIn } from "../../src/link/thin/split.js";
import { scratchFolder } from "../support/folder.js";

const NAMES = ["a", "b", "c", "d", "e", "f", "g", "h"];
const names = fc.uniqueArray(fc.constantFrom(...NAMES), { maxLength: 2 });
const summary = fc.tuple(names, names, fc.nat(9), fc.nat(9)).map(([defined, needed, section, weak]) => ({
  isShared: false,
  defines: new Map(defined.map((name) => [name, "function"])),
  needs: new Map(needed.filter((name) => !defined.includes(name)).map((name) => [name, { isWeak: weak === 0 }])),
  specialSections: new Set(section === 0 ? [".init_array"] : []),
}));

test("whatever moves needs nothing of the program, and shares no name with it", () => {
  let moved = 0;
  const crate = fc.record({ summary, isOnLine: fc.boolean(), used: fc.nat(20) });
  const property = fc.property(fc.array(crate, { maxLength: 5 }), summary, summary, (crates, own, libc) => {
    const candidates = crates.map((one, at) => ({ ...one, name: `${at}`, uses: one.used < at ? [`${one.used}`] : [] }));
    const [others, runtime] = [own, libc].map((one) => [{ name: "other", summary: one }]);
    const staying = stayingIn({ candidates, others, runtime, hasRunPath: false });
    const library = candidates.filter((one) => !staying.has(one));
    const program = [...others, ...[...staying.keys()].filter(({ isOnLine }) => isOnLine)];
    const definers = (inputs, name) => inputs.filter((one) => one.summary.defines.has(name));
    moved += library.length;
    for (const one of library) {
      expect(one.summary.specialSections.size).toBe(0);
      for (const name of one.uses) expect(library.map((other) => other.name)).toContain(name);
      for (const name of one.summary.defines.keys())
        expect(definers([...library, ...program, ...runtime], name)).toEqual([one]);
      for (const [name, { isWeak }] of one.summary.needs) {
        expect(definers(program, name)).toEqual([]);
        if (!isWeak) expect(definers([...library, ...runtime], name)).toHaveLength(1);
        // A crate that rustc did not load must not come to serve one that it did.
        if (one.isOnLine) expect(definers(library, name).filter(({ isOnLine }) => !isOnLine)).toEqual([]);
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(moved).toBeGreaterThan(500);
});

test("an object's names and sections are read as the compiler wrote them", () => {
  const file = path.join(scratchFolder(), "one.o");
  const input = `int maybe(void) __attribute__((weak)), near(void) __attribute__((visibility("hidden")));
    int count = 1; __thread int own; static int quiet; int listed __attribute__((section("list")));
    int _ZN4demo4item17h0123456789abcdefE(void) { return quiet; }
    int both(void) { return maybe() + near(); }`;
  execaSync("cc", ["-fPIC", "-ffunction-sections", "-c", "-x", "c", "-", "-o", file], { input });
  const { defines, needs, specialSections } = summariseLinkInput(file);
  expect(Object.fromEntries(defines)).toEqual({ count: "data", own: "other", listed: "data", both: "function" });
  expect([needs.get("maybe"), needs.get("near"), [...specialSections]]).toEqual([
    { isWeak: true, isHidden: false, isFromC: true },
    { isWeak: false, isHidden: true, isFromC: true },
    ["list"],
  ]);
  expect(summariseLinkInput(import.meta.filename)).toBeUndefined();
});

test.each([
  [
    "-pie -Wl,-z,relro,-z,now -Xlinker -z -Xlinker muldefs -lz",
    { shared: ["-Wl,-z,relro", "-Wl,-z,now"], hasRunPath: false },
  ],
  ["-pie -B /tools -Wl,-Bstatic,-rpath,$ORIGIN", { shared: ["-B", "/tools"], hasRunPath: true }],
  ["-pie -Wl,--as-needed,--wrap=malloc", "its link has `--wrap=malloc`"],
  ["-pie -T memory.ld", "its link has `-T memory.ld`"],
  ["-pie -Wl,--version-script=list", "its link has `--version-script=list`"],
  ["-m64", "it is not position-independent"],
])("the flags %s", (line, expected) => expect(thinFlags(parseLinkLine(line.split(" "), "/"))).toEqual(expected));
