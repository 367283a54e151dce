import { readFileSync } from "node:fs";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { mutantsOf, privateNames, sample } from "./mutants.js";

const MANIFEST = `
[package]
name = "evidence"
version = "0.1.0"
edition = "2021"

[dependencies]
bzip2-sys = { version = "=0.1.13", features = ["static"] }
libc = "=0.2.191"
libgit2-sys = { version = "=0.18.9", features = ["vendored"] }
libsqlite3-sys = { version = "=0.41.0", features = ["bundled"] }
libz-sys = { version = "=1.1.33", features = ["static"] }
zstd-sys = "=2.2.0"
`;
const CRATES = ["libz_sys", "zstd_sys", "libsqlite3_sys", "libgit2_sys", "bzip2_sys"];
/** The bindings declare SQLite's optional parts, which are not compiled unless they are asked for. */
const SQLITE_PARTS = ["SESSION", "PREUPDATE_HOOK", "SNAPSHOT", "STMT_SCANSTATUS", "UNLOCK_NOTIFY", "CARRAY"];
const MUTANTS_OF_EACH_KIND = 30;
/** These must be told as what they are. Any other must be a mismatch. */
const TOLD_AS = { missing: /is missing in Rust/, handle: /\(elsewhere `/ };

/** Each was checked against the C source: docs/evidence/boundary-check.md lists them. */
const DEFECTS = {
  git_cred_ssh_custom_new: expect.stringContaining("the result of the callback in argument `sign_callback`"),
  git_rebase_init: expect.stringContaining("argument 8 of the callback in field `commit_create_cb`"),
  git_rebase_init_options: expect.stringContaining("argument 8 of the callback in field `commit_create_cb`"),
  git_rebase_open: expect.stringContaining("argument 8 of the callback in field `commit_create_cb`"),
};

async function symbolsOf(project, ...flags) {
  const { stdout, stderr } = await project.rabi(["abi", "--json", ...flags]);
  expect(stdout, stderr).not.toBe("");
  return JSON.parse(stdout).symbols;
}

test("real bindings are compared without false alarms, and every mutant that corrupts data is caught", async () => {
  const env = { LIBSQLITE3_FLAGS: SQLITE_PARTS.map((part) => `-DSQLITE_ENABLE_${part}`).join(" ") };
  const project = new Project({ "Cargo.toml": MANIFEST, "src/main.rs": "fn main() {}" }, { env });
  const symbols = await symbolsOf(project, "--deps");
  const functionsOf = (crate) =>
    symbols.filter(({ kind, declaration }) => kind === "function" && declaration?.source === `crate \`${crate}\``);

  const coverage = CRATES.map((crate) => {
    const all = functionsOf(crate);
    const count = (wanted) => all.filter(({ status }) => status === wanted).length;
    return { crate, declared: all.length, ok: count("ok"), mismatch: count("mismatch"), unchecked: count("unchecked") };
  });
  console.table(coverage);
  console.table(
    CRATES.flatMap(functionsOf).filter(({ reason }) => reason),
    ["name", "reason"],
  );
  for (const { crate, declared, unchecked } of coverage) expect(unchecked / declared, crate).toBeLessThanOrEqual(0.1);
  const reported = CRATES.flatMap(functionsOf).filter(({ problems }) => problems.length > 0);
  expect(Object.fromEntries(reported.map(({ name, problems }) => [name, problems[0].message]))).toEqual(DEFECTS);

  // Each mutant has a line of its own, and so has the unchanged copy that shows the mutation to be the cause.
  const lines = ["#![allow(warnings)]", "fn main() {}"];
  const mutants = [];
  const place = (text) => lines.push(`mod copy${lines.length} { use super::*; ${text.replace(/\/\/.*|\s+/g, " ")} }`);
  for (const crate of CRATES) {
    const [file] = fastGlob.sync(`target/debug/rabi.work/${crate}-*/expand/crate`, {
      cwd: project.root,
      absolute: true,
    });
    const expanded = readFileSync(file, "utf8");
    const passed = functionsOf(crate).filter(({ status }) => status === "ok");
    const types = new Map(passed.map(({ name, declaration }) => [name, declaration.type]));
    lines.push(`mod ${crate} { use ::${crate}::*; ${privateNames(expanded).replace(/\s+/g, " ")}`);
    for (const [kind, all] of Object.entries(mutantsOf(expanded, types))) {
      for (const { original, mutated, reserved } of sample(all, MUTANTS_OF_EACH_KIND, 5)) {
        mutants.push({
          kind: reserved ? "reserved field" : kind,
          mutated,
          control: place(original),
          line: place(mutated),
        });
      }
    }
    lines.push("}");
  }
  project.write({ "src/main.rs": lines.join("\n") });
  const reports = await symbolsOf(project);
  const at = (line) => reports.filter(({ declaration }) => declaration?.line === line);

  const isClean = ({ status, problems }) => status === "ok" && problems.length === 0;
  expect(mutants.filter(({ control }) => at(control).length === 0 || !at(control).every(isClean))).toEqual([]);
  const isCaught = ({ kind, line }) =>
    at(line).some(({ status, problems }) =>
      TOLD_AS[kind] ? problems.some(({ message }) => TOLD_AS[kind].test(message)) : status === "mismatch",
    );
  const missed = mutants.filter((mutant) => !isCaught(mutant));
  console.table(
    ["width", "float", "arity", "field", "missing", "handle", "reserved field"].map((kind) => {
      const count = (list) => list.filter((mutant) => mutant.kind === kind).length;
      return { kind, mutants: count(mutants), caught: count(mutants) - count(missed) };
    }),
  );
  expect(mutants.length).toBeGreaterThanOrEqual(200);
  const told = ({ mutated, line }) => [
    mutated,
    ...at(line).flatMap(({ problems }) => problems.map(({ message }) => message)),
  ];
  // A rebaser starts with a change group, and so may be passed for one.
  const isHarmless = ({ kind, mutated }) =>
    kind === "reserved field" || /changegroup_\w+\(\w+: \*mut sqlite3_rebaser/.test(mutated);
  expect(missed.filter((mutant) => !isHarmless(mutant)).map(told)).toEqual([]);
});
