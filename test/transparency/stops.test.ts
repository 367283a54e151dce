import { readFileSync, rmSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { inTerminal } from "../support/terminal.js";

const until = (holds) => expect.poll(holds, { timeout: 60_000, interval: 20 }).toBe(true);

/** A C program whose step runs `script`. With `resident`, a first build has made the next go to the resident process. */
async function withStep(script, { resident = false, env = {} } = {}) {
  const project = new Project(
    {
      "rabi.toml":
        '[crates.app]\ntype = "bin"\nsources = ["main.c"]\n[crates.app.steps.s]\nrun = ["bash", "s.sh"]\nstdout = "s.h"',
      "main.c": "int main(void) {}",
      "s.sh": "",
    },
    { env: { RABI_RESIDENT: resident ? "1" : "0", ...env } },
  );
  if (resident) await project.passes();
  project.write({ "s.sh": `cd '${project.scratch}'\n${script}` });
  return project;
}

const stateOf = (project, name) => {
  try {
    return readFileSync(`/proc/${project.read(`../${name}`).trim()}/stat`, "utf8")
      .match(/\) (.)/)[1]
      .toUpperCase();
  } catch {
    return "Z";
  }
};
const began = (project) => until(() => project.has("../began"));

test.each([
  ["SIGINT", {}],
  ["SIGTERM", { resident: true }],
  ["SIGQUIT", { env: { RABI_TRACE: "0" } }],
])("a tool gets %s and time to clean up, and is not taken for finished (%j)", async (signal, options) => {
  // The shell that cleans up outlives the tool itself, and holds none of its streams.
  const project = await withStep(
    `[ -e cleaned ] && exec touch again
     set -m; trap 'exit 0' ${signal}
     bash -c 'trap "sleep 0.5; touch cleaned; exit" ${signal}; touch began; while sleep 0.05 || :; do :; done' &>/dev/null & wait`,
    options,
  );
  const build = project.start("sh", ["-c", 'ulimit -c 0; exec "$0" build', RABI]);
  await began(project);
  build.kill(signal);
  expect([(await build).signal, project.has("../cleaned")]).toEqual([signal, true]);
  await project.passes();
  expect(project.has("../again")).toBe(true);
});

test("a script that ignores the signal is killed, and its half-written files are removed", async () => {
  const project = new Project({
    "Cargo.toml": '[package]\nname = "app"\nedition = "2021"',
    "src/main.rs": 'fn main() { print!("{}", include_str!(concat!(env!("OUT_DIR"), "/table"))); }',
    "build.rs": 'fn main() { std::process::Command::new("sh").arg("s.sh").status().unwrap(); }',
    "s.sh": `trap '' INT; [ -e $OUT_DIR/table ] && exit
      printf first >$OUT_DIR/table; [ -e ../began ] || { echo $$ >../pid; touch ../began; sleep 60; }; printf second >>$OUT_DIR/table`,
  });
  const build = project.rabi(["build"]);
  await began(project);
  build.kill("SIGINT");
  await build;
  await until(() => stateOf(project, "pid") === "Z");
  expect(await project.run()).toBe("firstsecond");
});

const WAITING =
  "set -m; sleep 60 & echo $! >pid; set +m; touch began; until [ -e go ]; do sleep 0.05; done; kill $!; wait";

test.each([false, true])(
  "Ctrl-Z pauses all of a tool's groups, and fg continues them (resident: %s)",
  async (resident) => {
    const project = await withStep(WAITING, { resident });
    const { screen, tmux } = inTerminal(project, 'set -m; "$RABI" build; echo paused; read _; fg');
    await began(project);
    tmux("send-keys", "C-z");
    await until(() => screen().includes("paused") && stateOf(project, "pid") === "T");
    project.write({ "../go": "" });
    await sleep(300);
    expect(stateOf(project, "pid")).toBe("T");
    tmux("send-keys", "Enter");
    await until(() => screen().includes("status "));
    expect(screen()).toContain("status 0");
  },
);

test("tools do not stay paused when a paused rabi is killed", async () => {
  const project = await withStep(WAITING);
  onTestFinished(() => project.write({ "../go": "" }));
  const { screen, tmux } = inTerminal(project, 'set -m; "$RABI" build; echo paused; read _; kill -KILL %1');
  await began(project);
  tmux("send-keys", "C-z");
  await until(() => screen().includes("paused") && stateOf(project, "pid") === "T");
  project.write({ "../go": "" });
  tmux("send-keys", "Enter");
  await until(() => stateOf(project, "pid") === "Z");
});

test("a hangup stops a build on a terminal, but neither a build nor its program under nohup", async () => {
  const project = await withStep(`trap 'touch hung-up; exit' HUP; touch began; until [ -e go ]; do sleep 0.05; done`);
  const { tmux } = inTerminal(project, `sh -c 'echo $$ >../rabi; exec "$RABI" build'`);
  await began(project);
  process.kill(Number(project.read("../rabi")), "SIGHUP");
  await until(() => project.has("../hung-up") && tmux("capture-pane", "-p").includes("status 129"));

  rmSync(project.path("../began"));
  project.write({ "main.c": "#include <signal.h>\nint main(void) { raise(SIGHUP); return 5; }" });
  const run = project.start("bash", ["-c", 'nohup "$0" run & echo $! >../rabi; wait $!', RABI]);
  await began(project);
  process.kill(Number(project.read("../rabi")), "SIGHUP");
  project.write({ "../go": "" });
  expect((await run).exitCode).toBe(5);
});

test("a program gets the descriptors that rabi was given, and none of rabi's own", async () => {
  const project = await withStep("", { resident: true });
  project.write({
    "main.c": `#include <fcntl.h>\n#include <stdio.h>
      int main(void) { for (int at = 3; at < 99; at++) if (fcntl(at, F_GETFD) >= 0) printf("%d ", at); }`,
  });
  // The first run builds, and the last has nothing to do.
  for (const _ of [1, 2, 3])
    expect(
      await project.output("bash", ["-c", '"$0" run 3<main.c 5< <(:) 6<&5 9>/dev/null 70<main.c; :', RABI]),
    ).toMatch(/^3 5 6 9 (63 )?70 $/);
});

test("a script's huge output goes to a log, and every directive in it counts", async () => {
  const project = new Project({
    "Cargo.toml": '[package]\nname = "app"\nedition = "2021"',
    "src/main.rs": 'fn main() { print!("{}", env!("MIDDLE")); }',
    "build.rs": `fn main() {
      let noise = ("x".repeat(999) + "\\n").repeat(20_000);
      print!("{noise}cargo:rustc-env=MIDDLE=kept\\n{noise}");
      eprint!("first words\\n{noise}last words");
      assert!(std::env::var("FAIL").is_err());
    }`,
  });
  const said = await project.fails(["build"], { env: { FAIL: "1" } });
  expect(said).toMatch(/first words.*last words/s);
  expect(said.length).toBeLessThan(100_000);
  const [, bytes, log] = said.match(/all (\d+) bytes are in (.*\.stderr)/);
  expect(statSync(log).size).toBe(Number(bytes));
  expect(await project.run()).toBe("kept");
});
