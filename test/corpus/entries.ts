import { readdirSync } from "node:fs";
import path from "node:path";
import { SUITES } from "./suites.js";

export const LIBRARIES = path.join(import.meta.dirname, "libraries");

const run = (...args) => ["run", "--", ...args];

/** Published programs, each started in its own source folder. */
const PROGRAMS = [
  {
    name: "ripgrep",
    version: "15.2.0",
    commands: [run("--sort=path", "--count", "-trust", String.raw`fn \w+<`), run("-V")],
  },
  {
    name: "hyperfine",
    version: "1.20.0",
    commands: [run("--help"), run("-N", "--runs=2", "--style=none", "--output=inherit", "echo timed")],
  },
  { name: "fd-find", version: "10.5.0", commands: [run("--glob", "walk.*", "src"), run("--version")] },
  { name: "just", version: "1.59.0", commands: [run("--summary"), run("--version")] },
];

function suiteOf(group, [name, version, { features = [], targets = [], harness = [], ...rest } = {}]) {
  const flags = features.map((feature) => `--features=${feature}`);
  const builds = [
    ["build", ...flags],
    ["test", ...flags, ...targets, "--no-run"],
  ];
  const commands = [["test", ...flags, ...targets, "--no-fail-fast", "--", ...harness]];
  return { kind: "suite", group, name, version, features, builds, commands, ...rest };
}

/** What CI runs: macros, build scripts, C, assembly, `links` metadata and a test suite, in a few minutes. */
const SLICE = ["library serde", "library libz-sys", "library blake3", "library inventory", "suite semver"];

/** An entry's `builds` make its files, and its `commands` then run them. */
const ALL = [
  ...readdirSync(LIBRARIES).map((name) => ({ kind: "library", name, builds: [["build"]], commands: [["run"]] })),
  ...PROGRAMS.map((program) => ({ kind: "program", builds: [["build"]], ...program })),
  ...Object.entries(SUITES).flatMap(([group, suites]) => suites.map((suite) => suiteOf(group, suite))),
].map((entry) => ({ ...entry, title: `${entry.kind} ${entry.name}` }));

/** `words` is a list, with commas, of names, titles, kinds, groups of suites and `slice`. */
function chosenBy(words) {
  const chosen = words.split(",").flatMap((word) => {
    const matches = ALL.filter(({ name, title, kind, group }) =>
      word === "slice" ? SLICE.includes(title) : [name, title, kind, group].includes(word),
    );
    if (matches.length > 0) return matches;
    const others = ["slice", "library", "program", "suite", ...Object.keys(SUITES)].join(", ");
    throw new Error(`RABI_CORPUS names \`${word}\`, which is neither a crate of the corpus nor one of: ${others}`);
  });
  return [...new Set(chosen)];
}

export const ENTRIES = process.env.RABI_CORPUS ? chosenBy(process.env.RABI_CORPUS) : ALL;
