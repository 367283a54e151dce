// Measures rabi beside its peers and prints a Markdown table: `run.mjs [SCENARIO...]`.
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { cpus, loadavg, tmpdir, totalmem } from "node:os";
import path from "node:path";
import { run } from "./measure.mjs";
import { installPeer, PEER_NAMES } from "./peers.mjs";
import { boundary, EDITED_NAMES, edits, mixed, overheads, publishedProgram, realProject } from "./scenarios.mjs";

const SCENARIOS = {
  ...Object.fromEntries(EDITED_NAMES.map((name) => [name, (bench) => edits(bench, name)])),
  mixed,
  boundary,
  ripgrep: realProject,
  hyperfine: (bench) => publishedProgram(bench, "hyperfine", "hyperfine"),
  // Nothing is tuned on this one.
  fd: (bench) => publishedProgram(bench, "fd-find", "fd"),
  overheads: (bench) => overheads(bench, "tree-sitter"),
};

const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
const time = ({ seconds }) => `${seconds.toPrecision(3)} s`;

/** `asShare` gives the part of the time that the peer saves. */
function report(name, rabi, peer, { most, asShare, mayCompile } = {}) {
  const ratio = rabi.seconds / peer.seconds;
  const figure = asShare ? `${Math.round(100 - 100 / ratio)}%` : ratio.toFixed(ratio < 0.2 ? 3 : 2);
  const unwanted = mayCompile ? rabi.compiled.filter((what) => !mayCompile(what)) : [];
  const faults = [ratio > most && `**over ${most}**`, unwanted.length > 0 && `**${unwanted.length} compiles**`];
  row(
    name,
    time(rabi),
    `${peer.name ?? "cargo"} ${time(peer)}`,
    figure,
    rabi.times ?? "",
    faults.filter(Boolean).join(", "),
  );
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS);
const unknown = names.find((name) => !Object.hasOwn(SCENARIOS, name));
if (unknown) {
  console.error(`there is no scenario \`${unknown}\`; there are ${Object.keys(SCENARIOS).join(", ")}`);
  process.exit(2);
}
const needsPeers = names.some((name) => ["ripgrep", "hyperfine", "fd"].includes(name));
const programs = ["cargo", "clang", ...(needsPeers ? PEER_NAMES.map(installPeer) : [])];
const versions = programs.map((program) => run(program, ["--version"], tmpdir()).stdout.split("\n")[0]);
console.log(`${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, load ${loadavg()[0]}`);
console.log(`${[`Node ${process.version}`, ...versions].join("; ")}\n`);
row("Scenario", "rabi", "Beside", "Ratio", "Runs", "Faults");
row(...Array(6).fill("---"));

const scratch = realpathSync(mkdtempSync(path.join(tmpdir(), "rabi-bench-")));
try {
  for (const name of names) {
    const folder = path.join(scratch, name);
    mkdirSync(folder);
    await SCENARIOS[name]({ folder, report });
    rmSync(folder, { recursive: true });
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
