import fc from "fast-check";
import { expect, test } from "vitest";
import { addRecords, emptyTrace } from "../../src/engine/trace/events.js";

function traceOf(...records) {
  const trace = emptyTrace();
  addRecords(trace, records.map((record) => `${record}\0`).join(""));
  return trace;
}

test("paths come back whole and in order, whatever they hold", () => {
  const name = fc.string({ unit: "grapheme" }).map((text) => `/${text.replace(/[\0\uFFFD]/g, "")}`);
  const property = fc.property(fc.array(name), (paths) => {
    const trace = traceOf(...paths.map((file) => `rf12 ${file}`), ".-0 ");
    expect([trace.paths.map((event) => event.path), trace.gaps]).toEqual([paths, []]);
  });
  fc.assert(property, { seed: 14 });
});

test("a trace that is cut anywhere says so", () => {
  const whole = "xf1 /bin/cc\0p-1 /bin/cc\0L-1 \0g-1 cc\0vt1 CPATH\0rf1 /a.c\0.-0 \0";
  for (let length = 0; length <= whole.length; length++) {
    const trace = emptyTrace();
    addRecords(trace, whole.slice(0, length));
    expect(trace.gaps.length === 0).toBe(length === whole.length);
  }
});

test("a program that never reports is a gap, also if it becomes one that does", () => {
  expect(traceOf("xf1 /a/static", "xf1 /bin/cc", "p-1 /bin/cc", "L-1 ", ".-0 ").gaps).toEqual([
    expect.stringContaining("static"),
  ]);
});
