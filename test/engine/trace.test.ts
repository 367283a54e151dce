import fc from "fast-check";
import { expect, test } from "vitest";
import { fsName } from "../../src/base/byte-names.js";
import { addRecords, emptyTrace } from "../../src/engine/observe/trace.js";
import { program, traceOf } from "./traces.js";

test("paths come back whole and in order, whatever bytes they hold", () => {
  const name = fc.uint8Array({ min: 1 }).map((bytes) => Buffer.from([0x2f, ...bytes]));
  const property = fc.property(fc.array(name), (paths) => {
    const trace = emptyTrace();
    const records = paths.flatMap((file) => [Buffer.from("rf12 "), file, Buffer.of(0)]);
    addRecords(trace, Buffer.concat([...records, Buffer.from(".-0 \0")]));
    expect([trace.paths.map((event) => Buffer.from(fsName(event.path))), trace.gaps]).toEqual([paths, []]);
  });
  fc.assert(property, { seed: 14 });
});

test("a trace that is cut anywhere says so", () => {
  const whole = [...program("/bin/cc", ["vt CPATH", "rf /a.c"])(), ".-0 ", ""].join("\0");
  for (let length = 0; length <= whole.length; length++) {
    const trace = emptyTrace();
    addRecords(trace, whole.slice(0, length));
    expect(trace.gaps.length === 0).toBe(length === whole.length);
  }
});

test("a forked process belongs to its parent's program until it becomes another", () => {
  const { programs, paths } = traceOf(...program("/a")(), "F-2 1", "rf2 /early", "xf2 /b", "p-2 /b", "rf2 /late");
  expect(paths.filter(({ use }) => use === "read").map((event) => event.program.file)).toEqual(["/a", "/b"]);
  expect(programs.map(({ parent, isHooked }) => [parent?.file, isHooked])).toEqual([
    [undefined, true],
    ["/a", false],
  ]);
});

test("a script without a `#!` line is still a script when the C library starts a shell for it", () => {
  const { programs } = traceOf("xf1 /cc", "xf1 /bin/sh", "p-1 /bin/dash", "i-1 /", "g-1 /bin/sh", "g-1 /cc");
  expect(programs).toMatchObject([{ executed: "/cc", isScript: true }]);
});
