import fc from "fast-check";
import toml from "toml";
import { expect, test } from "vitest";
import { showCommand } from "../../src/base/command.js";
import { manifestText } from "../../src/scaffold/c/manifest/text.js";
import { variablesIn } from "../../src/scaffold/c/old-build/automake.js";
import { callsIn } from "../../src/scaffold/c/old-build/cmake.js";
import { shellWords } from "../../src/scaffold/c/old-build/commands.js";
import { outlineOf } from "../../src/scaffold/c/source-text.js";

const SEEDED = { seed: 27, numRuns: 300 };
const awkward = fc.string({ unit: fc.constantFrom(..."a é\"'\\$()[]#=;{}\n\t\x7f"), maxLength: 8 });
const words = fc.array(awkward, { maxLength: 5 });

test("a command gives back its words, however they are quoted", () => {
  const spellings = [
    showCommand,
    (some) => some.map((word) => `"${word.replace(/[$"\\]/g, "\\$&")}"`).join(" "),
    (some) => some.map((word) => word.replace(/./gs, "\\$&") || "''").join("  "),
  ];
  fc.assert(
    fc.property(words, (some) => {
      for (const spell of spellings) expect(shellWords(spell(some))).toEqual(some);
    }),
    SEEDED,
  );
});

test("a call in a CMake script gives back its arguments, quoted or in brackets", () => {
  fc.assert(
    fc.property(words, (some) => {
      const quoted = some.map((word) => `"${word.replace(/[$"\\]/g, "\\$&")}"`).join(" ");
      const bracketed = some.map((word) => `[=========[${word}]=========]`).join("\n");
      expect(callsIn(`# remark(\nif(NOT (a))\nfirst(${quoted})\nsecond(${bracketed})`).slice(1)).toEqual([
        { name: "first", args: some },
        { name: "second", args: some },
      ]);
    }),
    SEEDED,
  );
});

test("the old build's text stays text in the manifest", () => {
  fc.assert(
    fc.property(words, awkward, (some, key) => {
      const list = ["-x".repeat(60), ...some];
      const crate = { cflags: list, defines: { [key]: key }, "file-flags": { [key]: list }, test: [{ name: key }] };
      expect(toml.parse(manifestText(new Map([["a", crate]]), some))).toEqual({ crates: { a: crate } });
    }),
    SEEDED,
  );
});

test("a makefile's variables are expanded, with substitutions and without end in a circle", () => {
  const { textOf } = variablesIn(
    "EXE =\nA = one$(EXE) \\\n\ttwo.c # remark\n#A = off\nB = $(A:.c=.o) $(B)\nall: C = 1",
  );
  expect([textOf("B").split(/\s+/).filter(Boolean), textOf("C")]).toEqual([["one", "two.o"], ""]);
});

test("an outline has the includes and the `main`s that are code", () => {
  const outline = outlineOf(`#ifndef GUARD_H\n#define GUARD_H\n#include "a//b.h"
    /* #include "remark.h"\nint main(void) {} */ const char *text = "int main() {";
    int main(void);
    #if defined(SELF_TEST)\n#  include <c.h>\nint\nmain(int argc, char **argv) {}\n#else\nint CDECL main() {}\n#endif\n#endif`);
  expect(outline).toEqual({
    includes: [
      { name: "a//b.h", quoted: true, conditional: false },
      { name: "c.h", quoted: false, conditional: true },
    ],
    mains: [["SELF_TEST"], []],
    hasComputedInclude: false,
  });
});
