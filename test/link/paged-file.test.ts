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

test("a paged file reads, and is copied with patches, like one that is all in memory", () => {
  const [input, output] = ["in", "out"].map((name) => path.join(scratchFolder(), name));
  // Texts here run over several pages.
  const content = Buffer.from(Array.from({ length: SIZE }, (_, at) => (at % 9973 === 0 ? 0 : 1 + (at % 113))));
  writeFileSync(input, content);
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
  const property = fc.property(walk, fc.nat(9000), fc.nat(9000), fc.array(place), (taken, start, short, patched) =>
    withOpen(input, "r", (descriptor) => {
      const [file, whole] = [new PagedFile(descriptor), Buffer.from(content)];
      for (const [step, at] of taken) {
        const [paged, plain] = [file.cursor(), new Cursor(whole)].map((cursor) =>
          outcome(() => steps[step](cursor.from(at))),
        );
        expect(paged).toBe(plain);
      }
      // The last lies across the border of two writes.
      const patches = [...patched, start + 2 ** 20 - 3].map((at) => [at, Buffer.from([201, 202, 203, 204, 205, 206])]);
      for (const [at, bytes] of patches) bytes.copy(whole, at);
      withOpen(output, "w", (copy) => file.copyTo(copy, start, SIZE - short, patches));
      expect(readFileSync(output).equals(whole.subarray(start, SIZE - short))).toBe(true);
    }),
  );
  fc.assert(property, { seed: 19, numRuns: 60 });
});
