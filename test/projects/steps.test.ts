import { chmodSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { ran } from "./support.js";

const GRAMMAR = `%{
#include <stdio.h>
int yylex(void);
static void yyerror(const char *message) { puts(message); }
%}
%token NUMBER
%%
line: NUMBER '+' NUMBER { printf("%d\\n", $1 + $3); };
`;

const outputsIn = (project) =>
  readdirSync(project.path("target"), { recursive: true }).map((name) => name.split("/").at(-1));

test("bison's parser is compiled, a dependent sees its header, and the step is cached and explained", async () => {
  const project = new Project({
    "rabi.toml": `[crates.calc.steps.parser]
      run = ["bison", "-o", "{out}/parser.c", "--header={out}/parser.h", "parser.y"]
      outputs = ["parser.c", "parser.h"]
      [crates.app]
      type = "bin"
      sources = ["main.c"]
      dependencies = ["calc"]`,
    "calc/parser.y": GRAMMAR,
    "app/main.c": `#include <parser.h>
      int yylex(void) { static int at; yylval = 3 + at; return (int[]){NUMBER, '+', NUMBER, 0}[at++]; }
      int main(void) { return yyparse(); }`,
  });
  expect(await project.run(["-p", "app"])).toBe("8");
  expect(ran(await project.passes())).toEqual([]);

  // The grammar is in no `inputs`: bison was seen to read it.
  project.write({ "calc/parser.y": GRAMMAR.replace("$1 + $3", "$1 * $3") });
  expect(await project.passes(["build", "--explain"])).toMatch(/step "parser"[\s\S]*calc\/parser\.y/);
  expect(await project.run(["-p", "app"])).toBe("15");
  await project.passes(["clean"]);
  expect(ran(await project.passes())).toEqual([]);
  expect(await project.output(project.path("target/debug/app"))).toBe("15");
});

test("a workspace's generator, a build script and a config header share one OUT_DIR, and arguments stay text", async () => {
  const project = new Project(
    {
      "rabi.toml": `[crates.maker]
        [crates.app.config-header."level.h"]
        values = { LEVEL = 7 }
        [crates.app.steps.copy]
        run = ["cat", "{out}/raw.bin", "{out}/level.h", "{out}/script.txt"]
        stdout = "all/joined.bin"
        [crates.app.steps.raw]
        run = ["{bin:maker}", "$HOME; *  '{{x}}'"]
        env = { MODE = "for {target}" }
        stdout = "raw.bin"`,
      "maker/src/main.rs": `use std::{env, io::Write};
        fn main() {
          std::io::stdout().write_all(&[0xff, 0]).unwrap();
          print!("{}|{}|", env::args().nth(1).unwrap(), env::var("MODE").unwrap() == format!("for {}", env::var("TARGET").unwrap()));
        }`,
      "app/build.rs": `fn main() { std::fs::write(std::env::var("OUT_DIR").unwrap() + "/script.txt", "scripted").unwrap(); }`,
      "app/src/main.rs": `fn main() {
          let bytes = include_bytes!(concat!(env!("OUT_DIR"), "/all/joined.bin"));
          print!("{:?} {} {}", &bytes[..2], String::from_utf8_lossy(&bytes[2..]), include_str!(concat!(env!("OUT_DIR"), "/script.txt")));
        }`,
    },
    { folder: "my project" },
  );
  const printed = /^\[255, 0\] \$HOME; \* {2}'\{x\}'\|true\|.*\n#define LEVEL 7\nscripted scripted$/;
  expect(await project.run(["-p", "app"])).toMatch(printed);
  expect(ran(await project.passes(["build", "-p", "app"]))).toEqual([]);

  project.write({ "app/build.rs": project.read("app/build.rs").replace('"scripted"', '"again"') });
  expect(await project.run(["-p", "app"])).toMatch(/again again$/);
});

test("steps after the link make an image and its checksum, which lie beside the product", async () => {
  const project = new Project({
    "rabi.toml": `[crates.fw]
      type = "bin"
      sources = ["main.c"]
      [crates.fw.steps.sum]
      run = ["cksum", "{out}/fw.bin"]
      stdout = "fw.sum"
      [crates.fw.steps.image]
      run = ["objcopy", "-O", "binary", "-j", ".banner", "{product}", "{out}/fw.bin"]
      outputs = ["fw.bin"]`,
    "main.c":
      '__attribute__((section(".banner"))) const char banner[] = "one";\nint main(int n, char **v) { return banner[n]; }',
  });
  for (const word of ["one", "two"]) {
    project.write({ "main.c": project.read("main.c").replace("one", word) });
    await project.passes();
    expect(project.read("target/debug/fw.bin")).toBe(`${word}\0`);
    const [sum] = (await project.output("cksum", ["target/debug/fw.bin"])).split(" ");
    expect(project.read("target/debug/fw.sum").split(" ")[0]).toBe(sum);
  }
});

test("a failed step leaves no output, and one that is taken out leaves none within reach", async () => {
  const manifest = '[crates.app]\ntype = "bin"\nsources = ["main.c"]\n';
  const project = new Project({
    "rabi.toml": `${manifest}steps.n = { run = ["./gen.sh", "{out}/half.h"], outputs = ["half.h"] }`,
    "gen.sh": '#!/bin/sh\necho "#define N 0" >"$1"\necho "out of paper" >&2\nexit 3\n',
    "main.c": '#include "half.h"\nint main(void) { return N; }',
  });
  expect(await project.fails()).toContain("make the file executable");
  chmodSync(project.path("gen.sh"), 0o755);
  expect(await project.fails()).toMatch(
    /out of paper[\s\S]*step `n` of `app` failed with exit status 3[\s\S]*rabi.toml:4/,
  );
  expect(outputsIn(project)).not.toContain("half.h");

  project.write({ "gen.sh": readFileSync(project.path("gen.sh"), "utf8").replace("exit 3", "") });
  await project.passes(["run"]);
  project.write({ "rabi.toml": `${manifest}steps.other = { run = ["true"], stdout = "other.h" }` });
  expect(await project.fails()).toContain("half.h");
});

test.each([
  ['a = { run = ["no-such-tool"], stdout = "a" }', "cannot find the program `no-such-tool`"],
  ['a = { run = ["{bin:ap}"], stdout = "a" }', "did you mean `app`"],
  ['a = { run = ["{bin:app}"], stdout = "a" }', "a cycle"],
  ['a = { run = ["true"], outputs = ["a.c"] }', "did not write `a.c`"],
  ['a = { run = ["true"], inputs = ["gone.y"], stdout = "a" }', "matches no file"],
  ['a = { run = ["true"], inputs = ["{out}/b"], stdout = "a" }', "nothing makes this input"],
  ['a = { run = ["cat", "{out}/b"], stdout = "a" }, b = { run = ["cat", "-x{out}/./a"], stdout = "b" }', "a -> b -> a"],
  ['a = { run = ["true"], stdout = "x" }, b = { run = ["true"], outputs = ["./x"] }', "both make `x`"],
  ['a = { run = ["true"], outputs = ["x/"] }, b = { run = ["true"], stdout = "x/y" }', "both make `x/`"],
  ['a = { run = ["true"], outputs = ["x/../../y"] }', "not inside the output folder"],
  ['a = { run = ["true"], stdout = "/tmp/y" }', "not inside the output folder"],
  ['a = { run = ["cat", "{product}"], stdout = "app" }', "the build itself puts a `app`"],
  ['a = { run = ["cat", "{product:cdylib}"], stdout = "a" }', "has no product `cdylib`"],
  ['a = { run = ["awk", "{print}"], stdout = "a" }', "write `{{print}}`"],
  ['a = { run = "bison x.y", stdout = "a" }', "no shell reads it"],
  ['a = { run = ["true"] }', "has no output"],
])("a mistake is an error at its line: %s", async (steps, message) => {
  const project = new Project({
    "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["main.c"]\nsteps = { ${steps} }`,
    "main.c": "int main(void) { return 0; }",
  });
  const output = await project.fails();
  expect(output).toContain(message);
  expect(output).toContain("rabi.toml:4:");
});
