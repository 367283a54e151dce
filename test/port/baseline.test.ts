import { readFileSync, rmSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readBuiltLibrary } from "../../src/abi/baseline/built-library.js";
import { RabiError } from "../../src/base/diagnostic.js";
import { FileView } from "../../src/base/files/file-view.js";
import { Project } from "../support/project.js";
import { sharedLibrary } from "../support/tools.js";

const HEADER = `#include <stdarg.h>
#include <stdio.h>
typedef struct queue_state *queue;
typedef enum { QUEUE_OK, QUEUE_FULL } queue_status;
struct job { struct { int in; } from; union { long id; const char *name; }; unsigned char whole : 8, part : 3; };
queue queue_new(const char *name);
queue_status queue_push(queue to, const struct job *job);
int queue_print(queue from, FILE *file, va_list arguments);
int queue_length(queue of, int scale);
int queue_clear(queue of);
extern const int queue_limits[];
`;
const STATE = '#include "queue.h"\nstruct queue_state { int length; };\n';
const IN_C = {
  "rabi.toml": '[crates.queue]\ntype = "cdylib"\nsources = ["*.c"]\nheaders = ["queue.h"]\nexport = ["queue_*"]',
  "queue.h": HEADER,
  "stays.c": `${STATE}int queue_print(queue from, FILE *file, va_list arguments) { return from->length; }
    int queue_clear(of) queue of; { return of->length = 0; }`,
  "moves.c": `${STATE}const int queue_limits[2] = { 1, 2 };
    queue queue_new(const char *name) { return 0; }
    queue_status queue_push(queue to, const struct job *job) { return to->length + job->id; }
    int queue_length(of, scale) queue of; int scale; { return of->length * scale; }`,
};
const IN_RUST = `use std::ffi::{c_char, c_int, c_uint, c_void};
  #[no_mangle] pub static queue_limits: [c_int; 2] = [1, 2];
  #[no_mangle] pub extern "C" fn queue_new(_: *const c_char) -> *mut c_void { std::ptr::null_mut() }
  #[no_mangle] pub extern "C" fn queue_push(_: *mut c_void, _: *const c_void) -> c_uint { 0 }
  #[no_mangle] pub extern "C" fn queue_length(_: *mut c_void, _: c_int) -> c_int { 0 }`;

// The release before this one saved these for the library in C, and again with `moves.c` in Rust. It took each type from the definition.
const released = (name) => readFileSync(`${import.meta.dirname}/baselines/${name}.abi`, "utf8");

async function changes(project, baseline) {
  const { stdout, exitCode, all } = await project.rabi(["abi", "--json", "--against", baseline]);
  expect(stdout, all).not.toBe("");
  const found = JSON.parse(stdout).changes;
  if (found.length > 0) expect(exitCode).toBe(found.some(({ breaking }) => breaking) ? 101 : 0);
  else expect(exitCode, all).toBe(0);
  return found.map(({ breaking, message }) => (breaking ? `BREAKING ${message}` : message));
}

test("a port changes nothing for any kind of baseline, and a break is found with each", async () => {
  const project = new Project(IN_C);
  await project.passes(["abi", "--save", "saved.json"]);
  const { target } = JSON.parse(project.read("saved.json"));
  for (const name of ["in-c", "half-ported"])
    project.write({ [name]: released(name).replace("x86_64-unknown-linux-gnu", target) });
  for (const compiler of ["gcc", "clang"])
    await project.output(compiler, [
      "-g",
      "-O2",
      "-w",
      "-shared",
      "-fPIC",
      "stays.c",
      "moves.c",
      "-o",
      `${compiler}.so`,
    ]);
  const baselines = ["saved.json", "in-c", "gcc.so", "clang.so"];
  for (const baseline of baselines) expect(await changes(project, baseline), baseline).toEqual([]);

  rmSync(project.path("moves.c"));
  project.write({
    "src/lib.rs": IN_RUST,
    "stays.c": IN_C["stays.c"].replace("{ int length;", "{ long room; int length;"),
  });
  for (const baseline of [...baselines, "half-ported"]) expect(await changes(project, baseline), baseline).toEqual([]);

  // The Rust takes these as integers and `void` pointers, so only the header shows the breaks.
  project.write({
    "queue.h": HEADER.replace("QUEUE_OK, QUEUE_FULL", "QUEUE_OK, QUEUE_FULL = 2").replace("int in;", "float in;"),
  });
  for (const baseline of baselines) {
    expect((await changes(project, baseline)).sort(), baseline).toEqual([
      "BREAKING `anonymous_struct_job_from.in` was `i32`, and is `f32`",
      "BREAKING `queue_status::QUEUE_FULL` was 1, and is 2",
    ]);
  }

  project.write({ "queue.h": HEADER.replace(/struct job \{.*/, "struct job;") });
  for (const baseline of ["saved.json", "gcc.so"])
    expect(await changes(project, baseline)).toEqual(["BREAKING `struct_job` was a struct, and is opaque"]);
});

test("a definition that has parted from a header in `include` is a break", async () => {
  const project = new Project({
    "rabi.toml": '[crates.one]\ntype = "cdylib"\ninclude = ["include"]',
    "include/one.h": "int one(int);",
    "src/lib.rs": '#[no_mangle] pub extern "C" fn one(_: i32) -> i32 { 1 }',
  });
  await project.passes(["abi", "--save", "abi.json"]);
  project.write({ "src/lib.rs": project.read("src/lib.rs").replace("_: i32", "_: f64") });
  expect(await changes(project, "abi.json")).toEqual(["BREAKING `one` was `fn(i32) -> i32`, and is `fn(f64) -> i32`"]);
});

test("a stripped library is compared by its names, versions and sizes", async () => {
  const old =
    "int gone(void) { return 0; } int moved(void) { return 0; } int kept(int n) { return n; } int table[2], turned = 1;";
  const project = new Project({
    "rabi.toml": '[crates.part]\ntype = "cdylib"\nsources = ["a.c"]\nversion-script = "new.map"',
    "a.c": `int moved(void) { return 0; } int table[3]; int turned(void) { return 1; }
      int kept_1(int n) { return n; } long kept_2(long n) { return n; }
      __asm__(".symver kept_1, kept@P1\\n.symver kept_2, kept@@P2");`,
    "old.map": "P1 { global: *; };",
    "new.map": "P1 { global: kept; table; turned; local: *; };\nP2 { global: moved; } P1;",
  });
  await sharedLibrary(project, "old.so", old, ["-s", "-Wl,--version-script=old.map,-soname,libpart.so.0"]);
  expect((await changes(project, "old.so")).sort()).toEqual([
    "BREAKING `gone` is no longer exported",
    "BREAKING `moved` no longer has the version `P1`",
    "BREAKING `table` had 8 bytes, and has 12",
    "BREAKING `turned` was a variable, and is a function",
    "`kept` has the new version `P2`",
    "`moved` has the new version `P2`",
    "the soname was `libpart.so.0`, and is `libpart.so`",
  ]);
  expect(await project.fails(["abi", "--against", "old.so"])).toContain("old.so: it has no debug information");

  await project.passes(["abi", "--save", "abi.json"]);
  project.write({ "new.map": project.read("new.map").replace("table;", "").replace("moved;", "moved; table;") });
  expect(await changes(project, "abi.json")).toContain("BREAKING `table` no longer has the version `P1`");
});

test("the types of a stripped library are found as a distribution ships them", async () => {
  const source = (field) =>
    `struct point { int x; ${field}; const char *label; }; int norm(struct point *p) { return p->x; }`;
  const project = new Project({
    "rabi.toml": '[crates.geo]\ntype = "cdylib"\nsources = ["a.c"]\n[crates.other]\ntype = "cdylib"\nsources = ["a.c"]',
    "geo/a.c": source("float y"),
    "other/a.c": "int other;",
    "root/usr/lib/debug/.dwz/keep": "",
  });
  const library = "root/usr/lib/libgeo.so.1";
  for (const name of [library, "twin.so"])
    await sharedLibrary(project, name, source("int y"), ["-g", "-Wl,--build-id=0xabcdef01"]);
  const shared = "/usr/lib/debug/.dwz/geo.debug";
  await project.output("dwz", ["-m", `root${shared}`, "-M", shared, library, "twin.so"]);
  const debug = "root/usr/lib/debug/.build-id/ab/cdef01.debug";
  project.write({ [debug]: "" });
  await project.output("objcopy", ["--only-keep-debug", "--compress-debug-sections", library, debug]);
  await project.output("strip", [library]);
  expect(await changes(project, library)).toEqual(["BREAKING `struct_point.y` was `i32`, and is `f32`"]);

  rmSync(project.path(`root${shared}`));
  expect(await project.passes(["abi", "--against", library])).toContain("the file that dwz has split off is missing");
  expect(await project.fails(["abi", "--against", "twin.so"])).toMatch(/which of `geo` and `other`[\s\S]*`-p`/);
});

test("a file of another kind is refused in words, and a damaged library never with a fault", async () => {
  const project = new Project({
    "rabi.toml": '[crates.a]\ntype = "cdylib"\nsources = ["a.c"]',
    "a.c": "int main(void) { return 0; }",
    "script.so": "INPUT(liba.so.1)",
  });
  await sharedLibrary(project, "good.so", "struct s { int n; } a; int f(struct s *s) { return s->n; }", ["-g", "-gz"]);
  await project.archive("liba.a", "int a;");
  await project.output("cc", ["a.c", "-o", "program"]);
  const good = readFileSync(project.path("good.so"));
  project.write({ "cut.so": good.subarray(0, 200), "foreign.so": Buffer.from(good).fill(0x7f, 18, 19) });
  const refusals = {
    "liba.a": "neither an ABI baseline nor an ELF shared library",
    "script.so": "give the library that it names, liba.so.1",
    program: "is no shared library",
    "cut.so": "cannot read cut.so",
    "foreign.so": "is for another machine",
  };
  for (const [file, message] of Object.entries(refusals))
    expect(await project.fails(["abi", "--against", file])).toContain(message);

  await sharedLibrary(project, "plain.so", "struct s { int n; } a; int f(struct s *s) { return s->n; }", [
    "-g",
    "-Wl,-z,noseparate-code",
  ]);
  const plain = readFileSync(project.path("plain.so"));
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 8 });
  const property = fc.property(fc.constantFrom(good, plain), damage, (original, edits) => {
    const bytes = Buffer.from(original);
    for (const [at, value] of edits) bytes[at % bytes.length] = value;
    try {
      expect(readBuiltLibrary(new FileView(), project.path("good.so"), "good.so", bytes).types).toBeInstanceOf(Map);
    } catch (error) {
      expect(error).toBeInstanceOf(RabiError);
    }
  });
  fc.assert(property, { seed: 27, numRuns: 2000 });
});
