import { once } from "node:events";
import { chmodSync, cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { findHelpers } from "../../src/process/helpers.js";
import { Project, REPOSITORY } from "../support/project.js";
import { gapsIn, workbench } from "./both-ways.js";

/** Each record as `KIND PROGRAM TEXT`, with the name of the program that made it. */
function byProgram(records, cwd) {
  const names = new Map();
  return records.map((record) => {
    const [, kind, pid, text] = record.match(/^(..)(\d+) (.*)$/s);
    if (kind === "F-") names.set(pid, names.get(text));
    if (kind === "p-") names.set(pid, path.basename(text));
    return `${kind} ${names.get(pid)} ${text.replace(`${cwd}/`, "")}`.trim();
  });
}

test("the clock, the user, the kernel, modes, links and raw names are recorded with the program that asked", async () => {
  const { run, cwd } = await workbench({ hook: "" });
  const { records, succeeded } = await run(
    `perl -e time; id -u; uname -r; /usr/bin/test -x hook || :; ln -s hook link; readlink link
     name=$(printf 'caf\\351'); : >"$name"; cat "$name"; env -i /usr/bin/head hook`,
    true,
  );
  const seen = byProgram(records, cwd);
  expect([succeeded, gapsIn(records)]).toEqual([true, []]);
  expect(seen).toEqual(
    expect.arrayContaining(["tt perl", "Xf test hook", "Kf readlink link", "rf cat caf\xe9", "rf head hook", "L- cat"]),
  );
  for (const start of ["Ut id ", "ht uname "]) expect(seen.some((line) => line.startsWith(start))).toBe(true);
  expect(seen.filter((line) => /^(L. head|t. cat|K. cat)/.test(line))).toEqual([]);
});

test("code in the target folder is told from a tool's, also in a tool's process and in its threads", async () => {
  const { run, cwd } = await workbench({
    "own.c": 'char *getenv(const char *); long time(long *); void ask(void) { getenv("OWN"); time(0); }',
    "tool.c": `#include <pthread.h>
      char *getenv(const char *); void *ask(void *);
      int main(void) { pthread_t thread; getenv("TOOLS"); pthread_create(&thread, 0, ask, 0); pthread_join(thread, 0); }`,
  });
  const line =
    'mkdir target; cc -shared -fPIC own.c -o target/own.so; cc -pthread tool.c "$PWD/target/own.so" -o tool; ./tool';
  const seen = byProgram((await run(line, true)).records, cwd);
  expect(seen.filter((one) => /^[vt]. tool/.test(one))).toEqual(["vt tool TOOLS", "vo tool OWN", "to tool"]);
});

test("an io_uring is refused, and a process that is left running is a gap and keeps working", async () => {
  const { run, scratch } = await workbench();
  const refused = await run(`perl -e 'my $p = "\\0" x 120; syscall(425, 8, $p); print $!'`, true);
  expect([refused.stdout, gapsIn(refused.records)]).toEqual(["Function not implemented", []]);
  expect(refused.records).toContainEqual(expect.stringMatching(/^I-\d+ io_uring_setup$/));
  const left = await run("mkfifo ../go; (cat ../go >../heard) >/dev/null 2>&1 &", true);
  expect(gapsIn(left.records)).toEqual(["it left a process running"]);
  writeFileSync(path.join(scratch, "go"), "later");
  await expect.poll(() => readFileSync(path.join(scratch, "heard"), "utf8"), { timeout: 20_000 }).toBe("later");
});

test("a peer is told as the traced processes' own socket, as nobody or as a stranger", async () => {
  const { run, scratch } = await workbench({
    "p.py": `import os, socket, sys
def visit(family, address):
    with socket.socket(family) as client: client.connect_ex(address)
server = socket.create_server(("127.0.0.1", 0)); address = server.getsockname()
visit(socket.AF_INET, address); server.close(); visit(socket.AF_INET, address)
visit(socket.AF_INET, ("127.0.0.1", int(sys.argv[1])))
listener, sender = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in "ab"); listener.bind(("127.0.0.1", 0))
sender.sendto(b"x", listener.getsockname()); back = listener.recvfrom(1)[1]; listener.sendmsg([b"y"], [], 0, back)
local = socket.socket(socket.AF_UNIX); local.bind("own"); local.listen()
for name in ["own", "none", sys.argv[2]]: visit(socket.AF_UNIX, name)
print(address[1], listener.getsockname()[1], back[1], os.getcwd())`,
  });
  const [byPort, byName] = [createServer().listen(0, "127.0.0.1"), createServer().listen(path.join(scratch, "other"))];
  for (const server of [byPort, byName]) onTestFinished(() => void server.close());
  await once(byPort, "listening");
  const { port } = byPort.address();
  const { stdout, records } = await run(`python3 p.py ${port} '${byName.address()}'`, true);
  const [own, datagrams, back, cwd] = stdout.trim().split(" ");
  expect(records.filter((one) => /^[BC]/.test(one)).map((one) => one.replace(/\d+ /, " "))).toEqual([
    ...[`B- ${own}`, `Co ${own}`, `Cn ${own}`, `Cx ${port}`, `Co ${datagrams}`, `Co ${back}`],
    ...[`B- ${cwd}/own`, `Co ${cwd}/own`, `Cn ${cwd}/none`, `Cx ${byName.address()}`],
  ]);
});

test("what is read through a link that the program made is recorded under its own name", async () => {
  const { run, cwd } = await workbench({ "data/table": "1", kept: "" });
  const line = `mkdir out; ln -s ../data out/in; ln -s "$PWD/out/in/table" out/twice; ln -s kept dropped
    cat out/twice; head out/in/absent || :; ln -sf data dropped; rm dropped`;
  const seen = byProgram((await run(line, true)).records, cwd);
  expect(seen).toEqual(expect.arrayContaining(["rf cat out/../data/table", "rn head out/../data/absent"]));
  expect(seen.filter((one) => /^[wd]. .*(kept|data)$/.test(one))).toEqual([]);
});

test("a trace with a hole has no last record, also if later writes succeed", async () => {
  const { run, host, scratch } = await workbench();
  const { supervisor } = await findHelpers(host, path.join(scratch, "state"));
  // The supervisor is the shell's parent. Its limit on file sizes plays a disk that is full for a while.
  const full = "prlimit --pid $PPID --fsize=1:; for n in $(seq 900); do [ -e missing-$n ] || :; done;";
  const traceOf = async (start) =>
    (
      await run(
        `'${supervisor}' trace sh -ec '${start} prlimit --pid $PPID --fsize=unlimited:; cat /dev/null'; cat trace`,
        false,
      )
    ).stdout;
  expect(await traceOf("")).toContain("\0.-0 \0");
  const holed = await traceOf(full);
  expect(holed).toContain("/dev/null");
  expect(holed).not.toContain("\0.-0 \0");
});

const PROGRAM = { "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["main.c"]', "main.c": "int main(void) {}" };

test("where tracing cannot be had, the build goes on and one line says why", async () => {
  const { run } = await workbench(PROGRAM, { RABI_RESIDENT: "0" });
  const { stderr, succeeded } = await run(`'${REPOSITORY}/dist/rabi.js' build`, true);
  expect(succeeded, stderr).toBe(true);
  expect(stderr.match(/kept out of the caches, since .*/g)).toEqual([expect.stringContaining("one seccomp listener")]);
});

test("helpers that are damaged or no longer start are built again", async () => {
  const project = new Project(PROGRAM, { env: { RABI_RESIDENT: "0", RABI_FORK: "0" } });
  const copy = path.join(project.scratch, "rabi");
  const filter = (file) => !/dist\/(tracer-|types)/.test(file);
  for (const part of ["dist", "tracer", "package.json"])
    cpSync(path.join(REPOSITORY, part), path.join(copy, part), { recursive: true, filter });
  const build = async (env) => {
    const { all, exitCode } = await project.start(path.join(copy, "dist/rabi.js"), ["build", "--no-cache"], { env });
    expect([exitCode, all]).toEqual([0, expect.not.stringContaining("warning")]);
    await project.output("rm", ["-r", "target"]);
  };
  // This compiler's programs need a library that goes away with it.
  const store = path.join(project.scratch, "store");
  mkdirSync(store);
  await project.output("cc", ["-shared", "-xc", "/dev/null", "-o", `${store}/libgone.so`]);
  writeFileSync(`${store}/cc`, `#!/bin/sh\nexec gcc "$@" -Wl,--no-as-needed '${store}/libgone.so'`, { mode: 0o755 });
  await build({ PATH: `${store}:${process.env.PATH}` });
  await project.output("rm", ["-r", store]);
  await build();
  const supervisor = await project.output("find", [copy, "-name", "supervisor"]);
  chmodSync(supervisor, 0o644);
  await build();
  expect((await project.start(supervisor)).exitCode).toBe(2);
});
