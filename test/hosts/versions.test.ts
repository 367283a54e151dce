import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { script, which } from "../support/tools.js";

const HELLO = { "rabi.toml": "[crates.app]", "src/main.rs": 'fn main() { println!("hello"); }' };

test.each([
  ["18.20.4", 101],
  ["20.18.3", 101],
  ["20.19.0", 0],
  ["21.7.3", 101],
  ["22.2.0", 101],
  ["22.3.0", 0],
  ["24.0.0", 0],
])("under Node %s rabi ends with %i", async (version, status) => {
  const project = new Project({
    "older.cjs": `Object.defineProperty(process.versions, "node", { value: "${version}" }); ${status ? "delete process.getBuiltinModule;" : ""}`,
  });
  const { exitCode, stderr } = await project.start(process.execPath, ["-r", "./older.cjs", RABI, "--version"]);
  expect(exitCode).toBe(status);
  expect(stderr).toMatch(status ? new RegExp(`^error: rabi needs Node .* this is Node ${version}$`) : /^$/);
});

test("an old Rust is refused by a build and by the doctor, and leaves nothing behind", async () => {
  const project = new Project(HELLO);
  const real = which("rustc");
  const RUSTC = script(
    project,
    "../rustc",
    `[ "$1" = -vV ] || exec '${real}' "$@"\n'${real}' -vV | sed 's/^release: .*/release: 1.63.0/'`,
  );
  expect(await project.fails(["build"], { env: { RUSTC } })).toMatch(/needs Rust 1\.72 or later.* is Rust 1\.63\.0/);
  const doctor = await project.rabi(["doctor"], { env: { RUSTC } });
  expect(doctor.exitCode).not.toBe(0);
  expect(doctor.all).toContain("needs Rust 1.72");
  expect(
    readdirSync(project.root)
      .filter((name) => name !== "target")
      .sort(),
  ).toEqual(["rabi.toml", "src"]);
});

test("a mkfifo that makes no pipe, as Git Bash's, costs only the jobserver", async () => {
  const project = new Project(HELLO);
  script(project, "../bin/mkfifo", 'for last do :; done; : >"$last.lnk"');
  expect(
    await project.run([], { env: { TMPDIR: project.scratch, PATH: `${project.path("../bin")}:${process.env.PATH}` } }),
  ).toBe("hello");
});
