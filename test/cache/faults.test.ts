import { mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { withChecksum } from "../../src/base/checksummed-json.js";
import { CacheFolder } from "../../src/engine/cache/folder.js";
import { filesIn, forcing } from "../support/damage.js";
import { Project, RABI } from "../support/project.js";
import { isRunning, occurrences, until } from "../support/tools.js";
import { explainedRun, remove, returning, secondCheckout, TWO_CRATES } from "./support.js";

/** Runs shell commands with mounts of their own. `$1` is rabi. */
const withMounts = (project, commands) =>
  project.start("unshare", ["--map-root-user", "--mount", "sh", "-c", commands, "sh", RABI]);

test("a build that is killed after any of its steps leaves the next one right", async () => {
  const project = new Project(TWO_CRATES);
  for (let step = 1; step <= 5; step++) {
    project.write({ "base/src/lib.rs": returning(step), "app/c.c": `int c(void) { return ${step * 10}; }` });
    const build = project.rabi(["build", "--explain"]);
    let lines = 0;
    for await (const _ of build.iterable({ from: "stderr" })) if (++lines === step) break;
    await sleep(step * 7);
    build.kill("SIGKILL");
    await build;
    expect(await project.run()).toBe(String(step * 11));
  }
});

test.each(["SIGINT", "SIGTERM"])("%s stops every tool, and what those started", async (signal) => {
  const project = new Project(TWO_CRATES);
  const hang = "[ -e pids ] || { sleep 100 & echo $$ $! >pids.new; mv pids.new pids; wait; }";
  project.spyOnRustc({ afterwards: `case "$*" in *'--crate-name base'*) ${hang} ;; esac` });
  const build = project.rabi(["build"]);
  await until(() => project.has("pids"));
  build.kill(signal);
  expect((await build).signal).toBe(signal);
  expect(project.read("pids").trim().split(" ").filter(isRunning)).toEqual([]);
  expect(await project.run()).toBe("11");
});

test("a full disk is a clear error, and the build is right once there is room", async () => {
  const project = new Project({ ...TWO_CRATES, "target/.keep": "" });
  const attempts = ["4k", "40k", "400k", "2m"].map(
    (size) => `mount -o remount,size=${size} target; "$1" build; echo $?;`,
  );
  const { stdout, stderr } = await withMounts(
    project,
    `mount -t tmpfs none target; ${attempts.join(" ")} mount -o remount,size=100m target; "$1" run`,
  );
  expect(stdout.split("\n"), stderr).toEqual(["101", "101", "101", "101", "11"]);
  expect(stderr).toMatch(/the disk is full/);
  expect(stderr).not.toContain("has a bug");
});

test("a full or read-only cache costs one warning, which is not said again once it has passed", async () => {
  const project = new Project(TWO_CRATES);
  mkdirSync(project.env.RABI_CACHE_DIR);
  const full = await withMounts(project, 'mount -t tmpfs -o size=1m none ../cache; "$1" run; echo again >&2; "$1" run');
  expect(full.stdout, full.stderr).toBe("11\n11");
  expect(full.stderr.split("again").map((text) => occurrences(text, "cannot write to the cache"))).toEqual([1, 0]);

  remove(project, "target");
  await project.passes();
  remove(project, "target");
  project.write({ "app/c.c": "int c(void) { return 20; }" });
  const { stdout, stderr } = await withMounts(project, 'mount --bind -o ro ../cache ../cache; "$1" run');
  expect([stdout, occurrences(stderr, "warning")], stderr).toEqual(["21", 1]);
  expect(stderr).toContain("Restored base");
});

test("damaged state and caches, and those of another format, are misses", async () => {
  const project = new Project(TWO_CRATES);
  await project.run();
  const harms = [
    // A flipped bit in every record of a log.
    (file) =>
      writeFileSync(
        file,
        readFileSync(file).map((byte, at) => (at % 300 === 20 ? byte ^ 1 : byte)),
      ),
    (file) => truncateSync(file, 100),
    (file) => writeFileSync(file, withChecksum("rabi future 9", [1])),
  ];
  for (const harm of harms) {
    for (const file of [...filesIn(project.path("target/.rabi")), ...filesIn(project.env.RABI_CACHE_DIR)])
      forcing(file, harm);
    const { stdout, stderr } = await project.rabi(["run"]);
    expect(stdout, stderr).toBe("11");
    expect(stderr).toContain("Compiling");
  }
  expect(await explainedRun(secondCheckout(project))).toMatchObject({ printed: "11" });
});

test("builds at once, in one folder and on one cache that is being cleared, are all right", async () => {
  const project = new Project(TWO_CRATES);
  const [same, different] = [secondCheckout(project), secondCheckout(project)];
  different.write({ "base/src/lib.rs": returning(2) });
  const builds = Promise.all([project, project, project, same, different].map((one) => one.rabi(["run", "-q"])));
  const clearing = setInterval(() => new CacheFolder(project.env.RABI_CACHE_DIR).trim(0), 15);
  const results = await builds.finally(() => clearInterval(clearing));
  expect(results.map(({ all }) => all)).toEqual(["11", "11", "11", "11", "12"]);
});
