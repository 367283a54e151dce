import { expect, test } from "vitest";
import { Project } from "../support/project.js";

const PRINT_N = 'include!(concat!(env!("OUT_DIR"), "/n.rs")); fn main() { println!("{N}"); }';

test("a step compiles with rabi's compiler and profile, and the check reads its archive", async () => {
  const manifest = `[crates.app]\nlink-args = ["{out}/libn.a"]
    steps.n = { run = ["sh", "make.sh"], outputs = ["libn.a"], pass-env = ["PATH"] }`;
  const main = (type) => `extern "C" { fn n() -> ${type}; } fn main() { println!("{}", unsafe { n() }); }`;
  const project = new Project({
    "rabi.toml": manifest,
    "make.sh": `echo "making $PROFILE $OPT_LEVEL $DEBUG" && echo "warning: be careful" >&2
      $CC $CFLAGS -c n.c -o "$OUT_DIR/n.o" && $AR rcs "$OUT_DIR/libn.a" "$OUT_DIR/n.o" && rm "$OUT_DIR/n.o"`,
    "n.c": "long n(void) {\n#ifdef __OPTIMIZE__\nreturn 2;\n#endif\nreturn 1; }",
    "src/main.rs": main("i64"),
  });
  expect(await project.passes()).toContain("making debug 0 true");
  const idle = await project.passes();
  expect(idle).toContain("be careful");
  expect(idle).not.toContain("making");
  expect(await project.run()).toBe("1");
  const released = await project.rabi(["run", "--release"]);
  expect([released.stdout, released.stderr]).toEqual(["2", expect.stringContaining("making release 3 false")]);
  project.write({ "src/main.rs": main("i32") });
  expect(await project.fails()).toMatch(/abi-size[\s\S]*libn\.a|abi-size[\s\S]*n\.c/);
});

test.each([['"-I{out}/inc"'], ['"-isystem", "{out}/inc"']])(
  "a step with %s waits for one that writes there",
  async (search) => {
    const project = new Project({
      "rabi.toml": `[crates.app.steps]
      n = { run = ["cc", "-E", "-P", ${search}, "-idirafter", "old", "n.h"], stdout = "n.rs" }
      level = { run = ["{bin:level}", "{out}"], outputs = ["inc/level.h"] }
      [crates.level]`,
      // The writer has to be compiled first, so the reader would be well ahead of it.
      "level/src/main.rs": `fn main() { std::fs::write(std::env::args().nth(1).unwrap() + "/inc/level.h", "#define LEVEL 2").unwrap() }`,
      "app/old/level.h": "#define LEVEL 1",
      "app/n.h": "#include <level.h>\nconst N: i32 = LEVEL;",
      "app/src/main.rs": PRINT_N,
    });
    expect(await project.run(["-p", "app"])).toBe("2");
  },
);

test("two steps that both search {out} run in the order of the manifest", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app.steps]
      first = { run = ["cc", "-E", "-P", "-dD", "-undef", "-nostdinc", "-I{out}", "first.in.h"], stdout = "first.h" }
      n = { run = ["cc", "-E", "-P", "-w", "-I{out}", "n.h"], stdout = "n.rs" }`,
    "first.in.h": "#define FIRST 5",
    "n.h": "#include <first.h>\nconst N: i32 = FIRST;",
    "src/main.rs": PRINT_N,
  });
  expect(await project.run()).toBe("5");
});

test("a source whose name looks like a glob is still meant when the list also leaves files out", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["main.c", "one (1).c", "more/*.c", "!more/old (2).c"]',
    "main.c": '#include <stdio.h>\nint one(void), two(void);\nint main(void) { printf("%d", one() + two()); }',
    "one (1).c": "int one(void) { return 1; }",
    "more/two.c": "int two(void) { return 2; }",
    "more/old (2).c": "#error this file is left out",
  });
  expect(await project.run()).toBe("3");
});
