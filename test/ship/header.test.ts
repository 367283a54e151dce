import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { comment } from "../../src/abi/header/comment.js";
import { Project } from "../support/project.js";

const sample = (name) => readFileSync(new URL(name, import.meta.url), "utf8");
const STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"];
const PRINTED = `1027 1 1 4 0.1 -2 1 233
1 plain 7 2 a"b\\c??/é1
3 11 8 10
42 1239 2.5 3
1 1 -7
1 1 9 1
42`;

test("a header of every kind serves gcc and clang as C99 and C++, and passes the boundary check", async () => {
  const project = new Project({
    "rabi.toml": `[crates.kinds]\ntype = "cdylib"\nheader = true
      [crates.user]\ntype = "bin"\nsources = ["main.c"]\ndependencies = ["kinds"]`,
    "kinds/src/lib.rs": sample("every-kind.rs"),
    "user/main.c": sample("every-kind.c"),
  });
  expect((await project.passes()).match(/warning.*/g)).toEqual(["warning[header]: kinds.h leaves out `NOT_SIMPLE`"]);
  expect(await project.output("target/debug/user")).toBe(PRINTED);
  const { symbols } = JSON.parse((await project.rabi(["abi", "--json"])).stdout);
  const declared = symbols.filter(({ declaration }) => declaration?.file?.endsWith("kinds.h"));
  expect(declared.length).toBeGreaterThan(12);
  expect(declared.filter(({ status, problems }) => status !== "ok" || problems.length > 0)).toEqual([]);

  const compilers = ["gcc -std=c99", "clang -std=c99", "gcc -std=c17", "g++ -x c++", "clang++ -x c++ -std=c++11"];
  for (const [compiler, ...flags] of compilers.map((line) => line.split(" "))) {
    const paths = ["-Itarget/debug/include", "-Ltarget/debug", "-Wl,-rpath,target/debug"];
    await project.output(compiler, [...flags, ...STRICT, ...paths, "user/main.c", "-lkinds", "-o", "program"]);
    expect(await project.output("./program")).toBe(PRINTED);
  }
  for (const standard of ["-std=c99", "-std=c11"]) {
    const packed = await project.start("gcc", [
      standard,
      "-fshort-enums",
      "-fsyntax-only",
      "target/debug/include/kinds.h",
    ]);
    expect(packed.stderr).toMatch(/layout.differs/);
  }

  const header = project.read("target/debug/include/kinds.h");
  expect(header).not.toMatch(/NOT_SIMPLE|PRIVATE|HIDDEN|only_for_rust|left_out/);
  for (const line of [
    "/** Shifted. */\n#define SHIFTED 1027",
    "/** A block comment. */\n    struct Node *next;",
    "/** The first. */\n    Colour_Red = 0,",
    "/** Made by a macro. */\nuint8_t from_macro(void);",
    "/** A method. */\nsize_t secret_length(const Secret *self);",
    "typedef struct Holder Holder;",
    "typedef int (*Printer)(const char *format, ...);",
    "extern const int32_t TABLE[3];",
  ]) {
    expect(header).toContain(line);
  }
});

test("each export that C cannot express is an error at its place", async () => {
  const cases = [
    ['extern "C" fn text(a: u8, s: &str) {}', "s: &str", "two words"],
    ['extern "C" fn plain(p: Plain) {}', "p: Plain", "mark it `#[repr(C)]`"],
    ['extern "C" fn nested() -> Outer { loop {} }', "Outer {", "through this field"],
    ['extern "C" fn counted(a: std::sync::Arc<u8>) {}', "a: std", "`Arc<u8>` has no layout"],
    ['extern "C" fn maybe(b: Option<bool>) {}', "b: Option", "`Option<bool>` has no layout"],
    ['extern "C" fn loose(e: Loose) {}', "e: Loose", "`Loose` has no layout"],
    ['extern "C" fn foreign(f: other::Wrapper) {}', "f: other", "`Wrapper` has no layout"],
    ['extern "C" fn array(a: [u8; 4]) {}', "a: [u8", "array"],
    ['extern "C" fn wide() -> u128 { 0 }', "u128", "no `u128`"],
    ['extern "C" fn callback(f: fn()) {}', "f: fn", '"Rust" convention'],
    ["fn rusty() {}", "rusty", 'make it `extern "C"`'],
    ['extern "C" fn delete() {}', "delete", "not free"],
  ];
  const lines = cases.map(([item]) => `#[no_mangle] pub ${item}`);
  const types = "pub struct Plain(u8, u32); pub enum Loose { A, B } #[repr(C)] pub struct Outer { inner: Vec<u8> }";
  const project = new Project({
    "rabi.toml": '[crates.other]\n[crates.api]\nheader = true\ndependencies = ["other"]',
    "other/src/lib.rs": "pub struct Wrapper(pub u32);",
    "api/src/lib.rs": [...lines, types].join("\n"),
  });
  const errors = (await project.fails(["check"])).split("error[header]").slice(1);
  expect(errors).toHaveLength(cases.length);
  cases.forEach(([, place, words], at) => {
    expect(errors[at]).toContain(`api/src/lib.rs:${at + 1}:${lines[at].indexOf(place) + 1}`);
    expect(errors[at]).toContain(words);
  });
});

test("headers that share a type go together, and C is compiled again only when one changes", async () => {
  const base = (field, body) => `#[repr(C)] pub struct Point { ${field} pub x: i32 }
    #[no_mangle] pub extern "C" fn get(p: &Point) -> i32 { ${body} }`;
  const project = new Project({
    "rabi.toml": `[crates.base]\nheader = "my/base.h"
      [crates.more]\nheader = true\nedition = "2015"\ndependencies = ["base"]
      [crates.user]\ntype = "bin"\nsources = ["main.c"]\ndependencies = ["more"]\ncflags = ["-std=c99", "-pedantic-errors"]`,
    "base/src/lib.rs": base("", "p.x"),
    "more/src/lib.rs": `extern crate base; pub const STEP: f64 = 1.5;
      #[no_mangle] pub extern "C" fn bump(p: &mut base::Point) { p.x += 1 }`,
    "user/main.c": `#include <my/base.h>\n#include <more.h>\n#include <stdio.h>
      int main(void) { Point p = {.x = 1}; bump(&p); printf("%d %d %g", get(&p), (int)sizeof p, STEP); }\n`,
  });
  expect(await project.run()).toBe("2 4 1.5");
  project.write({ "base/src/lib.rs": base("", "p.x * 10") });
  expect(await project.passes()).not.toContain("main.c");
  project.write({ "base/src/lib.rs": base("pub first: i64,", "p.x * 10") });
  expect(await project.run()).toBe("20 16 1.5");
});

test("no documentation can leave its comment", async () => {
  const pieces = fc.constantFrom("*", "/", "\\", "?", "\n", "\r", " ", "\0", "\u202e", "x");
  const docs = fc.sample(fc.string({ unit: pieces, maxLength: 12, size: "max" }), { seed: 8, numRuns: 2000 });
  const input = docs.map((text, at) => `${comment(text).join("\n")}\nn${at}`).join("\n");
  const project = new Project();
  for (const compiler of ["gcc", "clang"]) {
    const left = await project.output(compiler, ["-std=c99", ...STRICT, "-E", "-P", "-x", "c", "-"], {
      input: `${input}\n`,
    });
    expect(left.trim().split(/\s+/)).toEqual(docs.map((_, at) => `n${at}`));
  }
});

test("a program cannot take the place of the headers' folder", async () => {
  const project = new Project({
    "rabi.toml": "[crates.include]\n[crates.geo]\nheader = true",
    "include/src/main.rs": "fn main() {}",
    "geo/src/lib.rs": "",
  });
  expect(await project.fails()).toContain("give the program another name");
});
