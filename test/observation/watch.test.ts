import { execFileSync } from "node:child_process";
import { chmodSync, renameSync, rmSync } from "node:fs";
import { open } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Project } from "../support/project.js";
import { isRunning, occurrences, until } from "../support/tools.js";

const MANIFEST = '[crates.app]\ntype = "bin"\nsources = ["src/*.c"]\ninclude = ["include"]\n';

test("watch follows saves by rename, new files, a swapped folder and the manifest, and survives mistakes", async () => {
  const project = new Project({
    "rabi.toml": MANIFEST,
    "include/n.h": "#define N 1",
    "src/main.c": `#include <stdio.h>\n#include <unistd.h>\n#include <n.h>\n#ifndef M\n#define M 0\n#endif
      __attribute__((weak)) int more(void) { return 0; }
      int main(void) { printf("value %d in %d\\n", N + M + more(), getpid()); fflush(stdout); pause(); }`,
  });
  const watcher = project.rabi(["watch", "run"]);
  onTestFinished(() => void watcher.kill());
  let said = "";
  watcher.all.on("data", (text) => {
    said += text;
  });
  const shows = async (value) => Number((await until(() => said.match(`value ${value} in (\\d+)\n`)))[1]);

  const first = await shows(1);
  project.write({ "include/n.h.tmp": "#define N 2" });
  renameSync(project.path("include/n.h.tmp"), project.path("include/n.h"));
  await shows(2);
  expect(isRunning(first)).toBe(false);

  project.write({ "include/n.h": "#include <later.h>" });
  await until(() => said.includes("Watching"));
  project.write({ "include/later.h": "#define N 3" });
  await shows(3);
  project.write({ "other/n.h": "#define N 4" });
  renameSync(project.path("include"), project.path("old"));
  renameSync(project.path("other"), project.path("include"));
  await shows(4);
  project.write({ "src/new.c": "int more(void) { return 10; }" });
  await shows(14);

  project.write({ "rabi.toml": `${MANIFEST}defines = {` });
  await until(() => said.includes("rabi.toml:5"));
  project.write({ "rabi.toml": `${MANIFEST}defines = { M = 100 }` });
  const last = await shows(114);

  const runs = occurrences(said, "Running");
  project.write({ "src/.main.c.swp": "", "old/n.h": "" });
  await sleep(1000);
  expect([occurrences(said, "Running"), isRunning(last)]).toEqual([runs, true]);
  watcher.kill("SIGINT");
  expect((await watcher).signal).toBe("SIGINT");
  expect(isRunning(last)).toBe(false);
});

test("watch ends at a wrong command line", async () => {
  const project = new Project({ "rabi.toml": MANIFEST });
  expect(await project.fails(["watch", "build", "--relaese"], { status: 2 })).toContain("--release");
  expect(await project.fails(["watch", "rnu"], { status: 2 })).toContain("`run`");
});

test.each([
  ["fails", "#error mistake"],
  ["succeeds", "#define N 1"],
])("watch sees a header that is saved just after a compile that %s has read it", async (_, first) => {
  const gate = new Project({});
  const project = new Project({
    "rabi.toml": MANIFEST,
    "include/n.h": first,
    "src/main.c":
      '#include <stdio.h>\n#define HEADER <n.h>\n#include HEADER\nint main(void) { printf("value %d\\n", N); }',
    "slow-cc": `#!/bin/sh
      clang "$@"; status=$?
      case "$*" in *main.c*) [ -p "$GATE" ] && read -r _ <"$GATE";; esac
      exit $status`,
  });
  chmodSync(project.path("slow-cc"), 0o755);
  execFileSync("mkfifo", [gate.path("gate")]);
  const env = { CC: project.path("slow-cc"), GATE: gate.path("gate") };
  const watcher = project.rabi(["watch", "run", "--abi", "off"], { env });
  onTestFinished(() => void watcher.kill());
  let said = "";
  watcher.all.on("data", (text) => {
    said += text;
  });

  const opened = await open(env.GATE, "w");
  rmSync(env.GATE);
  project.write({ "include/n.h": "#define N 2" });
  await sleep(100);
  await opened.close();
  await until(() => said.includes("value 2\n"));
  await until(() => said.match(/value 2\n.*Watching/s));
  const runs = occurrences(said, "Running");
  await sleep(1000);
  expect(occurrences(said, "Running")).toBe(runs);
});

test.each([
  ["makes a scratch file, untraced", 'std::fs::write("x", "").unwrap(); std::fs::remove_file("x").unwrap();', "0"],
  [
    "adds to a log and fails",
    `use std::io::Write; let log = std::path::Path::new("log"); assert!(log.exists());
    writeln!(std::fs::File::options().append(true).open(log).unwrap()).unwrap(); panic!();`,
    "1",
  ],
])("watch comes to rest after a script that %s", async (_, script, RABI_TRACE) => {
  const project = new Project({
    "Cargo.toml": '[package]\nname = "app"\nedition = "2021"',
    "build.rs": `fn main() { ${script} }`,
    "src/main.rs": "fn main() {}",
    log: "",
  });
  const watcher = project.rabi(["watch", "build"], { env: { RABI_TRACE } });
  onTestFinished(() => void watcher.kill());
  let said = "";
  watcher.all.on("data", (text) => {
    said += text;
  });
  await until(() => said.includes("Watching"));
  await sleep(1500);
  expect(said.slice(said.indexOf("Watching")).trim().split("\n")).toHaveLength(1);
});
