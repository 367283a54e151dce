import { readdirSync, symlinkSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { INCLUDE, SHAPES, SHAPES_OUTPUT } from "./bindings-project.js";

const bindingsIn = (project) =>
  readdirSync(project.path("target"), { recursive: true })
    .filter((name) => name.endsWith("/out/bindings.rs"))
    .map((name) => project.read(path.join("target", name)))
    .join("");

test("bindings follow the C's flags, build without a warning, and are kept through edits and checkouts", async () => {
  const project = new Project(SHAPES, { folder: "my shapes" });
  const compiled = project.spyOnRustc();
  expect(await project.passes(["build", "--explain"])).not.toMatch(/warning|not shared/);
  expect(await project.run()).toBe(SHAPES_OUTPUT);
  expect(bindingsIn(project)).not.toMatch(/fn (printf|malloc|clock)\b/);
  expect(await project.passes(["abi"])).toMatch(/shape_area +ok/);

  compiled();
  project.write({
    "c/shape.c": SHAPES["c/shape.c"].replace("return 9", "return 8"),
    "c/shape.h": SHAPES["c/shape.h"].replace("return n << 1", "return n << 2"),
  });
  expect(await project.run()).toBe(SHAPES_OUTPUT.replace("hidden 9", "hidden 8").replace("inline 8", "inline 16"));
  expect(compiled()).toEqual([]);

  const second = new Project(SHAPES, { env: project.env });
  const output = await second.passes(["build", "--explain"]);
  expect(output).toContain("Restored app (bindings)");
  expect(output).not.toContain("Compiling");
  expect(await second.run()).toBe(SHAPES_OUTPUT);

  second.write({ "rabi.toml": SHAPES["rabi.toml"].replace("CORNERS = 3", "CORNERS = 5") });
  expect(await second.run()).toBe(SHAPES_OUTPUT.replace("size 32", "size 48"));
});

test("gcc's own flags, a release build and edition 2024 give the same program", async () => {
  const project = new Project(SHAPES, { env: { CC: "gcc", CFLAGS: "-fno-tree-vrp -Wlogical-op -Werror" } });
  project.write({ "rabi.toml": SHAPES["rabi.toml"].replace('"2021"', '"2024"') });
  expect(await project.passes(["build", "--release"])).not.toContain("warning");
  expect(await project.run(["--release"])).toBe(SHAPES_OUTPUT);
});

test("the boundary check compares the bindings with what the C compiles", async () => {
  const project = new Project(SHAPES);
  project.write({ "rabi.toml": `${SHAPES["rabi.toml"]}\nfile-flags = { "c/shape.c" = ["-DNARROW"] }` });
  expect(await project.fails()).toMatch(/abi-[\s\S]*shape_area/);
});

test("a library of a Cargo.toml binds a system header, tests its own code only, and exports no wrapper", async () => {
  const project = new Project({
    "Cargo.toml": `[package]\nname = "sum"\nedition = "2021"\n[lib]\ncrate-type = ["lib", "cdylib"]
      [package.metadata.rabi]
      link-args = ["-lz"]
      bindings.headers = ["zlib.h"]
      target.'cfg(unix)'.bindings.headers = ["seed.h"]`,
    "seed.h":
      "/**\n Use it so:\n\n     seed() + 1;\n */\n#define SEEDED 1\n/**\n A pair.\n\n     not Rust;\n */\nstruct pair { int a, b; };\nstatic inline unsigned long seed(void) { return 1; }",
    "src/lib.rs": `//! Sums.\n#![deny(warnings, missing_docs)]\n/// The C.\npub mod c { ${INCLUDE} }
      /// The checksum of one letter.\n#[no_mangle] pub extern "C" fn sum() -> u64 { unsafe { c::adler32(c::seed(), b"a".as_ptr(), 1) } }`,
    "tests/sum.rs": `mod c { ${INCLUDE} }\n#[test] fn agrees() { assert_eq!(sum::sum() + c::SEEDED as u64, 0x620063); }`,
  });
  const output = await project.passes(["test"]);
  expect(output.match(/^test .* \.\.\. \w+$/gm)).toEqual(["test agrees ... ok"]);
  expect(bindingsIn(project)).not.toMatch(/fn lseek\b/);
  await project.passes();
  expect(await project.output("nm", ["-D", "--defined-only", "-j", "target/debug/libsum.so"])).toBe("sum");
});

test("`allow` and `args` choose the items, and a pattern without a match is named", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app.bindings]
      headers = ["kinds.h"]
      allow = ["kind*", "!kind_secret", "abs", "knid_*"]
      args = ["--rustified-enum", "kind", "--blocklist-function", "kind_old", "--", "-DLAST=7"]`,
    "kinds.h": `#include <stdlib.h>\nenum kind { ROUND, SQUARE = LAST };\nint other(void);
      static inline enum kind kind_last(void) { return SQUARE; }
      static inline int kind_secret(void) { return 1; }\nstatic inline int kind_old(void) { return 1; }`,
    "src/main.rs": `${INCLUDE}\nfn main() { unsafe { println!("{:?} {}", kind_last(), abs(-(kind::SQUARE as i32))) } }`,
  });
  expect(await project.passes()).toMatch(/`knid_\*` has no effect[\s\S]*rabi\.toml:3/);
  expect(await project.run()).toBe("SQUARE 7");
  expect(bindingsIn(project)).not.toMatch(/kind_secret|kind_old|fn other/);
});

test("a typedef may have the name of another type's tag, and what Rust would misuse is left out", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["node.c"]\nbindings.headers = ["node.h"]',
    "node.h": `typedef struct node { int value; } *node;\ntypedef long double wide;
      int value_of(node);\nwide widest(void);\nvoid narrow(int, const long double);\nvoid fill(wide *);
      extern _Thread_local int last_error;`,
    "node.c":
      '#include "node.h"\nint value_of(node n) { return n->value; }\nwide widest(void) { return 1; }\n_Thread_local int last_error;',
    "src/main.rs": `${INCLUDE}
      fn main() { let first: node = &mut struct_node { value: 6 }; println!("{}", unsafe { value_of(first) }) }`,
  });
  expect(await project.run()).toBe("6");
  expect(bindingsIn(project).match(/(?<=pub (fn|static mut) )\w+/g)).toEqual(["value_of", "fill"]);
});

test.each([
  ['headers = ["nope.h"]', /cannot find the header `nope\.h`[\s\S]*rabi\.toml:2/],
  ['headers = ["broken.h"]', /broken\.h:1[\s\S]*mystery[\s\S]*rabi\.toml:1/],
  ['headers = ["c/*.h"]', /`c\/\*\.h` matches no header/],
  ["headers = []", /name no header/],
  ['headers = ["a.h"]\nallow = ["a_.*"]', /`a_\.\*` cannot match a name[\s\S]*rabi\.toml:3/],
  ['headers = ["a.h"]\nargs = ["-o", "x.rs"]', /`-o` cannot be given to bindgen/],
  ['headers = ["a.h"]\nargs = ["--rustify"]', /--rustify[\s\S]*correct `args`/],
  ['headers = ["a.h"]\n[crates.app.steps.s]\nrun = ["cat", "{out}/bindings.rs"]\nstdout = "b.rs"', /after all steps/],
])("a mistake is an error with its place: %s", async (table, message) => {
  const project = new Project({
    "rabi.toml": `[crates.app.bindings]\n${table}`,
    "a.h": "int a_one(void);",
    "broken.h": "mystery b(void);",
    "src/main.rs": "fn main() {}",
  });
  expect(await project.fails()).toMatch(message);
});

test("without bindgen on the path, doctor says so and cargo builds the pinned one once", async () => {
  const project = new Project(SHAPES);
  // A folder of links stands in for each folder of the path that has a bindgen.
  const folders = process.env.PATH.split(path.delimiter).map((folder, at) => {
    if (!project.has(path.join(folder, "bindgen"))) return folder;
    project.write({ [`../path-${at}/.keep`]: "" });
    for (const name of readdirSync(folder).filter((one) => one !== "bindgen"))
      symlinkSync(path.join(folder, name), project.path(`../path-${at}/${name}`));
    return project.path(`../path-${at}`);
  });
  project.env.PATH = folders.join(path.delimiter);
  expect(await project.passes(["doctor"])).toMatch(/bindgen.*builds 0\.72\.1 through cargo/);
  const empty = { env: { CARGO_HOME: path.join(project.scratch, "empty") } };
  expect(await project.fails(["build", "--offline"], empty)).toContain("build once without `--offline`");

  const first = await project.passes();
  expect(first).toContain("Installing bindgen v0.72.1");
  expect(first).not.toContain("warning");
  expect(await project.run()).toBe(SHAPES_OUTPUT);
  project.write({ "rabi.toml": SHAPES["rabi.toml"].replace('"2021"', '"2024"') });
  expect(await project.passes()).not.toMatch(/Installing|warning/);
  expect(await project.run()).toBe(SHAPES_OUTPUT);
});
