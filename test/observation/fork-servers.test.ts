import { readdirSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { explainedRun, remove } from "../cache/support.js";
import { Project } from "../support/project.js";
import { until } from "../support/tools.js";

const NUMBERS = [0, 1, 2, 3, 4, 5];
const each = (file) => Object.fromEntries(NUMBERS.map(file));

/** The servers that this project's commands have left running, with their supervisors. */
function servers(project) {
  const read = (pid, name) => {
    try {
      return readFileSync(`/proc/${pid}/${name}`, "utf8");
    } catch {
      return "";
    }
  };
  return readdirSync("/proc")
    .filter((pid) => read(pid, "cmdline").endsWith("--rabi-fork-server\0"))
    .filter((pid) => read(pid, "environ").includes(project.scratch))
    .map((pid) => ({ pid: Number(pid), name: path.basename(read(pid, "cmdline").split("\0")[0]) }));
}

/** Its first command starts the resident process, which keeps the servers where a test can see them. */
async function served(files, options) {
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": "fn main() {}" }, options);
  await project.passes(["check"]);
  remove(project, "src");
  project.write(files);
  return project;
}

const C_PARTS = {
  ...each((n) => [`app/${n}.c`, `#include "${n}.h"\nint part${n}(void) { return VALUE; }\n`]),
  ...each((n) => [`app/${n}.h`, `#define VALUE ${n}\n`]),
};

test("forked compilers make the same bytes, and each has its own folder, variables and inputs", async () => {
  const project = await served({
    "rabi.toml": `[crates.app]\nsources = ["*.c"]\ndependencies = ${JSON.stringify(NUMBERS.map((n) => `l${n}`))}
      ${NUMBERS.map((n) => `[crates.l${n}]`).join("\n")}\n[abi]\nlevel = "off"`,
    ...C_PARTS,
    ...each((n) => [
      `l${n}/src/lib.rs`,
      `core::arch::global_asm!(".pushsection .rodata\\n.globl byte${n}\\nbyte${n}: .incbin \\"l${n}/byte\\"\\n.popsection");
      extern "C" { static byte${n}: u8; }
      pub fn text() -> String { format!("{}{}", env!("CARGO_PKG_NAME"), unsafe { byte${n} } as char) }`,
    ]),
    ...each((n) => [`l${n}/byte`, "a"]),
    "app/src/main.rs": `extern "C" { ${NUMBERS.map((n) => `fn part${n}() -> i32;`).join(" ")} }
      fn main() { ${NUMBERS.map((n) => `print!("{}{} ", l${n}::text(), unsafe { part${n}() });`).join(" ")} }`,
  });
  expect(await project.run()).toBe("l0a0 l1a1 l2a2 l3a3 l4a4 l5a5 ");
  expect(servers(project).map(({ name }) => name)).toEqual(expect.arrayContaining(["rustc", "clang"]));
  await project.passes(["build", "--verify"], { env: { RABI_FORK: "0" } });

  for (const value of [7, 8]) {
    project.write({ "app/4.h": `#define VALUE ${value}\n`, "l5/byte": value === 7 ? "b" : "c" });
    const { printed, ran } = await explainedRun(project);
    expect(printed).toBe(`l0a0 l1a1 l2a2 l3a3 l4a${value} l5${value === 7 ? "b" : "c"}5 `);
    expect(ran.filter((action) => /^Compiling (l\d|.*\.c)/.test(action))).toEqual([
      "Compiling app/4.c",
      "Compiling l5",
    ]);
    for (const { pid, name } of servers(project)) if (name !== "supervisor") process.kill(pid, "SIGKILL");
  }

  project.write({ "app/4.h": "#define VALUE (__TIME__[0] * 0)\n" });
  expect((await explainedRun(project)).said).toMatch(/app\/4\.c is kept out of the caches, since it read the clock/);
  project.write({ "app/3.h": "#define VALUE 9\n" });
  expect((await explainedRun(project)).said).not.toContain("app/3.c is kept out");
  project.write({ "app/3.h": "#define VALUE unknown\n" });
  expect(await project.fails()).toMatch(/app\/3\.c.*undeclared identifier/s);

  expect(servers(project)).not.toEqual([]);
  rmSync(path.join(project.scratch, `rabi-${process.getuid()}`), { recursive: true });
  await until(() => servers(project).length === 0);
});

test("a macro sees the arguments of its own compile", async () => {
  const project = await served({
    "rabi.toml": `[crates.app]\ndependencies = ${JSON.stringify(NUMBERS.map((n) => `l${n}`))}
      ${NUMBERS.map((n) => `[crates.l${n}]\ndependencies = ["own"]`).join("\n")}\n[crates.own]\ntype = "proc-macro"`,
    "own/src/lib.rs": `#[proc_macro] pub fn name(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
      format!("{:?}", std::env::args().skip_while(|word| word != "--crate-name").nth(1).unwrap_or_default()).parse().unwrap() }`,
    ...each((n) => [`l${n}/src/lib.rs`, "pub const NAME: &str = own::name!();"]),
    "app/src/main.rs": `fn main() { ${NUMBERS.map((n) => `print!("{}", l${n}::NAME);`).join(" ")} }`,
  });
  expect(await project.run()).toBe("l0l1l2l3l4l5");
});

/** A program named clang that passes a define from its library on to the real one. */
async function withOwnClang(project, library) {
  const main = `#include <spawn.h>\n#include <sys/wait.h>\n#include <unistd.h>
    extern char **environ; char *define(void); char **arguments(char **);
    int main(int count, char **given) {
      char *all[512] = {"clang", define()}, **own = arguments(given); int status; pid_t child;
      for (int at = 1; own[at]; at++) all[at + 1] = own[at];
      if (posix_spawnp(&child, "clang", 0, 0, all, environ) || waitpid(child, &status, 0) < 0) return 1;
      return WEXITSTATUS(status); }`;
  const folder = project.path("../tools");
  const compile = (input, ...args) => project.output("cc", ["-x", "c", "-", "-x", "none", ...args], { input });
  const setLibrary = (text) => compile(text, "-shared", "-fPIC", "-o", `${folder}/libown.so`);
  project.write({ "../tools/keep": "" });
  await setLibrary(library);
  await compile(main, `-L${folder}`, "-lown", `-Wl,-rpath,${folder}`, "-o", `${folder}/clang`);
  project.env.CC = `${folder}/clang`;
  return setLibrary;
}

const C_PROGRAM = {
  "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["app/*.c"]\npath = "."\n[abi]\nlevel = "off"',
  ...each((n) => [`app/${n}.c`, `int part${n}(void) { return VALUE; }\n`]),
  "app/main.c": `#include <stdio.h>\n${NUMBERS.map((n) => `int part${n}(void);`).join(" ")}
    int main(void) { ${NUMBERS.map((n) => `printf("%d", part${n}());`).join(" ")} }`,
};

test("a server is not used once a library that it loaded, or a variable that it read, is another", async () => {
  const library = (usual) => `#include <stdlib.h>\nstatic char *text;
    __attribute__((constructor)) static void start(void) { text = getenv("DEFINE") ?: "-DVALUE=${usual}"; }
    char *define(void) { return text; } char **arguments(char **given) { return given; }`;
  const project = await served(C_PROGRAM);
  const setLibrary = await withOwnClang(project, library(1));
  expect(await project.run()).toBe("111111");
  expect(servers(project).map(({ name }) => name)).toContain("clang");
  await setLibrary(library(2));
  expect(await project.run()).toBe("222222");
  expect(await project.run([], { env: { DEFINE: "-DVALUE=3" } })).toBe("333333");
});

test("a compiler that keeps the arguments it was loaded with is started in the usual way", async () => {
  const project = await served(C_PROGRAM);
  await withOwnClang(
    project,
    `static char **first; __attribute__((constructor)) static void start(int count, char **given) { first = given; }
    char *define(void) { return "-DVALUE=4"; } char **arguments(char **given) { return first; }`,
  );
  expect(await project.run()).toBe("444444");
  expect(servers(project)).toEqual([]);
});
