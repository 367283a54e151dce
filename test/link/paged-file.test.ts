import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { withOpen } from "../../src/base/write-file.js";
import { Cursor } from "../../src/binary/cursor.js";
import { PagedFile } from "../../src/binary/paged-file.js";
import { scratchFolder } from "../support/folder.js";

const SIZE = 2 ** 20 + 30_000;
const outcome = (read) => {
  try {
    return read();
  } catch (error) {
    return error.message;
  }
};

test("a paged file reads, and is edited, like one that is all in memory", () => {
  const input = path.join(scratchFolder(), "in");
  // Texts here run over several pages.
  const content = Buffer.from(Array.from({ length: SIZE }, (_, at) => (at % 9973 === 0 ? 0 : 1 + (at % 113))));
  const place = fc.oneof(
    fc.nat(SIZE),
    fc.tuple(fc.nat(263), fc.nat(8)).map(([page, back]) => Math.max(0, page * 4096 - back)),
  );
  const steps = {
    text: (cursor) => cursor.text(),
    wide: (cursor) => cursor.wide(8),
    part: (cursor) => cursor.part(9000).from(4000).take(200).toString("hex"),
  };
  const walk = fc.array(fc.tuple(fc.constantFrom(...Object.keys(steps)), place));
  const property = fc.property(
    walk,
    fc.array(fc.nat(SIZE - 6)),
    fc.uniqueArray(fc.tuple(fc.nat(SIZE), fc.nat(9000)), { selector: ([at]) => at }),
    (taken, patched, inserted) => {
      writeFileSync(input, content);
      withOpen(input, "r+", (descriptor) => {
        const [file, whole] = [new PagedFile(descriptor), Buffer.from(content)];
        for (const [step, at] of taken) {
          const [paged, plain] = [file.cursor(), new Cursor(whole)].map((cursor) =>
            outcome(() => steps[step](cursor.from(at))),
          );
          expect(paged).toBe(plain);
        }
        const patches = patched.map((at) => [at, Buffer.from([201, 202, 203, 204, 205, 206])]);
        const insertions = inserted.map(([at, size]) => [at, Buffer.alloc(size, 128 + (at % 64))]);
        for (const [at, bytes] of patches) bytes.copy(whole, at);
        const expected = insertions
          .toSorted(([a], [b]) => b - a)
          .reduce((all, [at, bytes]) => Buffer.concat([all.subarray(0, at), bytes, all.subarray(at)]), whole);
        file.edit(patches, insertions);
        expect(readFileSync(input).equals(expected)).toBe(true);
      });
    },
  );
  fc.assert(property, { seed: 19, numRuns: 60 });
});
