import fc from "fast-check";
import { expect, test } from "vitest";
import { withSuggestions } from "../../src/abi/apply-suggestions.js";
import { lineFinder } from "../../src/base/lines.js";

test("an edit lands on the same text whatever the line endings and the byte-order mark", () => {
  const piece = fc.string({ unit: fc.constantFrom("a", " ", "\n", "é", "😀"), maxLength: 8 });
  const property = fc.property(
    piece,
    piece,
    piece,
    fc.constantFrom("", "\uFEFF"),
    fc.constantFrom("\n", "\r\n"),
    (before, old, rest, mark, end) => {
      const saved = (text) => mark + text.replaceAll("\n", end);
      const position = { file: "", ...lineFinder(before + old + rest)(before.length), length: old.length };
      expect(withSuggestions(saved(before + old + rest), [{ position, replacement: "X" }]).text).toBe(
        saved(`${before}X${rest}`),
      );
    },
  );
  fc.assert(property, { seed: 16, numRuns: 300 });
});

test("edits that overlap are all left out", () => {
  const at = (column, length, replacement) => ({ position: { file: "", line: 1, column, length }, replacement });
  expect(withSuggestions("abcdef", [at(1, 2, "X"), at(2, 2, "Y"), at(5, 1, "Z")])).toEqual({
    text: "abcdZf",
    applied: 1,
  });
});
