import { expect, test } from "vitest";
import { cargoToml, compilingScript, report } from "../bindings/support.js";
import { Project } from "../support/project.js";

const MIXED = '[crates.app]\nsources = ["*.c"]';

/** Sources with nothing on the boundary. */
const bystanders = (folder, head = "") =>
  Object.fromEntries(
    [1, 2, 3, 4, 5].map((n) => [`${folder}idle${n}.c`, `${head}\nint idle${n}(void) { return ${n}; }`]),
  );

const findingsIn = (output) => (output.match(/^(error|warning)\[abi-.*/gm) ?? []).sort();

/** What all three commands find, which must be the same, and what the build printed. */
async function verdict(project, ...flags) {
  const built = (await project.rabi(["build", "-v", "--keep-going", ...flags])).all;
  for (const command of ["check", "abi"])
    expect(findingsIn((await project.rabi([command, ...flags])).all), command).toEqual(findingsIn(built));
  return {
    built,
    names: findingsIn(built)
      .map((line) => /`(\w+)`,? (is|takes)/.exec(line)?.[1])
      .sort(),
  };
}

test("prototypes of libc are found however they are written, and other sources are not preprocessed", async () => {
  const project = new Project({
    "rabi.toml": MIXED,
    "src/main.rs": "fn main() {}",
    "options.h": "#ifdef LEGACY\nshort atol(const char *);\n#endif",
    "a-modern.c": '#include "options.h"\nint modern(void) { return 0; }',
    "z-legacy.c": '#define LEGACY\n#include "options.h"\nint legacy(void) { return 0; }',
    "listed.c": "#define IMPORT(name) short name(const char *);\n#define ALL IMPORT(atoi)\nALL",
    "pasted.c": "#define IMPORT(stem) short ato##stem(const char *)\nIMPORT(ll);",
    "typed.c": "typedef short parser(const char *);\nparser atof;",
    "labelled.c": 'short mine(long) __asm__("labs");',
    ...bystanders("", "#include <stdlib.h>\nstatic int used(void) { return abs(rand()); }"),
  });
  const { built, names } = await verdict(project);
  expect(names).toEqual(["atof", "atoi", "atol", "atoll", "labs"]);
  expect(built).not.toContain("Inspecting idle");
});

test("a system header's prototype of what Rust defines counts, even unused", async () => {
  const project = new Project({
    "rabi.toml": MIXED,
    "src/main.rs": '#[no_mangle] pub extern "C" fn zlibCompileFlags() -> u8 { 0 } fn main() {}',
    "a.c": "#include <zlib.h>",
    ...bystanders("", "#include <stdio.h>"),
  });
  const { built, names } = await verdict(project);
  expect(names).toEqual(["zlibCompileFlags"]);
  expect(built).not.toContain("Inspecting idle");
});

test("what debug information does not hold is still found", async () => {
  const project = new Project({
    "rabi.toml": MIXED,
    "src/main.rs": `pub const LIMIT: i32 = 3;
      extern "C" { fn digest(out: &mut [u8; 16]); static depth: i32; fn wide() -> i32; fn fine() -> i32; fn spun() -> i64;
        fn pipe_ends(ends: &mut i32); }
      fn main() {}`,
    "digest.c": "#define SIZE 32\nvoid digest(unsigned char out[SIZE]) {}",
    "ends.c": "void pipe_ends(int ends[2]) {}",
    "depth.c": "_Thread_local int depth;",
    "wide.c": "long wide(void) { return 0; }",
    "fine.c": "#define LIMIT 4\nint fine(void) { return LIMIT; }",
    "spun.c": '__asm__(".globl spun\\nspun:");\nshort spun(void);',
  });
  expect((await verdict(project)).names).toEqual(["LIMIT", "depth", "digest", "pipe_ends", "spun", "wide"]);
});

test("each caller in another crate is compared, and each definition with the public header", async () => {
  const project = new Project({
    "rabi.toml": `[crates.num]\nsources = ["*.c"]\ninclude = ["."]\nheaders = ["num.h"]
      [crates.app]\ntype = "bin"\nsources = ["*.c"]\ndependencies = ["num"]`,
    "num/num.h": "#ifndef REAL\n#define REAL double\n#endif\nREAL half(REAL);\nint count(void);",
    "num/half.c": '#include "num.h"\ndouble half(double x) { return x / 2; }',
    "num/z-count.c": "long count(void) { return 0; }",
    ...bystanders("num/"),
    "app/main.c": "#include <num.h>\nint main(void) { return half(8); }",
    "app/z-narrow.c": "#define REAL float\n#include <num.h>\nfloat narrow(void) { return half(8); }",
  });
  expect(new Set((await verdict(project, "--release")).names)).toEqual(new Set(["count", "half"]));
});

test("a struct that only its own source defines is compared in a script's library without debug information", async () => {
  const project = new Project({
    "Cargo.toml": cargoToml("app"),
    "build.rs": compilingScript("small.c", "-O1").replace(
      "    println!",
      `run(Command::new("cc").args(["-c", "-fPIC", "large.c", "-o", &format!("{out}/large.o")]));
       run(Command::new("ar").args(["rcs", &format!("{out}/libpart.a"), &format!("{out}/large.o")]));
       println!`,
    ),
    "api.h": "struct box; void fill(struct box *); void ping(void);",
    "small.c": '#include "api.h"\nvoid ping(void) {}',
    "large.c": '#include "api.h"\nstruct box { long width; };\nvoid fill(struct box *box) { box->width = 1; }',
    "src/main.rs":
      '#[repr(C)] pub struct Box { width: f64 } extern "C" { fn fill(b: *mut Box); fn ping(); } fn main() {}',
  });
  expect((await verdict(project)).names).toEqual(["fill"]);
});

test("what no library defines, and what is Fortran's, are counted apart", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.kit]\nsearch = ["lib"]',
    "src/main.rs": `#[link(name = "kit", kind = "static")] extern "C" {
      pub fn kit_open_files(); pub fn nothing_like_it(); pub fn saxpy_(); pub fn kit_secret(); pub fn abs(n: i32) -> i32;
    } fn main() {}`,
  });
  await project.archive("lib/libkit.a", "void kit_open_file(void) {} void saxpy_(void) {} void kit_secret(void) {}");
  const { symbols, coverage } = await report(project);
  expect(symbols.map(({ name, status, cause, nearest }) => [name, status, cause, nearest])).toEqual([
    ["abs", "ok", undefined, undefined],
    ["kit_open_files", "unchecked", "not-linked", "kit_open_file"],
    ["kit_secret", "unchecked", undefined, undefined],
    ["nothing_like_it", "unchecked", "not-linked", undefined],
    ["saxpy_", "unchecked", "fortran", undefined],
  ]);
  expect(coverage).toMatchObject({ declarations: 5, compared: 1, notLinked: 2, fortran: 1 });
  expect(await project.passes(["abi"])).toMatch(
    /Fortran is not read: 1 symbol\ncoverage: 1 of 3 declarations compared \(33%\), and 2 more that no library defines/,
  );
});
