// Random edits to published crates, each built with `--fast` and without it. The edits leave calls that the program
// adds up, so code that was not rebuilt shows.
import { appendFileSync, cpSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { publishedWorkspace } from "../../bench/workloads.mjs";
import { sourceOf } from "../corpus/reference.js";
import { filesIn } from "../support/damage.js";
import { Project } from "../support/project.js";
import { cargoManifest } from "../toolchain/support.js";

const seed = Number(process.env.RABI_TEST_SEED ?? 1);
const count = Number(process.env.RABI_TEST_EDITS ?? 200);

const needing = (...names) => names.map((name) => `\n[dependencies.${name}]\npath = "../${name}"\n`).join("");
/** Every edited crate declares both, and uses neither at first. `rare` acts as soon as it is linked. */
const HELPERS = {
  "probe/Cargo.toml": cargoManifest("probe"),
  "probe/src/lib.rs": `use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static SUM: AtomicUsize = AtomicUsize::new(0);
    pub fn hit(n: usize) { SUM.fetch_add(n * n + 1, Relaxed); }
    pub fn sized<T>() { hit(std::mem::size_of::<T>()) }
    #[macro_export] macro_rules! with { (given $v:ident, $e:expr) => {{ let $v = 2; $e }}; (own $v:ident, $e:expr) => {{ let n = 2; $e }} }
    extern "C" fn report() { println!("{SUM:?}") }
    #[used] #[link_section = ".fini_array"] static REPORT: extern "C" fn() = report;`,
  "rare/Cargo.toml": cargoManifest("rare"),
  "rare/src/lib.rs": `pub const N: usize = 3; extern "C" fn greet() { println!("linked") }
    #[used] #[link_section = ".init_array"] static GREET: extern "C" fn() = greet;`,
};

const SMALL = { strsim: "0.11.1", semver: "1.0.26", heck: "0.5.0" };
const ABOVE_SMALL = {
  "Cargo.toml": '[workspace]\nresolver = "2"\nmembers = ["app"]',
  "mid/Cargo.toml": cargoManifest("mid", needing("probe", ...Object.keys(SMALL))),
  "mid/src/lib.rs": `use heck::*; use strsim::*;
    pub fn show() -> String {
      probe::sized::<[u8; 1]>(); probe::sized::<[u8; 2]>(); probe::sized::<[u8; 3]>();
      let (a, b) = ("kitten sits", "sittingKitten");
      let distances = (levenshtein(a, b), jaro_winkler(a, b), osa_distance(a, b), normalized_damerau_levenshtein(a, b), sorensen_dice(a, b));
      let generic = (hamming(a, b), generic_levenshtein(&[1, 2], &[2, 3]), generic_jaro(&[1, 2], &[2, 1]));
      let cases = [b.to_snake_case(), a.to_upper_camel_case(), b.to_kebab_case(), a.to_title_case(), AsShoutySnakeCase(b).to_string()];
      let mut versions = ["1.2.3-rc.1+build", "1.10.0", "0.9.0-a"].map(|text| semver::Version::parse(text).unwrap());
      versions.sort();
      let wanted = ["^1.2", "~0.9.0-a", ">=1, <2", "1.x.y"].map(|text| semver::VersionReq::parse(text)
        .map(|wanted| (wanted.to_string(), versions.iter().filter(|one| wanted.matches(one)).count())).map_err(|error| error.to_string()));
      format!("{distances:?} {generic:?} {cases:?} {versions:?} {wanted:?}")
    }`,
  "app/Cargo.toml": cargoManifest("app", needing("mid")),
  "app/src/main.rs": 'fn main() { println!("{}", mid::show()); }',
};
const RIPGREP = ["globset", "grep-cli", "grep-matcher", "grep-printer", "grep-regex", "grep-searcher", "ignore"];

const WORKSPACES = [
  {
    title: "strsim, semver and heck",
    edits: count,
    crates: Object.keys(SMALL),
    args: [],
    async fill(project) {
      project.write(ABOVE_SMALL);
      for (const [name, version] of Object.entries(SMALL)) {
        cpSync(path.join(await sourceOf({ name, version }), "src"), project.path(`${name}/src`), { recursive: true });
        project.write({ [`${name}/Cargo.toml`]: cargoManifest(name).replace("2021", "2018") });
      }
    },
  },
  {
    title: "ripgrep's workspace",
    edits: Math.ceil(count / 10),
    crates: RIPGREP,
    args: ["-p", "ripgrep", "--", "-j1", "--sort=path", "--color=always", "-C1", "-g*.toml", "(?i)^n\\w+", "grep"],
    fill(project) {
      const home = process.env.CARGO_HOME ?? path.join(homedir(), ".cargo");
      publishedWorkspace(["ripgrep", "grep", ...RIPGREP], home)(project.root);
    },
  },
];

const FUNCTION = /^( *)((?:pub(?:\(\w+\))? )?(?:unsafe )?fn \w+[^;{]*\{)(?: \/\*edit\*\/.*)?$/gm;
/** What an edit puts at the start of a body, in place of what an earlier one put there. */
const STATEMENTS = {
  call: (n) => `probe::hit(${n});`,
  instance: (n) => `probe::sized::<[u8; ${(n % 3) + 1}]>();`,
  closure: (n) => `[${n}, 1].iter().for_each(|n| probe::hit(*n));`,
  static: (n) => `{ static N: usize = ${n}; probe::hit(N); }`,
  impl: (n) => `{ struct S; impl S { const N: usize = ${n}; } probe::hit(S::N); }`,
  dependency: () => "probe::hit(rare::N);",
  hygiene: () => "{ let n = 5; probe::with!(given n, probe::hit(n)); }",
  undo: () => "",
};
const KINDS = [
  ...Object.keys(STATEMENTS),
  "call",
  "instance",
  "undo",
  "inline",
  "line",
  "item",
  "text",
  "swap",
  "forget",
];

function edited(text, { kind, at, n }) {
  if (kind === "item") return `${text}\n#[allow(dead_code)] const _: usize = ${n};\n`;
  // The first leaves an expansion that reads the same, and the second may be a crate's last use of `rare`.
  if (kind === "swap") return text.replace(/(?<=with!\()(given|own)/g, (word) => (word === "own" ? "given" : "own"));
  if (kind === "forget") return text.replaceAll("rare::N", "3");
  const all = [...text.matchAll(kind === "text" ? /(write_str\(")/g : FUNCTION)];
  const match = all[at % all.length];
  if (!match) return `\n${text}`;
  const [whole, indent, head] = match;
  const replacement =
    { text: `${whole}${n}`, line: `\n${whole}`, inline: `${indent}#[inline]\n${whole}` }[kind] ??
    `${indent}${head} /*edit*/ ${STATEMENTS[kind](n)}`;
  return text.slice(0, match.index) + replacement + text.slice(match.index + whole.length);
}

test.each(WORKSPACES)("after each of $edits edits to $title, a fast build behaves as a full one", async (workspace) => {
  const { crates, edits, args } = workspace;
  const [fast, full] = [1, 2].map(() => new Project(HELPERS, { env: { RUSTFLAGS: "--cap-lints=allow" } }));
  for (const project of [fast, full]) {
    await workspace.fill(project);
    for (const name of crates) appendFileSync(project.path(`${name}/Cargo.toml`), needing("probe", "rare"));
  }
  const files = filesIn(fast.root, `{${crates}}/src/*.rs`)
    .map((file) => path.relative(fast.root, file))
    .filter((file) => !/serde|backport|testutil/.test(file));
  let before = await fast.run(["--fast", ...args]);
  const tally = { relinked: 0, changedTheOutput: 0, changedTheCrates: 0 };
  const edit = fc.record({
    file: fc.constantFrom(...files),
    kind: fc.constantFrom(...KINDS),
    at: fc.nat(1000),
    n: fc.nat(999),
  });
  for (const one of fc.sample(edit, { seed, numRuns: edits, unbiased: true })) {
    const text = edited(fast.read(one.file), one);
    for (const project of [fast, full]) project.write({ [one.file]: text });
    const { stdout, stderr, exitCode } = await fast.rabi(["run", "--explain", "--fast", ...args]);
    expect([exitCode, stdout], JSON.stringify(one) + stderr).toEqual([0, await full.run(args)]);
    tally.relinked += Number(stderr.includes("only its bodies changed"));
    tally.changedTheCrates += Number(stderr.includes("which crates it uses"));
    tally.changedTheOutput += Number(stdout !== before);
    before = stdout;
  }
  console.log(`of ${edits} edits to ${workspace.title}:`, tally);
  expect(tally.relinked).toBeGreaterThan(edits / 10);
  expect(Math.min(...Object.values(tally))).toBeGreaterThan(0);
});
