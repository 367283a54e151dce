import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { isRunning, occurrences, printing, script, until } from "../support/tools.js";

/** Shell that waits for a test to hold, and fails after a minute. */
const awaiting = (condition) => `n=0; until ${condition}; do n=$((n + 1)); [ $n -lt 1200 ] || exit 1; sleep 0.05; done`;

function libraries(sources) {
  const entries = Object.entries(sources);
  return new Project({
    "rabi.toml": entries.map(([name]) => `[crates.${name}]`).join("\n"),
    ...Object.fromEntries(entries.map(([name, source]) => [`${name}/src/lib.rs`, source])),
  });
}

/** Puts shell around each compile of a user's crate, with the crate's name in `$crate`. */
function aroundRustc(project, before, after = "") {
  project.env.RUSTC_WRAPPER = script(
    project,
    "wrapper",
    `crate=$(echo "$*" | sed -n 's/.*--crate-name \\([a-z]*\\) .*--emit=[^ ]*link.*/\\1/p')
    [ -n "$crate" ] || exec "$@"
    marks='${project.root}'
    ${before}
    "$@" || exit
    ${after}`,
  );
}

test.each([1, 3])("-j %i runs that many compilers at once, and no more", async (jobs) => {
  const project = libraries({ a: "", b: "", c: "", d: "" });
  const enough = awaiting(`[ $(grep -c + "$marks/log") -ge ${jobs} ]`);
  aroundRustc(project, `echo + >>"$marks/log"; ${enough}`, 'echo - >>"$marks/log"');
  await project.passes(["build", "-j", String(jobs)]);
  let running = 0;
  const counts = [...project.read("log").replaceAll("\n", "")].map((mark) => (mark === "+" ? ++running : --running));
  expect(Math.max(...counts)).toBe(jobs);
});

test("a library starts on its dependency's metadata, and only dev builds are incremental", async () => {
  const project = libraries({ low: "pub fn f() {}", high: "pub use low::f;" });
  project.write({ "rabi.toml": '[crates.low]\n[crates.high]\ndependencies = ["low"]' });
  // The compile of `low` cannot end before that of `high` has.
  aroundRustc(
    project,
    'echo "$*" >"$marks/$crate.args"',
    `touch "$marks/$crate.done"; ${awaiting('[ -e "$marks/high.done" ]')}`,
  );
  await project.passes(["build", "-j2"]);
  expect(project.read("high.args")).toMatch(/--extern[ =]low=\S*\.rmeta/);
  expect(project.read("high.args")).toContain("incremental=");
  await project.passes(["build", "--release"]);
  expect(project.read("high.args")).not.toContain("incremental=");
});

test("make, started by a build script, draws on rabi's jobserver", async () => {
  const project = libraries({ made: "" });
  const job = `touch $@; ${awaiting("[ -e a -a -e b -a -e c ]").replaceAll("$", "$$$$")}`;
  project.write({
    "made/Makefile": `all: a b c\na b c:\n\t@${job}\n`,
    "made/build.rs": `use std::{env::var, process::Command};
      fn main() {
        let made = Command::new("make").args(["-C", &var("OUT_DIR").unwrap(), "-f"])
          .arg(var("CARGO_MANIFEST_DIR").unwrap() + "/Makefile")
          .env("MAKEFLAGS", var("CARGO_MAKEFLAGS").unwrap()).output().unwrap();
        assert!(made.status.success() && made.stderr.is_empty(), "{made:?}");
      }`,
  });
  await project.passes(["build", "-j3"]);
});

test("a failure stops the build, unless --keep-going", async () => {
  const project = libraries({ a: 'compile_error!("wrong_a");', b: 'compile_error!("wrong_b");', good: "", above: "" });
  project.write({ "rabi.toml": '[crates.a]\n[crates.b]\n[crates.good]\n[crates.above]\ndependencies = ["a"]' });
  const compiled = project.spyOnRustc();
  expect(occurrences(await project.fails(["build", "-j1"]), "error: wrong_")).toBe(1);
  const output = await project.fails(["build", "-j1", "--keep-going"]);
  for (const name of ["a", "b"]) expect(occurrences(output, `error: wrong_${name}`)).toBe(1);
  expect(compiled()).not.toContain("above");
  expect(project.has("target/debug/libgood.rlib")).toBe(true);
});

test("an interrupt stops the compilers, and the next build is whole", async () => {
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": printing("1") });
  aroundRustc(project, "", `echo $$ >"$marks/pid"; ${awaiting('[ -e "$marks/go" ]')}`);
  const building = project.rabi(["build"]);
  await until(() => project.has("pid") && project.read("pid"));
  building.kill("SIGINT");
  const { signal, exitCode, all } = await building;
  expect(signal === "SIGINT" || exitCode === 130, all).toBe(true);
  const pid = project.read("pid").trim();
  await expect.poll(() => isRunning(pid), { timeout: 20_000 }).toBe(false);
  project.write({ go: "" });
  expect(await project.run()).toBe("1");
});

test("two builds at once take turns", async () => {
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": printing("1") });
  const compiled = project.spyOnRustc();
  expect(await Promise.all([project.run(), project.run()])).toEqual(["1", "1"]);
  expect(compiled()).toEqual(["app"]);
});
