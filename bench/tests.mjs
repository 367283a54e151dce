// Measures `rabi test --cached` beside `cargo test` and cargo-nextest, and prints a Markdown table:
// `npm run bench:tests -- [RUNS] [PROJECT...]`.
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { cpus, homedir, loadavg, tmpdir } from "node:os";
import path from "node:path";
import { Checkout, run, sideBySide } from "./measure.mjs";
import { published, publishedWorkspace } from "./workloads.mjs";

const CARGO_HOME = process.env.CARGO_HOME ?? path.join(homedir(), ".cargo");
const PROJECTS = {
  arrayvec: () => published("arrayvec", CARGO_HOME),
  either: () => published("either", CARGO_HOME),
  ripgrep: () => publishedWorkspace(["globset", "grep-cli", "grep-matcher", "grep-regex", "grep-searcher"], CARGO_HOME),
};

// A backtrace asks for the working folder, so a suite with a `should_panic` test would be tied to its checkout.
const ENV = { RUST_BACKTRACE: "0" };
const timed = (program, args, folder) => ({ ...run(program, args, folder, ENV), compiled: [] });
const cargoTest = (folder) => timed("cargo", ["test"], folder);
const nextest = (folder) => timed("cargo-nextest", ["nextest", "run"], folder);
const rabiTest = (checkout, ...flags) => checkout.command("test", ...flags);

/** A time means nothing if the tools ran different tests. */
function requireSameTests(results) {
  const lists = results.map(({ stdout }) => stdout.match(/^test .* \.\.\. \w+/gm).sort());
  if (new Set(lists.map(String)).size !== 1)
    throw new Error(`the tools ran ${lists.map(({ length }) => length)} tests`);
  return lists[0].length;
}

const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);

function report(name, what, rabi, cargo, other) {
  const shown = (result) => (result ? `${result.seconds.toPrecision(3)} s` : "");
  row(name, what, shown(rabi), shown(cargo), shown(other), (rabi.seconds / cargo.seconds).toFixed(3));
}

function measure(name, scratch, runs) {
  const copyTo = PROJECTS[name]();
  const [ofCargo, first] = ["cargo", "rabi"].map((tool) => copyTo(path.join(scratch, `${name}-${tool}`)));
  const rabi = new Checkout("rabi", first, ENV);
  const cold = [rabiTest(rabi, "--cached"), cargoTest(ofCargo)];
  const sides = [() => rabiTest(rabi, "--cached"), () => cargoTest(ofCargo), () => nextest(ofCargo)];
  const unchanged = sideBySide(sides, runs, (side) => side());
  const uncached = rabiTest(rabi, "--parallel");
  let last;
  const [second] = sideBySide([rabi], runs, (_, round) => {
    const folder = copyTo(path.join(scratch, `${name}-${round}`));
    last = rabiTest(new Checkout("rabi", folder, rabi.env), "--cached");
    return last;
  });
  const suites = last.said.match(/^ +(Running|Doc-tests) .*/gm);
  const cached = suites.filter((line) => line.endsWith("(cached)")).length;
  const title = `${name}: ${requireSameTests([...cold, last])} tests in ${suites.length} suites`;
  report(title, "cold, `--cached`", ...cold);
  report("", "nothing changed, `--cached`", ...unchanged);
  report("", "nothing changed, `--parallel` alone", uncached, ...unchanged.slice(1));
  report("", `second checkout, \`--cached\` (${cached} suites cached)`, second, cold[1]);
}

const [runs = 3, ...chosen] = process.argv.slice(2);
const versions = ["cargo", "cargo-nextest"].map((tool) => run(tool, ["--version"], tmpdir()).stdout.split("\n")[0]);
console.log(`${cpus().length} x ${cpus()[0].model}, load ${loadavg()[0]}; ${versions.join("; ")}\n`);
row("Project", "Run", "rabi", "`cargo test`", "nextest", "rabi / cargo");
row(...Array(6).fill("---"));

const scratch = realpathSync(mkdtempSync(path.join(tmpdir(), "rabi-bench-")));
try {
  for (const name of chosen.length > 0 ? chosen : Object.keys(PROJECTS)) measure(name, scratch, Number(runs));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
