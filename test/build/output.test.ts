import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { inTerminal, NO_OPINION } from "../support/terminal.js";
import { occurrences, until } from "../support/tools.js";

const ESCAPE = "\x1b";

test("in a pipe, status is plain lines on standard error, and diagnostics come whole and once", async () => {
  const names = ["a", "b", "c"];
  const noisy = (name) => Array.from({ length: 30 }, (_, index) => `fn ${name}_${index}(unused: u8) {}\n`).join("");
  const project = new Project(
    {
      "rabi.toml": names.map((name) => `[crates.${name}]`).join("\n"),
      ...Object.fromEntries(names.map((name) => [`${name}/src/lib.rs`, noisy(name)])),
    },
    { env: NO_OPINION },
  );
  const { stdout, stderr } = await project.rabi(["build", "-j3"]);
  expect(stdout).toBe("");
  expect(stderr).toMatch(/^ +Compiling a\b/m);
  expect(stderr).toMatch(/^ +Finished /m);
  for (const control of [ESCAPE, "\r"]) expect(stderr).not.toContain(control);
  const whole =
    /^warning: function `((\w)_\d+)` is never used\n +--> \2\/src\/lib.rs:.*\n +\|\n *\d+ \| fn \1\(.*\n +\| +\^+$/gm;
  expect(stderr.match(whole)).toHaveLength(90);
  expect(occurrences(stderr, "is never used")).toBe(90);
});

test("-q says only what is wrong, -v shows commands, and --color overrides the pipe", async () => {
  const project = new Project({ "rabi.toml": "[crates.a]", "src/lib.rs": "" }, { env: NO_OPINION });
  expect(await project.passes(["build", "-q"])).toBe("");
  project.write({ "src/lib.rs": "pub fn f() {}" });
  expect(await project.passes(["build", "-v"])).toMatch(/rustc .*--crate-name a /);
  project.write({ "src/lib.rs": "pub fn f() -> u8 {}" });
  const quiet = await project.fails(["build", "-q"]);
  expect(quiet).toContain("E0308");
  expect(quiet).not.toContain("--crate-name");
  expect(await project.fails(["build", "--color", "always"])).toContain(ESCAPE);
});

test("a reader that stops early causes no stack trace", async () => {
  const project = new Project({ "rabi.toml": "[crates.a]", "src/lib.rs": "fn unused() {}" });
  expect((await project.start("sh", ["-c", '"$0" --help | true', RABI])).all).toBe("");
});

const HELD = {
  "rabi.toml": "[crates.slow_crate]",
  "build.rs": `fn main() {
    for _ in 0..6000 { if std::path::Path::new("../go").exists() { break } std::thread::sleep(std::time::Duration::from_millis(20)) }
  }`,
  "src/main.rs": `use std::io::{stdin, stdout, IsTerminal};
    fn main() {
      let idle = 0;
      println!("terminal: {}", stdin().is_terminal() && stdout().is_terminal());
      println!("read: {}", stdin().lines().next().unwrap().unwrap());
    }`,
};

test("on a terminal, progress is live, leaves no trace, and hands the terminal to the program", async () => {
  const project = new Project(HELD);
  const { screen, tmux } = inTerminal(project, '"$RABI" run');
  const cursorIsShown = () => tmux("display-message", "-p", "#{cursor_flag}") === "1";
  const spinner = /[\u2800-\u28ff]/;
  const frames = new Set();
  await until(() => frames.add(screen().match(/^.*[\u2800-\u28ff].*slow_crate.*$/m)?.[0]).size > 3);

  project.write({ "../go": "" });
  await until(() => screen().includes("terminal: true"));
  expect(cursorIsShown()).toBe(true);
  tmux("send-keys", "typed", "Enter");
  await until(() => screen().includes("status 0"));
  expect(screen()).toContain("typed\nread: typed");
  expect(screen()).not.toMatch(spinner);
  expect(occurrences(screen(), "warning: unused variable: `idle`")).toBe(1);
  expect(screen("-e")).toContain(ESCAPE);
});

test("Ctrl-C during a build gives the cursor back", async () => {
  const project = new Project(HELD);
  const { screen, tmux } = inTerminal(project, 'trap : INT; "$RABI" build');
  await until(() => screen().includes("slow_crate"));
  tmux("send-keys", "C-c");
  await until(() => screen().includes("status "));
  expect(screen()).toContain("status 130");
  expect(tmux("display-message", "-p", "#{cursor_flag}")).toBe("1");
});

test("CI and NO_COLOR get plain lines even on a terminal", async () => {
  const project = new Project({ "rabi.toml": "[crates.a]", "src/lib.rs": "fn unused() {}" });
  const record = `tmux pipe-pane 'cat >"${project.path("raw")}"'`;
  inTerminal(project, `${record}; "$RABI" build`, { CI: "true", NO_COLOR: "1" });
  await until(() => project.has("raw") && project.read("raw").includes("status 0"));
  expect(project.read("raw")).toContain("Compiling a");
  expect(project.read("raw")).not.toContain(ESCAPE);
});
