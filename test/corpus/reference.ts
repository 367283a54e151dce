// The corpus's sources and cargo's results, which are kept between runs.
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import path from "node:path";
import { execa } from "execa";
import fastGlob from "fast-glob";
import { readChecksummed, writeChecksummed } from "../../src/base/checksummed-json.js";
import { digestOf, shortDigest } from "../../src/base/digest.js";
import { LIBRARIES } from "./entries.js";

export const CORPUS = process.env.RABI_CORPUS_DIR ?? path.join(tmpdir(), "rabi-corpus");
const FORMAT = "corpus reference 1";

export async function sourceOf({ kind, name, version }) {
  if (kind === "library") return path.join(LIBRARIES, name);
  const cwd = path.join(process.env.CARGO_HOME ?? path.join(homedir(), ".cargo"), "registry/src");
  const find = () => fastGlob.sync(`*/${name}-${version}`, { cwd, onlyDirectories: true, absolute: true })[0];
  mkdirSync(CORPUS, { recursive: true });
  if (!find()) await execa("cargo", ["info", `${name}@${version}`], { cwd: CORPUS });
  return find();
}

/** What must be the same under both tools: all that a program prints, or each test with its verdict. */
export function outcomeOf(entry, stdout) {
  return entry.kind === "suite" ? stdout.match(/^test .* \.\.\. \w+/gm)?.sort() : stdout;
}

/** A copy of the entry's source, with the lock file that cargo used, and the outcome of each command under cargo. */
export async function referenceOf(entry) {
  mkdirSync(CORPUS, { recursive: true });
  const source = await sourceOf(entry);
  const folder = path.join(CORPUS, `${entry.kind}-${entry.name}`);
  const files = fastGlob.sync("**", { cwd: source }).sort();
  const digests = files.map((file) => digestOf(readFileSync(path.join(source, file))));
  const key = shortDigest([entry, files, digests, (await execa("rustc", ["-V"], { cwd: CORPUS })).stdout]);
  const kept = readChecksummed(`${folder}.reference`, FORMAT);
  if (kept?.key === key && existsSync(folder)) return { folder, outcomes: kept.outcomes };

  rmSync(folder, { recursive: true, force: true });
  cpSync(source, folder, { recursive: true });
  const env = { CARGO_TARGET_DIR: path.join(CORPUS, "cargo-target"), RUST_BACKTRACE: "0" };
  const outcomes = [];
  for (const command of entry.commands) {
    outcomes.push(outcomeOf(entry, (await execa("cargo", command, { cwd: folder, env, stdin: "ignore" })).stdout));
  }
  writeChecksummed(`${folder}.reference`, FORMAT, { key, outcomes });
  return { folder, outcomes };
}
