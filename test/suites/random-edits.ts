// Random edits to the sources, data files and environment variables of a package with every kind of suite.
// Each input holds a digit. A suite prints the digits that it finds and fails for a 0, so a stale pass shows at once.
import { chmodSync, cpSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect } from "vitest";
import { writeKeepingDate } from "../support/damage.js";
import { Project } from "../support/project.js";
import { failuresIn, packageWith } from "./support.js";

const NATIVE = `[lib]
crate-type = ["lib", "cdylib"]
[package.metadata.rabi]
sources = ["c/part.c"]
export = ["in_c"]
test = [
  { name = "in_c", path = "tests/in_c.c", link = "shared" },
  { name = "script", run = ["sh", "tests/script.sh", "{bin:part}"] },
]`;

const read = (file) => `fs::read_to_string(${file}).unwrap_or("7".into())`;
const BODIES = {
  files: `part::check(&[${read('"data/plain"')}, ${read('"data/optional"')}, ${read('"data/link"')}]);`,
  chosen: `part::check(&[${read('format!("data/choice{}", fs::read_to_string("data/chooser").unwrap().len() % 2)')}]);`,
  folder: `use std::os::unix::fs::MetadataExt;
    part::check(&[fs::read_dir("data/listed").unwrap().count() - 1, fs::metadata("data/mode").unwrap().mode() as usize & 7]);`,
  variable: 'part::check(&[env::var("IN_RUST").unwrap_or("7".into())]);',
  child: 'part::check(&[String::from_utf8(Command::new("cat").arg("data/child").output().unwrap().stdout).unwrap()]);',
  copied: `let copy = env::temp_dir().join(format!("copy-{}", std::process::id())); fs::copy("data/copied", &copy).unwrap();
    let digit = ${read("&copy")}; fs::remove_file(copy).unwrap(); part::check(&[digit]);`,
};

const FILES = {
  ...packageWith(BODIES, NATIVE),
  "src/lib.rs": `/// \`\`\`
    /// part::check(&[std::fs::read_to_string("data/doc").unwrap()]);
    /// \`\`\`
    pub fn check<T: ToString>(digits: &[T]) {
      let text: String = digits.iter().map(T::to_string).collect();
      std::io::Write::write_all(&mut std::io::stderr(), format!("found {} {text}\\n", module::digit()).as_bytes()).unwrap();
      assert!(!text.contains('0'));
    }
    mod module;
    #[test] fn unit() { check(&[module::digit()]) }`,
  "tests/in_c.c": `#include <stdio.h>\n#include <stdlib.h>\nint in_c(void);
    int main(void) { char *set = getenv("IN_C"); int data = fgetc(fopen("data/c", "r")) - '0', variable = set ? atoi(set) : 7;
      printf("found in C %d %d %d\\n", in_c(), data, variable); return !in_c() || !data || !variable; }`,
  "tests/script.sh": `. data/sourced; all="$("$1")$sourced\${IN_SHELL-7}"; echo "found in sh $all"; [ "\${all#*0}" = "$all" ]`,
  "data/listed/.keep": "",
  "data/mode": "",
  "data/zero": "0",
  "data/other": "5",
};

const text = (name, spell = String) => [name, (project, digit) => project.write({ [name]: spell(digit) })];
const variable = (name) => [
  name,
  (project, digit) => Object.assign(project.env, { [name]: digit === 3 ? undefined : `${digit}` }),
];

/** Each gives one input a digit. */
const EDITS = new Map([
  ...["data/plain", "data/doc", "data/child", "data/copied", "data/c", "data/choice0", "data/choice1"].map((name) =>
    text(name),
  ),
  text("data/chooser", (digit) => "x".repeat(digit)),
  text("data/sourced", (digit) => `sourced=${digit}\n`),
  text("data/unread"),
  text("src/module.rs", (digit) => `pub fn digit() -> u8 { ${digit} }`),
  text("src/main.rs", (digit) => `fn main() { print!("${digit}") }`),
  text("c/part.c", (digit) => `int in_c(void) { return ${digit}; }`),
  ...["IN_RUST", "IN_C", "IN_SHELL", "UNREAD"].map(variable),
  ["the same size and mtime", (project, digit) => writeKeepingDate(project.path("data/plain"), `${digit}`)],
  ["data/mode", (project, digit) => chmodSync(project.path("data/mode"), 0o640 + digit)],
  [
    "data/optional",
    (project, digit) => replace(project, "data/optional", digit < 2 ? { "data/optional": `${digit}` } : {}),
  ],
  [
    "data/listed",
    (project, digit) => {
      const names = [".keep", "a", "b", "c"].slice(0, digit + 1);
      replace(project, "data/listed", Object.fromEntries(names.map((name) => [`data/listed/${name}`, ""])));
    },
  ],
  [
    "data/link",
    (project, digit) => {
      replace(project, "data/link", {});
      symlinkSync(["zero", "other", "plain", "nowhere"][digit], project.path("data/link"));
    },
  ],
]);

function replace(project, name, files) {
  rmSync(project.path(name), { recursive: true, force: true });
  project.write(files);
}

/** All that a run says of its suites but for their order and their times. */
function factsOf({ exitCode, stdout, stderr }) {
  return {
    exitCode,
    failures: failuresIn(stderr),
    lines: `${stdout}\n${stderr}`.match(/^test .* \.\.\. \w+$|found .*/gm)?.sort(),
  };
}

const WAYS = [[], [], [], ["--parallel"], ["--", "--nocapture"]];

/** After each edit, compares a run under `--cached` with one without. Gives how often suites were cached, ran and failed. */
export async function compareAtRandom({ seed, edits }) {
  const project = new Project(FILES);
  for (const edit of EDITS.values()) edit(project, 1);
  const step = fc.record({
    name: fc.constantFrom(...EDITS.keys()),
    digit: fc.constantFrom(0, 1, 2, 3),
    way: fc.constantFrom(...WAYS),
    moves: fc.nat(24).map((number) => number === 12),
  });
  const counts = { cached: 0, ran: 0, failed: 0 };
  const history = [];
  let broken = "";
  for (const drawn of fc.sample(step, { seed, numRuns: edits, unbiased: true })) {
    // A failure is mended at once, since a command is answered by the no-op cache only while all suites pass.
    const { name, digit, way, moves } = broken ? { ...drawn, name: broken, digit: drawn.digit || 1 } : drawn;
    broken = digit === 0 ? name : "";
    history.push(`${name} = ${digit}`);
    if (moves) moveCheckout(project, history.length);
    EDITS.get(name)(project, digit);
    // With two threads, the harness prints a line only after its test, so nothing comes between its parts.
    const run = (flag) => project.rabi(["test", "--no-fail-fast", flag, ...way], { env: { RUST_TEST_THREADS: "2" } });
    const [cached, plain] = [await run("--cached"), await run("--no-cached")];
    expect(factsOf(plain).lines?.length, plain.all).toBeGreaterThanOrEqual(16);
    expect(factsOf(cached), `seed ${seed}, after ${history.slice(-5).join(", ")}`).toEqual(factsOf(plain));
    for (const line of cached.stderr.match(/^ +(Running|Doc-tests) .*/gm))
      counts[line.endsWith("(cached)") ? "cached" : "ran"]++;
    counts.failed += failuresIn(cached.stderr).length;
  }
  return counts;
}

function moveCheckout(project, number) {
  const root = path.join(project.scratch, `checkout-${number}`);
  rmSync(project.path("target"), { recursive: true, force: true });
  cpSync(project.root, root, { recursive: true, verbatimSymlinks: true });
  project.root = root;
}
