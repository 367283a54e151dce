import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Project, RABI, REPOSITORY } from "../support/project.js";
import { until } from "../support/tools.js";

const printing = (n) => ({ "src/main.rs": `fn main() { print!("${n}"); }` });
const socketFolder = (project) => path.join(project.scratch, `rabi-${process.getuid()}`);

/** The resident processes that this project's commands started. */
function residents(project) {
  const serves = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, "utf8").includes(`--resident\0${socketFolder(project)}/`);
    } catch {
      return false;
    }
  };
  return readdirSync("/proc").filter(serves).map(Number);
}

async function withResident(files = {}) {
  const project = new Project({ "rabi.toml": "[crates.app]", ...printing(1), ...files });
  await project.passes();
  expect(residents(project)).toEqual([]);
  await project.passes(["check"]);
  expect(residents(project)).toHaveLength(1);
  return project;
}

/** Its script says that it has started, and then waits while `../hold` is there. */
const WAITING = {
  "build.rs": `fn main() {
    std::fs::write("../started", std::process::id().to_string()).unwrap();
    while std::path::Path::new("../hold").exists() { std::thread::sleep(std::time::Duration::from_millis(20)); } }`,
};

async function heldBuild(project) {
  rmSync(project.path("../started"));
  project.write({ "../hold": "", ...printing(2) });
  const command = project.rabi(["run"]);
  await until(() => project.has("../started") && project.read("../started") !== "");
  return { command, script: `/proc/${project.read("../started")}` };
}

test("it stays off in CI and when it is turned off", async () => {
  for (const env of [{ CI: "true", RABI_RESIDENT: undefined }, { RABI_RESIDENT: "0" }]) {
    const project = new Project({ "rabi.toml": "[crates.app]" }, { env });
    for (const n of [1, 2]) {
      project.write(printing(n));
      expect(await project.run()).toBe(String(n));
    }
    expect(residents(project)).toEqual([]);
  }
});

test("only its owner can reach it, and a folder that others can reach is not used", async () => {
  const project = await withResident();
  expect(statSync(socketFolder(project)).mode & 0o777).toBe(0o700);
  chmodSync(socketFolder(project), 0o777);
  for (const n of [2, 3]) {
    project.write(printing(n));
    expect(await project.passes(["run", "--explain"])).not.toContain("Planned");
  }
});

test("a command keeps its own variables, umask, standard input and exit status", async () => {
  const project = await withResident();
  const text = `fn main() { let mut line = String::new(); std::io::stdin().read_line(&mut line).unwrap();
    print!("{}{line}", env!("TAG")); std::process::exit(7) }`;
  project.write({ "src/main.rs": text });
  for (const TAG of ["a", "b"])
    expect(await project.rabi(["run"], { env: { TAG }, input: "!" })).toMatchObject({ stdout: `${TAG}!`, exitCode: 7 });
  expect(residents(project)).toHaveLength(1);
  expect(readFileSync(`/proc/${residents(project)[0]}/environ`, "utf8")).not.toContain("RUST_BACKTRACE");

  project.write(printing(3));
  await project.output("sh", ["-c", 'umask 077; exec "$0" build', RABI]);
  expect(statSync(project.path("target/debug/app")).mode & 0o077).toBe(0);
});

test.each(["SIGINT", "SIGKILL"])("%s to the command stops its tools, and the next one works", async (signal) => {
  const project = await withResident(WAITING);
  const { command, script } = await heldBuild(project);
  command.kill(signal);
  expect((await command).signal).toBe(signal);
  await until(() => !project.has(script));
  rmSync(project.path("../hold"));
  expect(await project.run()).toBe("2");
});

test("a command whose resident process is killed finishes by itself", async () => {
  const project = await withResident(WAITING);
  const { command } = await heldBuild(project);
  process.kill(residents(project)[0], "SIGKILL");
  rmSync(project.path("../hold"));
  expect(await command).toMatchObject({ stdout: "2", exitCode: 0 });
  project.write(printing(3));
  expect(await project.run()).toBe("3");
  expect(residents(project)).toHaveLength(1);
});

test("it ends when its project is gone, and when rabi is updated", async () => {
  const project = await withResident();
  const copy = path.join(project.scratch, "rabi");
  for (const part of ["dist", "tracer", "package.json"])
    cpSync(path.join(REPOSITORY, part), path.join(copy, part), { recursive: true });
  const program = path.join(copy, "dist/rabi.cjs");
  await project.output(program, ["build"]);
  expect(residents(project)).toHaveLength(2);
  utimesSync(program, new Date(), new Date());
  await until(() => residents(project).length === 1);
  rmSync(project.root, { recursive: true });
  await until(() => residents(project).length === 0);
});

test("it holds none of the caller's descriptors, and a command that names one runs by itself", async () => {
  const project = new Project({
    "rabi.toml": "[crates.app]",
    ...printing(1),
    "fast.toml": "profile.dev.opt-level = 2",
  });
  await project.passes();
  await project.output("bash", ["-c", '(flock 200; "$0" check) 200>../lock; flock -n ../lock true', RABI]);
  expect(residents(project)).toHaveLength(1);
  expect(await project.output("bash", ["-c", '"$0" build --config /dev/fd/7 7<fast.toml 2>&1', RABI])).toContain(
    "[optimized",
  );
});
