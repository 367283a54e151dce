import { expect, test } from "vitest";
import { writeChecksummed } from "../../src/base/checksummed-json.js";
import { DURATIONS_FORMAT } from "../../src/testing/durations.js";
import { Project, RABI } from "../support/project.js";
import { isRunning, script, until } from "../support/tools.js";
import { failuresIn, packageWith, scriptsAsTests } from "./support.js";

const ALL = ["test", "--no-fail-fast"];

test("a test takes a command, variables, a folder and the programs that it names", async () => {
  const project = new Project({
    "rabi.toml": `[crates.part]
      type = ["staticlib", "cdylib"]
      sources = ["part.c"]
      bin = [{ name = "own", path = "own.c" }]
      example = [{ name = "helper", path = "own.c" }]
      test = [
        { name = "script", run = ["./with space.sh", "{bin:own}", "{bin:other}"], args = ["{x}"], env = { HELPER = "{bin:helper}" }, cwd = "data" },
        { name = "direct", run = ["{bin:own}"] },
        { name = "shared", path = "shared.c", link = "shared" },
        { name = "in_rust", path = "tests/in_rust.rs", env = { FOR = "{target}" } },
      ]
      [crates.other]
      path = "other"`,
    "part.c": "int part(void) { return 4; }",
    "own.c": '#include <stdio.h>\nint part(void);\nint main(void) { printf("%d", part()); }',
    "shared.c": `#define _GNU_SOURCE\n#include <dlfcn.h>\n#include <string.h>\nint part(void);
      int main(void) { Dl_info in; dladdr(dlsym(RTLD_DEFAULT, "part"), &in); return part() != 4 || !strstr(in.dli_fname, "libpart.so"); }`,
    "other/src/main.rs": 'fn main() { print!("other"); }',
    "tests/in_rust.rs": '#[test] fn it() { assert!(std::env::var("FOR").unwrap().contains("linux")); }',
    "data/here": "here",
  });
  script(project, "with space.sh", 'echo "got $("$1") $("$2") $3 $("$HELPER") $(cat here)"');
  const quiet = await project.passes(["test", "-p", "part"]);
  for (const name of ["script", "direct", "shared", "it"]) expect(quiet).toContain(`test ${name} ... ok`);
  expect(quiet).not.toContain("got 4");
  const loud = await project.passes(["test", "-p", "part", "--test", "script", "--", "--nocapture"]);
  expect(loud).toContain("got 4 other {x} 4 here");
  await project.passes(["check", "--all-targets"]);

  project.write({ "Cargo.toml": "" });
  const nextest = await project.start("cargo-nextest", ["nextest", "list", "-p", "part"], { env: { CARGO: RABI } });
  expect([nextest.exitCode, nextest.stdout.trim().split(/:?\s+/)], nextest.all).toEqual([0, ["part::in_rust", "it"]]);
  const messages = await project.output(RABI, ["test", "-p", "part", "--no-run", "--message-format=json"]);
  const harnessed = messages
    .split("\n")
    .map((line) => JSON.parse(line))
    .filter(({ profile, executable }) => profile?.test && executable);
  expect(harnessed.map(({ target }) => target.name)).toEqual(["in_rust"]);
});

test("only the right kind of ending passes, and a failure shows what was printed", async () => {
  const failing = "should-fail = true";
  const scripts = {
    refuses: "echo held back; exit 3",
    aborts: "ulimit -c 0; kill -ABRT $$",
    crashes: "ulimit -c 0; kill -SEGV $$",
    succeeds: "true",
    plain: "echo on out; echo on err >&2; exit 2",
    leaves_one_running: "sleep 1000 & echo $! >left",
  };
  const files = scriptsAsTests(scripts, { refuses: failing, aborts: failing, crashes: failing, succeeds: failing });
  files["rabi.toml"] += `[[crates.part.test]]\nname = "absent"\nrun = ["no-such-program"]\n${failing}`;
  const project = new Project(files);
  const output = await project.fails(ALL).finally(() => process.kill(Number(project.read("left"))));
  expect(failuresIn(output)).toEqual(["absent", "crashes", "plain", "succeeds"]);
  for (const text of [
    "on out",
    "on err",
    "ended by SIGSEGV",
    "though it has `should-fail`",
    "could not start `no-such",
  ])
    expect(output).toContain(text);
  expect(output).not.toContain("held back");
  await project.fails(["test", "plain"], { status: 2 });
});

test.each([[[]], [["--cached"]]])("a time limit ends all that a test started, with %j", async (flags) => {
  const stuck = `trap "" TERM; sleep 1000 & echo $! >>pids
    (setsid sleep 1000 & echo $! >>pids)
    env -i setsid sleep 1000 & echo $! >>pids
    echo begun; wait`;
  const project = new Project();
  const pids = () => (project.has("pids") ? project.read("pids").split("\n").filter(Boolean) : []);
  let output = "";
  // On a busy machine the time may be up before the script has begun, so it is then given more.
  for (let seconds = 0.5; !output.includes("begun"); seconds *= 4) {
    project.write({ ...scriptsAsTests({ stuck }, { stuck: `timeout = ${seconds}\nshould-fail = true` }), pids: "" });
    output = await project.fails(["test", ...flags]);
    expect(output).toContain(`it timed out after ${seconds} s`);
  }
  expect(pids()).toHaveLength(3);
  expect(pids().filter(isRunning)).toEqual([]);
});

test.each([
  ['test = [{ name = "t", run = ["sh"], path = "part.c" }]', "takes no `path`"],
  ['test = [{ name = "t", run = "sh t.sh" }]', "no shell reads it"],
  ['test = [{ name = "t", run = ["{bin:nope}"] }]', "has no program `nope`"],
  ['test = [{ name = "t", run = ["{product}"] }]', "only a step can name"],
  ['test = [{ name = "t", run = ["ls", "{out}"] }]', "has no `{out}`"],
  ['test = [{ name = "t", run = ["sh"], timeout = 0 }]', "a number of seconds"],
  ['test = [{ name = "t", run = ["sh"], cwd = "nope" }]', "there is no folder"],
  ['test = [{ name = "t", path = "part.c", link = "shared" }]', "makes no shared library"],
  ['bin = [{ name = "t", path = "part.c", timeout = 1 }]', "unknown key"],
  ["[test]\ncached = true", "did you mean `cache`"],
])("`%s` is refused at its place", async (keys, message) => {
  const files = { "rabi.toml": `[crates.part]\nsources = ["part.c"]\n${keys}`, "part.c": "int part;" };
  const output = await new Project(files, { env: { RABI_TRACE: "0" } }).fails(["test"]);
  expect(output).toContain(message);
  expect(output).toMatch(/rabi\.toml:[34]:\d+/);
});

const waitFor = (file) => `until [ -e ${file} ]; do sleep 0.02; done`;

test("suites run side by side within the jobs, in one piece each, and failures are named with their commands", async () => {
  const meeting = (own, other) =>
    `echo ${own} 1; touch ${own}; ${waitFor(other)}; echo ${own} 2; touch ${own}.done; exit 1`;
  const scripts = { a: meeting("a", "b"), b: meeting("b", "a"), c: "[ -e a.done ] || [ -e b.done ]" };
  const project = new Project(scriptsAsTests(scripts));
  // With nothing left to build, all three wait together, and start in the order of their names.
  await project.passes(["test", "--no-run", "--release"]);
  const { stdout, stderr: output } = await project.rabi([
    ...ALL,
    "--parallel",
    "-j2",
    "--release",
    "--",
    "--skip",
    "x y",
  ]);
  expect(stdout).toContain("a 1\na 2\ntest a ... FAILED");
  expect(stdout).toContain("b 1\nb 2\ntest b ... FAILED");
  expect(failuresIn(output)).toEqual(["a", "b"]);
  expect(output).toContain("part::b: rabi test --release --test b -- --skip 'x y'");
  expect(await project.fails(["test", "--parallel", "-j1"])).toContain("2 more did not start");
});

test("the longest suite starts first", async () => {
  const project = new Project(scriptsAsTests({ a: "echo a >>order", b: "echo b >>order", c: "echo c >>order" }));
  project.write({ "rabi.toml": `${project.read("rabi.toml")}\n[test]\nparallel = true` });
  // A suite that has never been timed counts as the longest.
  await project.passes(["test", "-j1", "--test", "a", "--test", "b"]);
  project.write({ order: "" });
  await project.passes(["test", "-j1"]);
  expect(project.read("order")).toMatch(/^c\n/);
  writeChecksummed(project.path("target/.rabi/profiles/debug/suite-durations"), DURATIONS_FORMAT, {
    ...{ "part::a": 1, "part::b": 30, "part::c": 20 },
  });
  project.write({ order: "" });
  await project.passes(["test", "-j1"]);
  expect(project.read("order")).toBe("b\nc\na\n");
});

test("a suite starts while another is still being compiled, and may itself run rabi", async () => {
  const early = `fs::write("begun", "").unwrap();
    assert!(Command::new(env::var("RABI").unwrap()).arg("build").status().unwrap().success());`;
  const project = new Project({ ...packageWith({ early, late: "" }), "src/lib.rs": "" });
  const holding = `case "$*" in *late.rs*) ${waitFor(`"${project.path("begun")}"`)};; esac\nexec "$@"`;
  const env = { RUSTC_WRAPPER: script(project, "hold.sh", holding), RABI: RABI };
  expect(await project.passes(["test", "--parallel", "-j3", "--tests"], { env })).toContain("Running tests/late.rs");
});

test("an interruption ends the suites that run side by side", async () => {
  const project = new Project(scriptsAsTests({ a: "echo $$ >a.tmp; mv a.tmp a; exec sleep 1000" }));
  const running = project.rabi(["test", "--parallel"]);
  await until(() => project.has("a"));
  running.kill("SIGINT");
  expect((await running).signal).toBe("SIGINT");
  expect(isRunning(Number(project.read("a")))).toBe(false);
});
