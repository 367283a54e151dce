// Random edits to published crates, each built with `--relink` and without it. The edits leave calls that the program
// hashes in order, so code that was not rebuilt shows.
import { cpSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { explainedRun } from "../cache/support.js";
import { sourceOf } from "../corpus/reference.js";
import { filesIn } from "../support/damage.js";
import { Project } from "../support/project.js";

const CRATES = { strsim: "0.11.1", semver: "1.0.26", heck: "0.5.0" };
const seed = Number(process.env.RABI_TEST_SEED ?? 1);
const count = Number(process.env.RABI_TEST_EDITS ?? 500);

const OWN = {
  "rabi.toml": `[crates.probe]\n[crates.mid]\ndependencies = ["probe", "strsim", "semver", "heck"]\n[crates.app]\ndependencies = ["mid"]
${Object.keys(CRATES)
  .map((name) => `[crates.${name}]\nedition = "2018"\ndependencies = ["probe"]`)
  .join("\n")}`,
  "probe/src/lib.rs": `use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    pub static HASH: AtomicUsize = AtomicUsize::new(0);
    pub fn hit(n: usize) { HASH.store(HASH.load(Relaxed).wrapping_mul(31).wrapping_add(n), Relaxed); }
    pub fn sized<T>() { hit(std::mem::size_of::<T>()) }`,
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
      format!("{distances:?} {generic:?} {cases:?} {versions:?} {wanted:?} {:?}", probe::HASH)
    }`,
  "app/src/main.rs": 'fn main() { println!("{}", mid::show()); }',
};

const FUNCTION = /^( *)((?:pub(?:\(\w+\))? )?(?:unsafe )?fn \w+[^;{]*\{)(?: \/\*edit\*\/.*)?$/gm;
/** What an edit puts at the start of a body, in place of what an earlier one put there. */
const STATEMENTS = {
  call: (n) => `probe::hit(${n});`,
  instance: (n) => `probe::sized::<[u8; ${(n % 3) + 1}]>();`,
  closure: (n) => `[${n}, 1].iter().for_each(|n| probe::hit(*n));`,
  static: (n) => `{ static N: usize = ${n}; probe::hit(N); }`,
  impl: (n) => `{ struct S; impl S { const N: usize = ${n}; } probe::hit(S::N); }`,
  undo: () => "",
};
const KINDS = [...Object.keys(STATEMENTS), "call", "instance", "undo", "inline", "line", "item", "text"];

function edited(text, { kind, at, n }) {
  if (kind === "item") return `${text}\n#[allow(dead_code)] const _: usize = ${n};\n`;
  const all = [...text.matchAll(kind === "text" ? /(write_str\(")/g : FUNCTION)];
  const match = all[at % all.length];
  if (!match) return `\n${text}`;
  const [whole, indent, head] = match;
  const replacement =
    { text: `${whole}${n}`, line: `\n${whole}`, inline: `${indent}#[inline]\n${whole}` }[kind] ??
    `${indent}${head} /*edit*/ ${STATEMENTS[kind](n)}`;
  return text.slice(0, match.index) + replacement + text.slice(match.index + whole.length);
}

test(`after each of ${count} edits, a relinked program behaves as a rebuilt one`, async () => {
  const [relinked, rebuilt] = [1, 2].map(() => new Project(OWN, { env: { RUSTFLAGS: "--cap-lints=allow" } }));
  for (const [name, version] of Object.entries(CRATES)) {
    const source = path.join(await sourceOf({ name, version }), "src");
    for (const project of [relinked, rebuilt]) cpSync(source, project.path(`${name}/src`), { recursive: true });
  }
  const files = filesIn(relinked.root, `{${Object.keys(CRATES)}}/src/*.rs`)
    .map((file) => path.relative(relinked.root, file))
    .filter((file) => !/serde|backport/.test(file));
  let before = await relinked.run(["--relink"]);
  const tally = { relinked: 0, changedTheOutput: 0 };
  const edit = fc.record({
    file: fc.constantFrom(...files),
    kind: fc.constantFrom(...KINDS),
    at: fc.nat(1000),
    n: fc.nat(999),
  });
  for (const one of fc.sample(edit, { seed, numRuns: count, unbiased: true })) {
    const text = edited(relinked.read(one.file), one);
    for (const project of [relinked, rebuilt]) project.write({ [one.file]: text });
    const { printed, said } = await explainedRun(relinked, { args: ["--relink"] });
    expect(printed, JSON.stringify(one)).toBe(await rebuilt.run());
    tally.relinked += Number(said.includes("only its bodies changed"));
    tally.changedTheOutput += Number(printed !== before);
    before = printed;
  }
  console.log(`of ${count} edits:`, tally);
  expect(Math.min(...Object.values(tally))).toBeGreaterThan(count / 10);
});
