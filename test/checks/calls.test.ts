import { writeFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { expect, test } from "vitest";
import { OLDEST_RUST } from "../matrix/setups.mjs";
import { Project } from "../support/project.js";
import { FILES, MARKED } from "./calls-program.js";

const SAYS = `extern "C" { fn puts(text: *const std::ffi::c_char) -> i32; }
pub fn say(text: &str) {
    unsafe { puts(text.as_ptr().cast()) };
}
fn main() {}`;

const saying = (manifest = "", options = {}) =>
  new Project({ "rabi.toml": `[crates.app]\n${manifest}`, "src/main.rs": SAYS }, options);

async function callsOf(project, ...flags) {
  const { exitCode, stdout, stderr } = await project.rabi(["abi", "--calls", "--json", ...flags]);
  expect(exitCode, stderr).toBe(0);
  return { ...JSON.parse(stdout).calls, stderr };
}

/** Puts a script in rustc's place. `forMir` runs where MIR is asked for, and `$real` is the compiler. */
function interceptMir(project, forMir) {
  const real = path.join(execaSync("rustc", ["--print", "sysroot"]).stdout, "bin/rustc");
  project.env.RUSTC = path.join(project.scratch, "rustc");
  const script = `#!/bin/sh\nreal='${real}'\ncase "$*" in *-Zunpretty=mir*) ${forMir}; exit;; esac\nexec "$real" "$@"\n`;
  writeFileSync(project.env.RUSTC, script, { mode: 0o755 });
}

test.each([
  ["a dev build", [], {}],
  ["a release build with gcc", ["--release"], { CC: "gcc" }],
  ["the oldest Rust", [], { PATH: [path.join(OLDEST_RUST.prefix, "bin"), process.env.PATH].join(path.delimiter) }],
])("exactly the wrong calls are found, at their lines, in %s", async (_, flags, env) => {
  const project = new Project(FILES, { env });
  const { findings, unchecked } = await callsOf(project, ...flags);
  expect(findings.map(({ line, code }) => `${line} ${code}`)).toEqual(MARKED);
  expect(new Set(findings.map(({ file }) => file))).toEqual(new Set([project.path("app/src/main.rs")]));
  expect(findings.map(({ symbol }) => symbol)).toContain("say_again");
  expect(unchecked).toEqual([]);
});

test("a finding is a warning in the terminal and in SARIF, and goes with the edit that mends it", async () => {
  const project = saying("", { folder: "it's (a) folder" });
  const output = await project.passes(["abi", "--calls", "--sarif", "out.sarif"]);
  expect(output).toContain("warning[abi-call-string]: argument `text` of `puts`");
  expect(output).toContain("src/main.rs:3:14");
  expect(output).toContain("1 call into C: 1 warning");
  const [{ results, tool }] = JSON.parse(project.read("out.sarif")).runs;
  expect(results).toMatchObject([
    { ruleId: "abi-call-string", level: "warning", locations: [{ physicalLocation: { region: { startLine: 3 } } }] },
  ]);
  expect(tool.driver.rules.map(({ id }) => id)).toContain("abi-call-string");

  project.write({ "src/main.rs": SAYS.replace("&str", "&std::ffi::CStr") });
  expect(await callsOf(project)).toMatchObject({ checked: 1, findings: [] });
});

test("`allow` accepts the calls of a function", async () => {
  const { findings, stderr } = await callsOf(saying('[abi]\nallow = ["put?"]'));
  expect(findings).toMatchObject([{ symbol: "puts", argument: 1, crate: "app", status: "allowed" }]);
  expect(stderr).not.toContain("[abi-");
});

test("only `--calls` asks rustc for MIR, and a refusal leaves the crate unchecked", async () => {
  const project = saying();
  const log = path.join(project.scratch, "asked");
  interceptMir(project, `touch '${log}'; echo 'error: no MIR today' >&2; false`);
  await project.passes(["build"]);
  expect(JSON.parse((await project.rabi(["abi", "--json"])).stdout)).not.toHaveProperty("calls");
  expect(project.has(log)).toBe(false);

  const { checked, unchecked, stderr } = await callsOf(project);
  expect(checked).toBe(0);
  expect(unchecked).toEqual([{ crate: "app", reason: expect.stringContaining("no MIR today") }]);
  expect(stderr).toContain("warning[abi-unchecked]: the calls in crate `app` are unchecked");
});

test("a function whose MIR has an unknown form is unchecked", async () => {
  const project = saying();
  // The output's name is the last argument.
  interceptMir(project, `"$real" "$@"; for out; do :; done; sed -i 's/puts(move /puts(lend /' "$out"`);
  const output = await project.passes(["abi", "--calls"]);
  expect(output).toContain("the calls of `say` in crate `app` are unchecked");
  expect(output).toContain("unchecked calls in `app`");
});

test("a crate that does not compile fails with rustc's error", async () => {
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": 'fn main() { let _: u8 = "a"; }' });
  expect(await project.fails(["abi", "--calls"])).toContain("mismatched types");
});

test("`--deps` adds the calls of downloaded crates", async () => {
  const manifest = (name) => `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n`;
  const project = new Project({
    "Cargo.toml": `${manifest("app")}[dependencies]\nsayer = "1"`,
    "src/main.rs": "fn main() {}",
    ".cargo/config.toml": '[source.crates-io]\nreplace-with = "near"\n[source.near]\ndirectory = "vendor"',
    "vendor/sayer/Cargo.toml": manifest("sayer"),
    "vendor/sayer/.cargo-checksum.json": '{"files":{}}',
    // rustc then prints the methods of `str` under a path through this name.
    "vendor/sayer/src/lib.rs": `${SAYS}\npub extern crate core as base;`,
  });
  expect((await callsOf(project)).findings).toEqual([]);
  expect((await callsOf(project, "--deps")).findings).toMatchObject([
    { crate: "sayer", file: project.path("vendor/sayer/src/lib.rs"), line: 3 },
  ]);
});

test("a type with many fields of its own type is looked into once", async () => {
  const fields = [..."abcdefghijkl"].map((name) => `${name}: Option<Box<Tree>>`).join(", ");
  const project = new Project({
    "rabi.toml": "[crates.app]",
    "src/main.rs": `#[repr(C)] pub struct Tree { ${fields} }
      extern "C" { fn prune(tree: *mut Tree); }
      pub fn trim(tree: &Tree) { unsafe { prune(tree as *const Tree as *mut Tree) } }
      fn main() {}`,
  });
  expect((await callsOf(project)).findings).toMatchObject([{ code: "abi-call-mutable", symbol: "prune" }]);
});
