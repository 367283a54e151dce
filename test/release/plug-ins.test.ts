import path from "node:path";
import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { script, until } from "../support/tools.js";

/** A folder with no manifest, an empty home for cargo, and `bin` first in PATH. */
function withPlugIns(scripts, files = {}) {
  const project = new Project(files);
  project.env.CARGO_HOME = project.path("home");
  project.env.PATH = [project.path("bin"), process.env.PATH].join(path.delimiter);
  for (const [name, body] of Object.entries(scripts)) script(project, name, body);
  return project;
}

test("a plug-in gets its name, the words after it untouched, the input, and rabi as CARGO", async () => {
  const project = withPlugIns({ "bin/cargo-show": 'printf "[%s]" "$CARGO" "$@"; cat; exit 7' });
  const args = ["show", "--help", "two words", "", "--", "-Zfast"];
  const result = await project.rabi(["-q", ...args], { input: "typed", env: { CARGO: "/elsewhere/cargo" } });
  expect([result.exitCode, result.stderr]).toEqual([7, ""]);
  expect(result.stdout).toBe(`${[RABI, ...args].map((word) => `[${word}]`).join("")}typed`);
  expect((await project.rabi(["help", "show"])).stdout).toBe(`[${RABI}][show][--help]`);
  expect((await project.rabi(["--offline", "show"])).stderr).toContain("`--offline` does not reach `cargo-show`");
});

test("cargo's own folder is searched first, unless PATH places it, and only programs count", async () => {
  const project = withPlugIns(
    { "bin/cargo-which": "echo path", "home/bin/cargo-which": "echo home", "bin/cargo-plain": "echo path" },
    { "home/bin/cargo-plain": "not a program" },
  );
  const placed = { PATH: `${project.env.PATH}${path.delimiter}${project.path("home/bin")}/` };
  for (const program of [RABI, "cargo"]) {
    expect(await project.output(program, ["plain"])).toBe("path");
    expect(await project.output(program, ["which"])).toBe("home");
  }
  expect(await project.output(RABI, ["which"], { env: placed })).toBe("path");
});

test("a signal reaches the plug-in, and rabi ends as the plug-in does", async () => {
  const project = withPlugIns({
    "bin/cargo-wait": "trap 'exit 9' TERM; : >ready; while :; do sleep 0.05; done",
    "bin/cargo-die": "kill -USR2 $$",
  });
  const waiting = project.rabi(["wait"]);
  await until(() => project.has("ready"));
  waiting.kill("SIGTERM");
  expect((await waiting).exitCode).toBe(9);
  expect((await project.rabi(["die"])).signal).toBe("SIGUSR2");
});

test("commands come before aliases, and aliases before plug-ins", async () => {
  const project = withPlugIns(
    { "bin/cargo-cmake": "echo hidden", "bin/cargo-echo": 'echo "$@"', "bin/cargo-say": "echo hidden" },
    { ".cargo/config.toml": '[alias]\nsay = "echo hello"' },
  );
  expect(await project.output(RABI, ["cmake"])).toMatch(/\.cmake$/);
  const said = await project.rabi(["say", "you"]);
  expect(said.stdout).toBe("echo hello you");
  expect(said.stderr).toContain(`hides ${project.path("bin/cargo-say")}`);
  expect(await project.output(RABI, ["help", "say"])).toBe("`say` is an alias for `echo hello`");

  const listed = await project.output(RABI, ["--list"]);
  expect(listed).toMatch(/^Installed Commands:\n {4}abi /);
  for (const line of [/^ +say +alias: echo hello$/m, /^ +echo +\S+cargo-echo$/m, /^ +cmake +Print/m])
    expect(listed).toMatch(line);
});

test("a mistyped command is told the nearest one, be that rabi's or a plug-in", async () => {
  const project = withPlugIns({ "bin/cargo-outdated": "" });
  const refusal = (name) => project.fails([name], { status: 2 });
  expect(await refusal("biuld")).toContain("did you mean `build`?");
  expect(await refusal("outdatd")).toContain("did you mean `outdated`?");
  expect(await refusal("frobnicate")).toContain("`cargo-frobnicate` in PATH");
});
