import { chmodSync, cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { homedir } from "node:os";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startNginx } from "../remote/nginx.mjs";
import { scratchFolder } from "../support/folder.js";
import { Project, RABI } from "../support/project.js";
import { sharedLibrary } from "../support/tools.js";
import { compareAtRandom } from "./random-edits.js";
import { allAre, failuresIn, packageWith, reasonsIn, scriptsAsTests } from "./support.js";

const CACHED = ["test", "--cached", "--explain", "--no-fail-fast"];

/** The project has a temporary folder of its own, so the rest of its scratch folder is none. */
function projectWith(files, env = {}) {
  const project = new Project(files, { env });
  project.env.TMPDIR = path.join(project.scratch, "tmp");
  project.env.OUTSIDE = path.join(project.scratch, "outside");
  for (const folder of [project.env.TMPDIR, project.env.OUTSIDE]) mkdirSync(folder);
  return project;
}

const good = (file) => `assert_eq!(fs::read_to_string(${file}).unwrap(), "good");`;
const shell = (text) => `assert!(Command::new("sh").args(["-c", r#"${text}"#]).status().unwrap().success());`;

test("a change to any kind of input runs its suite again, and no other", async () => {
  const bodies = {
    file: good('"file.txt"'),
    outside: good('env::var("OUTSIDE").unwrap() + "/data"'),
    left_in_temporary: good('env::temp_dir().join("given")'),
    child: shell("grep -q good child.txt"),
    missing: 'assert!(!Path::new("deep/er/absent").exists());',
    listing: 'assert_eq!(fs::read_dir("listed").unwrap().count(), 1);',
    mode: 'assert!(!fs::File::open("mode.txt").unwrap().metadata().unwrap().permissions().readonly());',
    link: good('"link.txt"'),
    own_link: `let link = env::temp_dir().join("own-link"); std::os::unix::fs::symlink(Path::new("linked").canonicalize().unwrap(), &link).unwrap();
      let text = fs::read_to_string(link.join("data")); fs::remove_file(link).unwrap(); assert_eq!(text.unwrap(), "good");`,
    folder_written_in: 'fs::write("room/scratch", "").unwrap(); fs::remove_file("room/scratch").unwrap();',
    made_anew: 'fs::File::create_new("claim").unwrap(); fs::remove_file("claim").unwrap();',
    variable: 'assert_eq!(env::var("LEVEL").unwrap(), "good");',
    usually_ignored: 'assert!(env::var("NUM_JOBS").is_err());',
    by_hand: `extern "C" { static environ: *const *const i8; fn strncmp(a: *const i8, b: *const u8, n: usize) -> i32; }
      unsafe { assert!((0..).map(|at| *environ.add(at)).take_while(|one| !one.is_null()).any(|one| strncmp(one, b"LEVEL=good".as_ptr(), 10) == 0)); }`,
    taken_already: `let file = env::temp_dir().join("taken"); let _ = fs::File::create_new(&file); ${good("file")}`,
    among_all: `assert!(env::vars().all(|(name, _)| name != "GITHUB_JOB"));
      Command::new("/bin/true").env_clear().status().unwrap();`,
    loaded: `extern "C" { fn dlopen(name: *const u8, flags: i32) -> *mut u8; fn dlsym(of: *mut u8, name: *const u8) -> extern "C" fn() -> i32; }
      unsafe { assert_eq!(dlsym(dlopen(b"./libplug.so\\0".as_ptr(), 2), b"plug\\0".as_ptr())(), 1); }`,
    program: 'assert_eq!(Command::new(env!("CARGO_BIN_EXE_part")).output().unwrap().stdout, b"good");',
  };
  const project = projectWith(
    {
      ...packageWith({ ...bodies, bystander: "" }),
      "src/main.rs": 'fn main() { print!("good"); }',
      ...allAre(["file.txt", "child.txt", "mode.txt", "linked/data", "listed/one", "room/.keep", "one.txt"], "good"),
      "other.txt": "evil",
    },
    { LEVEL: "good", GITHUB_JOB: undefined, NUM_JOBS: undefined },
  );
  const beyond = [
    path.join(project.env.OUTSIDE, "data"),
    ...["given", "taken"].map((name) => path.join(project.env.TMPDIR, name)),
  ];
  for (const file of beyond) writeFileSync(file, "good");
  symlinkSync("one.txt", project.path("link.txt"));
  await sharedLibrary(project, "libplug.so", "int plug(void) { return 1; }");
  const command = [...CACHED, "--test", "*"];
  const names = Object.keys(bodies);
  await project.passes(command);
  expect(reasonsIn(await project.passes(command))).toEqual(allAre([...names, "bystander"], "cached"));

  project.write({
    ...allAre(["file.txt", "child.txt", "linked/data", "deep/er/absent", "listed/two", "claim"], "evil"),
    "src/main.rs": 'fn main() { print!("evil"); }',
  });
  for (const file of beyond) writeFileSync(file, "evil");
  chmodSync(project.path("mode.txt"), 0o444);
  rmSync(project.path("room"), { recursive: true });
  rmSync(project.path("link.txt"));
  symlinkSync("other.txt", project.path("link.txt"));
  await sharedLibrary(project, "libplug.so", "int plug(void) { return 2; }");
  // The suite with a shell below it would run for any variable, so those change in a run of their own.
  const byVariable = ["among_all", "by_hand", "usually_ignored", "variable"];
  const output = await project.fails(command);
  expect(failuresIn(output)).toEqual(names.filter((name) => !byVariable.includes(name)).sort());
  expect(reasonsIn(output)).toMatchObject({
    bystander: "cached",
    file: "file.txt changed",
    missing: "deep appeared",
    listing: "the list of files in listed changed",
    mode: "the mode of mode.txt changed",
    program: "target/debug/part changed",
  });

  const chosen = [...byVariable, "bystander"].flatMap((name) => ["--test", name]);
  const inCI = await project.fails([...CACHED, ...chosen], { env: { GITHUB_JOB: "one" } });
  expect(failuresIn(inCI)).toEqual(["among_all"]);
  const again = await project.fails([...CACHED, ...chosen], { env: { LEVEL: "evil", NUM_JOBS: "2" } });
  expect(failuresIn(again)).toEqual(["by_hand", "usually_ignored", "variable"]);
  expect(reasonsIn(again)).toMatchObject({ bystander: "cached", variable: "the variable LEVEL changed" });
});

test("a pass depends on the links that led to its folders, and on what it moved aside or opened to update", async () => {
  const throughLink = {
    entered: "cd current/sub && grep -q good data",
    listed: '[ "$(ls current/sub)" = data ]',
    climbed: "grep -q good inner/../note",
    started_in: "grep -q good note",
  };
  const scripts = {
    ...throughLink,
    updated: 'text=$(cat <>"$TMPDIR/state"); rm "$TMPDIR/state"; [ -z "$text" ]',
    moved: 'mv room aside; text=$(cat aside/data); mv aside room; [ "$text" = good ]',
  };
  const project = projectWith({
    ...scriptsAsTests(scripts, { started_in: 'cwd = "current"' }),
    ...allAre(["one/started_in.sh", "two/started_in.sh"], scripts.started_in),
    ...allAre(["one/note", "one/sub/data", "room/data"], "good"),
    ...allAre(["two/note", "two/sub/data", "two/sub/more"], "evil"),
  });
  const linkTo = (folder) => {
    for (const [link, target] of Object.entries({ current: folder, inner: `${folder}/sub` })) {
      rmSync(project.path(link), { force: true });
      symlinkSync(target, project.path(link));
    }
  };
  linkTo("one");
  await project.passes(CACHED);
  expect(reasonsIn(await project.passes(CACHED))).toMatchObject(
    allAre([...Object.keys(throughLink), "updated"], "cached"),
  );
  linkTo("two");
  project.write({ "room/data": "evil", "../tmp/state": "evil" });
  expect(failuresIn((await project.start(RABI, CACHED)).all)).toEqual(Object.keys(scripts).sort());
});

test("what a shell or a C program can read unseen counts too", async () => {
  const scripts = {
    variable: '[ "$LEVEL" = good ]',
    of_the_run: '[ "$GITHUB_RUN_ID" = 1 ]',
    of_the_terminal: '[ "$(env | grep -c ^COLU)" = 0 ]',
    umask: '[ "$(umask)" = 0022 ]',
    quiet: "true",
  };
  const files = scriptsAsTests(scripts);
  files["rabi.toml"] += '[[crates.part.test]]\nname = "stack"\npath = "stack.c"\n';
  files["stack.c"] = `#include <string.h>
    int main(int count, char **words, char **all) { while (*all) if (!strcmp(*all++, "LEVEL=good")) return 0; return 1; }`;
  const project = projectWith(files, { LEVEL: "good", GITHUB_RUN_ID: "1", COLUMNS: undefined });
  const run = async (env, umask = "022") =>
    (await project.start("sh", ["-c", `umask ${umask}; exec "$@"`, "sh", RABI, ...CACHED], { env })).all;
  const changes = [
    [{ LEVEL: "evil" }, undefined, ["stack", "variable"]],
    [{ GITHUB_RUN_ID: "2" }, undefined, ["of_the_run"]],
    [{ COLUMNS: "80" }, undefined, ["of_the_terminal"]],
    [{}, "077", ["umask"]],
  ];
  for (const [env, umask, failing] of changes) {
    await run({});
    expect(reasonsIn(await run({}))).toEqual(allAre([...Object.keys(scripts), "stack"], "cached"));
    const output = await run(env, umask);
    expect(failuresIn(output)).toEqual(failing);
    if (env.GITHUB_RUN_ID) expect(reasonsIn(output).quiet).toBe("cached");
  }
});

test("scratch work and a suite's own server are no obstacle, but all else that it leaves or asks is", async () => {
  const server = createServer((socket) => socket.end()).listen(0, "127.0.0.1");
  await new Promise((resolve) => server.on("listening", resolve));
  onTestFinished(() => server.close());
  const kept = {
    temporary: `let folder = env::temp_dir().join(std::process::id().to_string()); let _ = fs::remove_dir_all(&folder);
      fs::create_dir_all(&folder).unwrap(); fs::write(folder.join("a"), "good").unwrap(); ${good('folder.join("a")')}`,
    cargos_temporary: 'fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join("a"), "").unwrap();',
    clock_and_chance: `std::time::SystemTime::now(); ${shell("date; head -c4 /dev/urandom | od")}`,
    own_server: `let server = TcpListener::bind("localhost:0").unwrap(); let port = server.local_addr().unwrap().port();
      TcpStream::connect(("localhost", port)).unwrap(); server.accept().unwrap();
      let udp = UdpSocket::bind("127.0.0.1:0").unwrap(); udp.send_to(b"x", udp.local_addr().unwrap()).unwrap();`,
    own_socket: `use std::os::unix::net::*; let name = env::temp_dir().join("socket");
      let _server = UnixListener::bind(&name).unwrap(); UnixStream::connect(&name).unwrap(); fs::remove_file(name).unwrap();`,
  };
  const unkept = {
    other_server: `TcpStream::connect("127.0.0.1:${server.address().port}").unwrap();`,
    no_server: 'let _ = std::os::unix::net::UnixStream::connect(env::var("OUTSIDE").unwrap() + "/socket");',
    left_in_checkout: 'fs::write("left.txt", "").unwrap();',
    left_outside: 'fs::write(env::var("OUTSIDE").unwrap() + "/left", "").unwrap();',
    logged: 'fs::File::options().append(true).create(true).open(env::var("OUTSIDE").unwrap() + "/log").unwrap();',
    marked: 'let mark = env::temp_dir().join("mark"); if !mark.exists() { fs::write(mark, "").unwrap(); }',
    machine: 'fs::read("/proc/uptime").unwrap();',
    other_process: 'assert!(Path::new("/proc/1").exists());',
    edited_meanwhile: `fs::read("edited.txt").unwrap(); ${shell("echo more >>edited.txt")}`,
    refused: 'extern "C" { fn syscall(number: i64, ...) -> i64; } unsafe { syscall(425, 0, 0); }',
    untraceable: 'assert!(fs::read_to_string("/proc/self/status").unwrap().contains("TracerPid:\\t0\\n"));',
  };
  const project = projectWith({ ...packageWith({ ...kept, ...unkept }), "src/lib.rs": "", "edited.txt": "" });
  const command = [...CACHED, "--test", "*"];
  const first = await project.passes(command);
  expect(first).toMatch(/Retrying tests\/untraceable.rs .* without the tracer, since it read its own status/);
  expect(first).toMatch(/left_in_checkout.* will run again, since it wrote left.txt, outside the temporary folder/);
  expect(reasonsIn(await project.passes(command))).toEqual({
    ...allAre(Object.keys(kept), "cached"),
    other_server: `it turned to a server on port ${server.address().port} that it had not started`,
    no_server: expect.stringMatching(/^it turned to a server at .*socket that/),
    left_in_checkout: "it wrote left.txt, outside the temporary folder",
    left_outside: expect.stringMatching(/^it wrote .*outside\/left, outside/),
    logged: expect.stringMatching(/^it wrote .*outside\/log, outside/),
    marked: expect.stringMatching(/^it left .*mark, which it had looked for/),
    machine: expect.stringContaining("/proc/uptime"),
    other_process: "it looked at a process that it had not started",
    edited_meanwhile: "it changed edited.txt, which it also read",
    untraceable: "it read its own status in /proc, which differs under the tracer",
    refused: "it called `io_uring_setup`, which differs under the tracer",
  });
});

test("a file that somebody else edits while a suite runs is never taken for the one that it read", async () => {
  const waiting = 'grep -q good data.txt && : >"$TMPDIR/read" && until [ "$(cat gate)" = open ]; do sleep 0.05; done';
  const project = projectWith({ ...scriptsAsTests({ waiting }), "data.txt": "good", gate: "shut" });
  const running = project.passes(CACHED);
  await expect.poll(() => project.has("../tmp/read"), { timeout: 120_000 }).toBe(true);
  project.write({ "data.txt": "evil" });
  project.write({ gate: "open" });
  expect(await running).toContain("will run again, since something that it read changed as it ran");
  expect(failuresIn(await project.fails(CACHED))).toEqual(["waiting"]);
});

test("every kind of suite is found in a second checkout, unless it has asked where it lies", async () => {
  const native = `[package.metadata.rabi]\ntest = [
    { name = "in_c", path = "tests/in_c.c" },
    { name = "script", run = ["sh", "-c", '[ "$("$0")" = 1 ]', "{bin:part}"] },
    { name = "script_asks", run = ["sh", "-c", 'pwd | grep -q project$'] },
    { name = "never", run = ["true"], cache = false },
  ]\n[workspace.metadata.rabi.test]\ncache = true`;
  const bodies = { data: good('"data.txt"'), asks: 'assert!(env::current_dir().unwrap().ends_with("project"));' };
  const project = projectWith({
    ...packageWith(bodies, native),
    "src/lib.rs": `/// \`\`\`\n/// assert_eq!(std::fs::read("doc.txt").unwrap(), b"good");\n/// assert!(option_env!("NUM_JOBS").is_none());\n/// \`\`\`\npub fn one() -> u8 { 1 }`,
    "src/main.rs": 'fn main() { print!("{}", part::one()); }',
    "tests/in_c.c": '#include <stdio.h>\nint main(void) { return puts("said in C") < 0; }',
    ...allAre(["data.txt", "doc.txt"], "good"),
  });
  project.write(packageWith({ spelt: good(JSON.stringify(project.path("spelt.txt"))) }, native));
  project.write({ "spelt.txt": "good" });
  const cwd = path.join(project.scratch, "second checkout");
  cpSync(project.root, cwd, { recursive: true });
  const command = ["test", "--explain", "--no-fail-fast"];
  await project.passes(command);
  project.write({ "spelt.txt": "evil" });
  const output = await project.fails(command, { cwd });
  expect(failuresIn(output)).toEqual(["asks", "script_asks", "spelt"]);
  expect(reasonsIn(output)).toMatchObject({
    ...allAre(["src/lib", "src/main", "data", "in_c", "script", "doc"], "cached"),
    never: "it has `cache = false`",
  });
  expect(output).toContain("test src/lib.rs - one (line 1) ... ok");
  expect(output).not.toContain("said in C");
  const shown = await project.passes(["test", "--test", "in_c", "--", "--nocapture"], { cwd });
  for (const text of ["(cached)", "said in C"]) expect(shown).toContain(text);

  expect(await project.passes(["test", "--doc"], { env: { UNRELATED: "1" } })).toContain("(cached)");
  expect(await project.passes(["test", "--doc", "--no-cached"])).not.toContain("(cached)");
  project.write({ "doc.txt": "evil" });
  expect(reasonsIn(await project.fails([...command, "--doc"]))).toEqual({ doc: "doc.txt changed" });
  project.write({ "doc.txt": "good" });
  expect(failuresIn(await project.fails([...command, "--doc"], { env: { NUM_JOBS: "2" } }))).toEqual(["doc/lib"]);
  expect(await project.passes(["test", "--lib", "--", "other"])).not.toContain("(cached)");
});

test("a pass goes through the remote cache to another user, and a failure does not", async () => {
  const { url, stop } = await startNginx(scratchFolder());
  onTestFinished(stop);
  const files = {
    ...packageWith({ data: good('"data.txt"'), fails: "panic!()" }),
    "src/lib.rs": "",
    "data.txt": "good",
  };
  const [first, second] = ["1", "0"].map((RABI_REMOTE_UPLOAD) => {
    const RUSTUP_HOME = process.env.RUSTUP_HOME ?? path.join(homedir(), ".rustup");
    const user = { HOME: scratchFolder(), RUSTUP_HOME, TERM: "xterm" };
    return projectWith(files, { ...user, RABI_REMOTE_CACHE: url, RABI_REMOTE_UPLOAD });
  });
  await first.fails(CACHED);
  expect(reasonsIn(await second.fails(CACHED))).toEqual({
    ...allAre(["src/lib", "data", "doc"], "cached"),
    fails: "the target folder has no earlier result",
  });
  second.write({ "data.txt": "evil" });
  expect(failuresIn(await second.fails(CACHED))).toEqual(["data", "fails"]);
});

test("after random edits, `test --cached` says what `test` says", async () => {
  const { cached, ran } = await compareAtRandom({ seed: 2, edits: 6 });
  expect([cached > 0, ran > 0]).toEqual([true, true]);
});

test("without a tracer every suite runs", async () => {
  const project = projectWith(scriptsAsTests({ one: "true" }), { RABI_TRACE: "0" });
  await project.passes(CACHED);
  expect(reasonsIn(await project.passes(CACHED))).toEqual({ one: "`RABI_TRACE` is 0" });
});
