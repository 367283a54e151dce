import { readFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import fc from "fast-check";
import { expect, test } from "vitest";
import { statementsOf } from "../../src/abi/calls/mir.js";
import { MIR_FLAGS, readMir } from "../../src/abi/calls/read-mir.js";
import { readCalls } from "../../src/abi/calls/sites.js";
import { lazy } from "../../src/base/collections.js";
import { scratchFolder } from "../support/folder.js";

/** Its name holds all that could be taken for MIR's own punctuation. */
const FILE = "a \"b' (c]; d: 1.rs";

function mirOf(source) {
  const cwd = scratchFolder({ [FILE]: source });
  const args = [FILE, "--crate-name=app", "--crate-type=lib", "--edition=2021", "--cap-lints=allow", "-o", "out"];
  execaSync("rustc", [...args, ...MIR_FLAGS], { cwd, env: { RUSTC_BOOTSTRAP: "1" } });
  return readFileSync(path.join(cwd, "out"), "utf8");
}

/** Each keeps the pointer `p` as it is, and makes rustc print another form. */
const DETOURS = [
  "let p = p as *const u16 as *const u8;",
  "let p = p.cast::<[i32; 2]>().cast_mut() as *const u8;",
  "let p = (1, (p, 'x')).1.0;",
  "let p = Pair { first: p, second: || '\\'' }.first;",
  "let p = if n > 1 { p } else { std::ptr::null() };",
  "let p = match n { 0 => return, 1 => std::process::exit(1), _ => p };",
  "let p: *const u8 = std::mem::transmute(p as usize);",
  "let p = std::ptr::addr_of!(*p);",
  "let mut p = p; for _ in 0..n { p = p.cast(); }",
  "let _ = [n; 3][n] + LOCAL.with(|one| *one);",
];

const PIECES = [
  '"',
  "\\",
  "'",
  " // scope 0 at a.rs:1:1: 1:2",
  ";",
  " -> [return: bb1]",
  "_1",
  " as ",
  "@",
  "é",
  "}",
  "\n",
  "\0",
];

const body = fc.record({
  text: fc.array(fc.constantFrom(...PIECES), { maxLength: 5 }).map((pieces) => pieces.join("")),
  detours: fc.array(fc.constantFrom(...DETOURS), { maxLength: 4 }),
});
const bodies = fc.sample(body, { seed: 30, numRuns: 100 });
const literal = (text) => `"${[...text].map((one) => `\\u{${one.codePointAt(0).toString(16)}}`).join("")}"`;
const wholeMir = lazy(() =>
  mirOf(
    [
      'extern "C" { fn take(text: *const u8); } struct Pair<T> { first: *const u8, second: T } thread_local!(static LOCAL: usize = 1);',
      ...bodies.map(
        ({ text, detours }, at) =>
          `unsafe fn f${at}(n: usize) { let p = ${literal(text)}.as_ptr(); ${detours.join(" ")} take(p) }`,
      ),
    ].join("\n"),
  ),
);

test("a pointer is followed to its literal by any way, whatever the literal holds", () => {
  const { calls, unread } = readCalls(wholeMir());
  expect(unread).toEqual([]);
  const found = calls.map(({ callee, span, arguments: [argument] }) => ({
    callee,
    place: `${span.file}:${span.line}`,
    isTerminated: argument.unterminated === undefined,
  }));
  expect(found).toEqual(
    bodies.map(({ text }, at) => ({ callee: "take", place: `${FILE}:${at + 2}`, isTerminated: text.includes("\0") })),
  );
});

const sample = () => wholeMir().slice(0, wholeMir().indexOf("\nfn f3("));

test("damaged text never makes the reader throw", () => {
  const edit = fc.record({
    at: fc.nat(sample().length),
    cut: fc.nat(40),
    put: fc.constantFrom("", "(", "{", "<", ...PIECES),
  });
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 8 }), (edits) => {
      const text = edits.reduce((so, { at, cut, put }) => so.slice(0, at) + put + so.slice(at + cut), sample());
      expect(() => readCalls(text)).not.toThrow();
    }),
    { seed: 30, numRuns: 100 },
  );
});

test.each([
  ["a new kind of operand", (text) => text.replaceAll("take(move ", "take(lend ")],
  ["a call without its callee's type", (text) => text.replace(/^.*Const \{ ty: unsafe extern.*\n/gm, "")],
  ["a line without its place", (text) => text.replace(/(take\(move .*?;).*/g, "$1")],
])("%s makes its body unread, and no other", (_, change) => {
  const { bodies: read, unread } = readMir(change(sample()));
  expect(unread.map(({ name }) => name)).toEqual(["f0", "f1", "f2"]);
  expect(read.flatMap(statementsOf).length).toBeGreaterThan(0);
});

test("text that is cut short, or is no MIR, is reported", () => {
  expect(readMir(sample().slice(0, sample().lastIndexOf("take(move"))).unread).toMatchObject([{ name: "f2" }]);
  expect(readMir("").unread).toMatchObject([{ reason: "what rustc printed is not MIR" }]);
});
