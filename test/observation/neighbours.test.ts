import { readdirSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { occurrences, until } from "../support/tools.js";

/** If `HOLD_macro` or `HOLD_script` is set, that code says that it has begun, and waits until the test lets it go on. */
const holding = (place) => `
  let at = |name: &str| std::env::var("MARKS").unwrap() + name;
  if std::env::var("HOLD_${place}").is_ok() {
    std::fs::write(at("/began"), "").unwrap();
    while std::fs::metadata(at("/go")).is_err() { std::thread::sleep(std::time::Duration::from_millis(20)); }
  }`;

/** The script runs `gen.sh`, and the program prints what that wrote to `OUT_DIR/n`. */
function workspace(shell = 'cat n >"$OUT_DIR/n"', folder = "project") {
  const project = new Project(
    {
      "Cargo.toml": '[package]\nname = "app"\nedition = "2021"\n[dependencies]\nslow = { path = "slow" }\n[workspace]',
      "slow/Cargo.toml": '[package]\nname = "slow"\nedition = "2021"\n[lib]\nproc-macro = true',
      "slow/src/lib.rs": `use proc_macro::TokenStream;
        #[proc_macro] pub fn it(_: TokenStream) -> TokenStream { ${holding("macro")} TokenStream::new() }`,
      "build.rs": `fn main() { let never_read = 0; println!("cargo:rerun-if-changed=n"); ${holding("script")}
        assert!(std::process::Command::new("sh").args(["-e", "gen.sh"]).status().unwrap().success()); }`,
      "gen.sh": shell,
      n: "1",
      "src/main.rs": 'slow::it!(); fn main() { print!("{}", include!(concat!(env!("OUT_DIR"), "/n"))); }',
    },
    { folder },
  );
  Object.assign(project.env, { MARKS: project.scratch, RABI });
  return project;
}

/** Starts a command, and waits until it is held at `place`. */
async function held(project, place, args, program = RABI) {
  const command = project.start(program, args, { env: { [`HOLD_${place}`]: "1" } });
  onTestFinished(() => void command.kill());
  await until(() => project.has("../began"));
  const finish = async () => {
    project.write({ "../go": "" });
    const result = await command;
    expect(result.exitCode, result.all).toBe(0);
    return result;
  };
  return { command, finish };
}

function blocked(command) {
  let said = "";
  command.stderr.on("data", (text) => {
    said += text;
  });
  return until(() => said.includes("Blocking"));
}

test("a check and another profile run while a build does, and the check takes that build's script and macro", async () => {
  const project = workspace();
  const build = await held(project, "macro", ["run", "--no-cache"]);
  const said = await project.passes(["check", "--no-cache", "--explain"]);
  expect(said).toContain("Checking app");
  expect(said).not.toMatch(/Blocking|Compiling|Running|Restarting/);
  expect(await project.run(["--release"])).toBe("1");
  expect((await build.finish()).stdout).toBe("1");
  expect(await project.passes(["check", "--no-cache", "--explain"])).not.toMatch(/Compiling|Running/);
});

test("a check that needs another result of a script leaves the build's alone, and does not wait", async () => {
  const project = workspace();
  const build = await held(project, "macro", ["run"]);
  project.write({ n: "not_a_number" });
  const said = await project.fails(["check"]);
  expect(said).toContain("cannot find value `not_a_number`");
  expect(occurrences(said, "unused variable")).toBe(1);
  expect((await build.finish()).stdout).toBe("1");
});

test("a build that needs another result of a script sends the check that uses it away, and `clean` waits", async () => {
  const project = workspace();
  const check = await held(project, "macro", ["check"]);
  project.write({ n: "2" });
  expect(await project.run()).toBe("2");
  await until(() => project.has("target/rabi.check/debug/build"));
  const clean = project.rabi(["clean", "--release"]);
  await blocked(clean);
  const { all } = await check.finish();
  expect(all).toContain("Restarting");
  expect(all).not.toContain("error");
  expect((await clean).exitCode).toBe(0);
});

test("a check and a build that start together run a script once, also from kept plans", async () => {
  const project = workspace('cat n >"$OUT_DIR/n"; echo "$OUT_DIR" >>"$MARKS/runs"');
  for (const n of ["1", "2", "3", "4"]) {
    project.write({ n, "../runs": "" });
    const [printed] = await Promise.all([project.run(), project.passes(["check"])]);
    expect(printed).toBe(n);
    expect(occurrences(project.read("../runs"), "/target/debug/")).toBeLessThanOrEqual(1);
  }
});

test.each([
  ["", '"$RABI" build -p slow'],
  [" with a cleared environment", 'env -i PATH="$PATH" HOME="$HOME" RABI_CACHE_DIR="$RABI_CACHE_DIR" "$RABI" clean'],
])("a nested command%s says that it cannot wait for the outer one", async (_, shell) => {
  expect(await workspace(shell).fails()).toMatch(/would wait for ever[\s\S]*--target-dir/);
});

test("a nested command builds another profile", async () => {
  const project = workspace('"$RABI" build -p slow --release; cat n >"$OUT_DIR/n"');
  expect(await project.run()).toBe("1");
  expect(project.has("target/release/libslow.so")).toBe(true);
});

test("a container is waited for while it runs, and no longer once it is killed", async () => {
  // The path is too long for a socket's address.
  const project = workspace(undefined, "long".repeat(30));
  project.env.RABI_RESIDENT = "0";
  const container = ["--map-root-user", "--pid", "--net", "--kill-child", "--mount-proc", RABI];
  const first = await held(project, "script", [...container, "build"], "unshare");
  const second = project.start("unshare", [...container, "run"], { timeout: 50_000, killSignal: "SIGKILL" });
  await blocked(second);
  first.command.kill("SIGKILL");
  expect((await second).stdout).toBe("1");
  expect(readdirSync(project.path("target/.rabi/lock"))).toEqual([]);
});
