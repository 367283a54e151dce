import { utimesSync } from "node:fs";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { explainedRun, remove, secondCheckout } from "../cache/support.js";
import { Project } from "../support/project.js";
import { printing, script, until } from "../support/tools.js";

const PRELUDE = `#![allow(unused)] use std::{env, fs, process::Command};
fn said(command: &mut Command) -> String { String::from_utf8(command.output().unwrap().stdout).unwrap() }
fn sh(text: &str) -> String { said(Command::new("sh").args(["-c", text])) }`;
const SCRIPT = "Running app (build script)";

/** A program that prints what its build script made of `expression`. The script declares nothing but itself. */
const scripted = (expression, files = {}) =>
  new Project({
    "rabi.toml": "[crates.app]",
    "src/main.rs": 'fn main() { print!("{}", include_str!(concat!(env!("OUT_DIR"), "/made")).trim()); }',
    "build.rs": `${PRELUDE} fn main() { println!("cargo::rerun-if-changed=build.rs"); let out = env::var("OUT_DIR").unwrap();
      let made = { ${expression} }; fs::write(out + "/made", made.to_string()).unwrap(); }`,
    ...files,
  });

test.each([
  ["walks the environment", 'env::vars_os().find(|(name, _)| name == "LEVEL").unwrap().1.into_string().unwrap()'],
  [
    "walks it beside starting a program",
    'said(Command::new("true").env("A", "b")); env::vars().find(|v| v.0 == "LEVEL").unwrap().1',
  ],
  ["asks a shell, and tells cargo", 'println!("cargo::rerun-if-env-changed=LEVEL"); sh("echo $LEVEL")'],
])("a variable counts for a script that %s", async (_, expression) => {
  const project = scripted(expression);
  for (const LEVEL of ["1", "2"]) expect(await project.run([], { env: { LEVEL } })).toBe(LEVEL);
  expect((await explainedRun(project, { env: { LEVEL: "2", OLDPWD: "/", TERM: "other" } })).ran).toEqual([]);
});

test.each([
  ["a shell", 'sh("echo $((LEVEL))")'],
  ["printenv", 'said(Command::new("printenv").arg("LEVEL"))'],
])(
  "a script that asks %s follows cargo's rules in its own folder, and is restored only under the same variables",
  async (_, expression) => {
    const project = scripted(expression);
    expect(await project.run([], { env: { LEVEL: "1" } })).toBe("1");
    expect((await explainedRun(project, { env: { LEVEL: "1", UNRELATED: "1" } })).ran).toEqual([]);
    remove(project, "target");
    expect((await explainedRun(project, { env: { LEVEL: "1", TERM: "other" } })).ran).toEqual([]);
    remove(project, "target");
    expect(await project.run([], { env: { LEVEL: "2" } })).toBe("2");
  },
);

test("a script that starts only the toolchain is shared under other variables", async () => {
  const project = scripted(
    `said(Command::new("cc").args(["-c", "a.c", "-o", &format!("{out}/a.o")]).env("LC_ALL", "C"));
    said(Command::new("ar").args(["crD", "a.a", "a.o"]).current_dir(&out).env("PATH", "/usr/bin:/bin"));
    said(Command::new("rustc").arg("-V")).starts_with("rustc") as u8`,
    { "a.c": "int a;" },
  );
  await project.run();
  expect(await explainedRun(secondCheckout(project), { env: { UNRELATED: "1" } })).toMatchObject({
    printed: "1",
    ran: [],
  });
});

test("a file counts that is opened by a direct system call, only measured, or only listed", async () => {
  const project = scripted(
    `extern "C" { fn syscall(number: i64, ...) -> i64; } use std::os::fd::FromRawFd;
    let opened = unsafe { syscall(if cfg!(target_arch = "x86_64") { 257 } else { 56 }, -100, b"direct\\0".as_ptr(), 0) };
    let direct = std::io::read_to_string(unsafe { fs::File::from_raw_fd(opened as i32) }).unwrap();
    format!("{direct}{}{}", fs::metadata("measured").unwrap().len(), fs::read_dir("listed").unwrap().count())`,
    { direct: "1", measured: "a", "listed/a": "" },
  );
  const printed = [await project.run()];
  for (const edit of [{ direct: "2" }, { measured: "ab" }, { "listed/b": "" }]) {
    project.write(edit);
    printed.push(await project.run());
  }
  expect(printed).toEqual(["111", "211", "221", "222"]);
});

test("a program counts by what PATH leads to", async () => {
  const project = scripted('said(&mut Command::new("tool"))');
  for (const n of ["1", "2"]) script(project, `bin${n}/tool`, `echo ${n}`);
  for (const n of ["1", "2"])
    expect(await project.run([], { env: { PATH: `${project.path(`bin${n}`)}:${process.env.PATH}` } })).toBe(n);
});

test("a script that calls pkg-config is restored in another checkout", async () => {
  const project = scripted('said(Command::new("pkg-config").args(["--modversion", "thing"]))');
  const describe = (version) =>
    project.write({ "../pc/thing.pc": `Name: thing\nDescription: a\nVersion: ${version}\n` });
  project.env.PKG_CONFIG_PATH = project.path("../pc");
  describe(1);
  expect(await project.run()).toBe("1");
  expect(await explainedRun(secondCheckout(project))).toMatchObject({ printed: "1", ran: [] });
  describe(2);
  expect(await secondCheckout(project).run()).toBe("2");
});

test.each([
  ["its folder", "env::current_dir().unwrap().as_os_str().len()"],
  ["the package's folder", 'env::var("CARGO_MANIFEST_DIR").unwrap().len()'],
])("a script that asks for %s is not given another checkout's result", async (_, expression) => {
  const project = scripted(expression);
  for (const checkout of [project, secondCheckout(project)])
    expect(await checkout.run()).toBe(String(checkout.root.length));
});

test.each([
  ["static or was given a cleared environment", 'said(Command::new("/bin/echo").arg("1").env_clear())'],
  ["static or was given a cleared environment", 'said(&mut Command::new("./static"))'],
  ["read the clock", "std::time::UNIX_EPOCH.elapsed().unwrap().as_secs().min(1)"],
  ["read the clock", `sh("perl -e 'print time > 0'")`],
  ["used the network", 'std::net::TcpStream::connect(env::var("SERVER").unwrap()).is_ok() as u8'],
  ["outside the workspace", 'fs::write("../left", "").is_ok() as u8'],
])("a result stays in its target folder if the script cannot be followed: %s", async (reason, expression) => {
  const project = scripted(expression);
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await until(() => server.listening);
  project.env.SERVER = `127.0.0.1:${server.address().port}`;
  await project.output("cc", ["-static", "-x", "c", "-", "-o", "static"], {
    input: '#include <stdio.h>\nint main(void) { puts("1"); }',
  });
  const first = await explainedRun(project);
  expect(first.printed).toBe("1");
  expect(first.said).toMatch(new RegExp(`kept out of the caches, since .*${reason}`));
  expect((await explainedRun(project, { args: ["-v"] })).ran).toEqual([]);
  remove(project, "target");
  expect((await explainedRun(project)).ran).toEqual([SCRIPT]);
});

test("a server that a script leaves running neither holds up the build nor loses its files", async () => {
  const project = scripted(
    'sh("(until [ -e stop ] || [ ! -e build.rs ]; do sleep 0.1; done; cp stop ../done) >/dev/null 2>&1 & echo 1")',
  );
  expect((await explainedRun(project)).said).toContain("it left a process running");
  project.write({ stop: "" });
  await until(() => project.has("../done"));
});

test("a temporary file that is gone before rabi can read it does not fail the build", async () => {
  // Reading the large file takes longer than any of the others lives.
  const churn =
    "i=0; while [ ! -e stop ] && [ -e build.rs ]; do i=$((i+1)); : >$OUT_DIR/z$i; sleep 0.02; rm $OUT_DIR/z$i; done";
  const project = scripted(`sh("truncate -s 200M $OUT_DIR/a; (${churn}) >/dev/null 2>&1 & sleep 0.05; echo 1")`);
  const printed = await project.run();
  project.write({ stop: "" });
  expect(printed).toBe("1");
});

test("a file that a script writes into its package comes back with it, but never over the user's own", async () => {
  const project = scripted('fs::write("side.txt", "made").unwrap(); 1');
  await project.run();
  for (const name of ["target", "side.txt"]) remove(project, name);
  expect((await explainedRun(project)).ran).toEqual([]);
  expect(project.read("side.txt")).toBe("made");
  remove(project, "target");
  project.write({ "side.txt": "mine" });
  expect((await explainedRun(project)).ran).toEqual([SCRIPT]);
});

test("without the tracer, results follow the tools' own reports and are not shared", async () => {
  const project = new Project(
    {
      "rabi.toml": '[crates.app]\nsources = ["*.c"]\ninclude = ["far"]\n[abi]\nlevel = "off"',
      "src/main.rs": printing("c()", "fn c() -> i32;"),
      "c.c": '#include "n.h"\nint c(void) { return N; }',
      "far/n.h": "#define N 1",
    },
    { env: { RABI_TRACE: "0" } },
  );
  expect((await explainedRun(project)).said).toContain("since `RABI_TRACE` is 0");
  project.write({ "n.h": "#define N 2" });
  expect(await project.run()).toBe("2");
  expect((await explainedRun(secondCheckout(project))).restored).toEqual([]);
});

test("`--verify` passes a sound build, and names the action whose result is stale", async () => {
  // That a file's date went into a result is not seen.
  const project = scripted(
    'fs::metadata("dated").unwrap().modified().unwrap().duration_since(std::time::UNIX_EPOCH).unwrap().as_secs()',
    { dated: "" },
  );
  utimesSync(project.path("dated"), 1, 1);
  expect(await project.run()).toBe("1");
  project.write({ "src/main.rs": `${project.read("src/main.rs")} pub fn more() {}` });
  expect(await project.passes(["build", "--verify"])).toContain("Verifying");
  utimesSync(project.path("dated"), 2, 2);
  const said = await project.fails(["build", "--verify"]);
  expect(said.match(/the kept result of ".*"/g)).toEqual([`the kept result of "${SCRIPT}"`]);
  expect(await explainedRun(project)).toMatchObject({ printed: "1", ran: [], restored: [] });
});

test("no value of a variable is stored unless it is in a product", async () => {
  const project = scripted('env::var("FROM_SHELL").is_ok() && env::var("FROM_TABLE").is_ok()', {
    ".cargo/config.toml": '[env]\nFROM_TABLE = "made-up-value-1"',
  });
  project.env.FROM_SHELL = "made-up-value-2";
  for (const _ of [1, 2]) expect(await project.run()).toBe("true");
  expect((await project.start("grep", ["-rl", "made-up-value", "target", "../cache"])).all).toBe("");
});

test("a file counts for a script that reads it through a link of its own, which it removes again", async () => {
  const reading = `let link = format!("{out}/in"); std::os::unix::fs::symlink(env::current_dir().unwrap().join("data"), &link).unwrap();
    let text = fs::read_to_string(format!("{link}/level")).unwrap(); fs::remove_file(link).unwrap(); text`;
  const project = scripted(reading, { "data/level": "1" });
  expect(await project.run()).toBe("1");
  project.write({ "data/level": "2" });
  expect(await project.run()).toBe("2");
});

test("a file counts for a script that reads it through a link which its last run left", async () => {
  const reading = `let link = format!("{out}/in");
    if fs::symlink_metadata(&link).is_err() { std::os::unix::fs::symlink(env::current_dir().unwrap().join("data"), &link).unwrap(); }
    fs::read_to_string(format!("{link}/level")).unwrap()`;
  const project = scripted(reading);
  for (const level of ["1", "2", "3"]) {
    project.write({ "data/level": level });
    expect(await project.run()).toBe(level);
  }
});
