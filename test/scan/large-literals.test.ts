import fc from "fast-check";
import { expect, test } from "vitest";
import { withBytesDeferred, withoutHugeLiterals } from "../../src/scan/large-literals.js";
import { tokenize } from "../../src/scan/tokens.js";

test.each([
  ["", "fn main() {}"],
  ["//! Docs.\n", "/// Of the item.\nfn main() {}"],
  ["#![no_std] /*! Docs /* nested */ */", "\n// Plain.\nmod a;"],
  ["#!/usr/bin/env run\n", "fn main() {}"],
  ["//! One.\n#![allow(unused)]\n// Plain.\n//! Two.\n", "#[test] fn f() {}"],
])("the stand-in for `include_bytes!` goes between %j and %j", (head, rest) => {
  expect(withBytesDeferred(head + rest).split(/macro_rules! include_bytes .* \} \}/)).toEqual([head, rest]);
});

test("a huge literal becomes a digest, and every other token stays", () => {
  const piece = fc.constantFrom("a", '\\"', "\\\\", "'", "é", "//");
  const content = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(""));
  const token = fc.oneof(
    fc.constantFrom("x", "'\"'", "b'\\\"'", ",", "\n"),
    fc.tuple(fc.constantFrom("", "b"), content, fc.constantFrom(0, 0, 300_000)).map(([prefix, text, more]) => {
      return `${prefix}"${text}${"z".repeat(more)}"`;
    }),
  );
  const property = fc.property(fc.array(token, { maxLength: 6 }), (tokens) => {
    const texts = (source) => tokenize(source).map(({ text }) => text);
    const digested = ["rabi_large_literal", "!", "(", expect.stringMatching(/^"\w{64}"$/), ")"];
    const expected = texts(tokens.join(" ")).flatMap((text) => (text.length > 300_000 ? digested : [text]));
    expect(texts(withoutHugeLiterals(Buffer.from(tokens.join(" "))))).toEqual(expected);
  });
  fc.assert(property, { seed: 25, numRuns: 60 });
});
