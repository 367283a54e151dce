import { readdirSync } from "node:fs";
import path from "node:path";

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

const SUITES = [
  { name: "anyhow", version: "1.0.105" },
  { name: "arrayvec", version: "0.7.6" },
  { name: "either", version: "1.15.0" },
  { name: "semver", version: "1.0.26" },
  { name: "walkdir", version: "2.5.0" },
];

/** What CI runs: macros, build scripts, C, assembly, `links` metadata and a test suite, in a few minutes. */
const SLICE = ["library serde", "library libz-sys", "library blake3", "library inventory", "suite semver"];

const ALL = [
  ...readdirSync(LIBRARIES).map((name) => ({ kind: "library", name, commands: [["run"]] })),
  ...PROGRAMS.map((program) => ({ kind: "program", ...program })),
  ...SUITES.map((suite) => ({ kind: "suite", ...suite, commands: [["test"]] })),
].map((entry) => ({ ...entry, title: `${entry.kind} ${entry.name}` }));

export const ENTRIES = process.env.RABI_CORPUS === "slice" ? ALL.filter(({ title }) => SLICE.includes(title)) : ALL;
