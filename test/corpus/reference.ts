// The corpus's sources and cargo's results, which are kept between runs.
import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import path from "node:path";
import { execa } from "execa";
import fastGlob from "fast-glob";
import { onTestFinished } from "vitest";
import { readChecksummed, writeChecksummed } from "../../src/base/checksummed-json.js";
import { digestOf, shortDigest } from "../../src/base/digest.js";
import { LIBRARIES } from "./entries.js";
import { filesIn, inspect } from "./inspect.js";

export const CORPUS = process.env.RABI_CORPUS_DIR ?? path.join(tmpdir(), "rabi-corpus");
const FORMAT = "corpus reference 2";
/** The folders of `target/debug` where cargo names each file by the hash of its unit. */
const UNIT_FOLDERS = ["deps", "build", ".fingerprint"];

export async function sourceOf({ kind, name, version }) {
  if (kind === "library") return path.join(LIBRARIES, name);
  const cwd = path.join(process.env.CARGO_HOME ?? path.join(homedir(), ".cargo"), "registry/src");
  const pattern = `*/${fastGlob.escapePath(`${name}-${version}`)}`;
  const find = () => fastGlob.sync(pattern, { cwd, onlyDirectories: true, absolute: true })[0];
  mkdirSync(CORPUS, { recursive: true });
  if (!find()) await execa("cargo", ["info", `${name}@${version}`], { cwd: CORPUS });
  return find();
}

/** The same for both tools. All is downloaded beforehand, so a cargo that a test starts stays offline too. */
export function environmentOf(entry) {
  return { RUST_BACKTRACE: "0", CARGO_NET_OFFLINE: "true", CARGO_TERM_COLOR: "never", ...entry.env };
}

/** Makes a new copy of the entry's source, since tests write there. Both tools get it at the same path. */
export async function checkOut(entry, lock) {
  const folder = path.join(CORPUS, `${entry.kind}-${entry.name}`);
  const source = await sourceOf(entry);
  remove(folder);
  cpSync(source, folder, { recursive: true });
  const lockFile = path.join(folder, "Cargo.lock");
  if (lock) writeFileSync(lockFile, lock);
  // Without their published lock files, the suites have the same dependencies, which are then compiled only once.
  else if (entry.kind === "suite") remove(lockFile);
  await execa("cargo", ["fetch"], { cwd: folder });
  return folder;
}

/** Runs the entry's commands with `tool`. What trybuild has its own cargo compile is shared by all entries. */
export function runCommands(entry, tool, folder, env) {
  return withKept("trybuild-target", path.join(folder, "target/tests"), async () => {
    const runs = [];
    for (const command of entry.commands) {
      const options = { cwd: folder, env, stdin: "ignore", reject: false };
      const { exitCode, stdout, stderr } = await execa(tool, command, options);
      runs.push({ exitCode, stdout, stderr });
    }
    return runs;
  });
}

/** The lock file that cargo used, the files that it built, and what each command printed. */
export async function referenceOf(entry) {
  const source = await sourceOf(entry);
  const files = fastGlob.sync("**", { cwd: source }).sort();
  const digests = files.map((file) => digestOf(readFileSync(path.join(source, file))));
  mkdirSync(CORPUS, { recursive: true });
  const compiler = (await execa("rustc", ["-V"], { cwd: CORPUS })).stdout;
  const key = shortDigest([entry.builds, entry.commands, environmentOf(entry), files, digests, compiler]);
  const file = path.join(CORPUS, `${entry.kind}-${entry.name}.reference`);
  const kept = readChecksummed(file, FORMAT);
  if (kept?.key === key) return kept;

  const reference = { key, ...(await runCargo(entry)) };
  writeChecksummed(file, FORMAT, reference);
  return reference;
}

/** Many tests look for `target/debug` in their package, so one such folder moves from entry to entry. */
async function runCargo(entry) {
  const folder = await checkOut(entry);
  const debug = path.join(folder, "target/debug");
  const env = environmentOf(entry);
  const result = await withKept("cargo-debug", debug, async () => {
    // A test may look for its own crate in `deps/`, where a copy that another entry has built would be a second candidate.
    const copies = `deps/lib${entry.name.replaceAll("-", "_")}-*`;
    for (const file of fastGlob.sync(copies, { cwd: debug, absolute: true })) remove(file);
    const earlier = new Set(filesIn(debug));
    const units = [];
    try {
      for (const command of entry.builds) {
        const args = [...command, "--message-format=json-render-diagnostics"];
        units.push(...unitsIn((await execa("cargo", args, { cwd: folder, env })).stdout));
      }
      const hashes = new Set(units.map(({ hash }) => hash));
      const own = filesIn(debug).filter((file) => !earlier.has(file) || hashes.has(hashIn(file)));
      return { files: await inspect(debug, own), runs: await runCommands(entry, "cargo", folder, env) };
    } finally {
      const downloaded = units.filter(({ isLocal }) => !isLocal).map(({ hash }) => hash);
      keepOnly(debug, new Set([...[...earlier].map(hashIn), ...downloaded]));
    }
  });
  const lock = readFileSync(path.join(folder, "Cargo.lock"), "utf8");
  remove(folder);
  return { lock, ...result };
}

const hashIn = (file) => file.match(/-([0-9a-f]{16})\b/)?.[1];

/** cargo reports every unit that a command needs, also those that an earlier entry has built. */
function unitsIn(messages) {
  return messages
    .split("\n")
    .filter((line) => line.startsWith("{"))
    .map((line) => JSON.parse(line))
    .flatMap(({ package_id, filenames = [], out_dir = [] }) =>
      filenames.concat(out_dir).map((file) => ({
        hash: hashIn(file.split("/target/debug/").at(-1)),
        isLocal: package_id.startsWith("path+"),
      })),
    )
    .filter(({ hash }) => hash);
}

function keepOnly(debug, hashes) {
  for (const name of readdirSync(debug)) {
    const folder = path.join(debug, name);
    if (!UNIT_FOLDERS.includes(name)) remove(folder);
    else
      for (const file of readdirSync(folder))
        if (!hashIn(file) || !hashes.has(hashIn(file))) remove(path.join(folder, file));
  }
}

/** Moves a kept folder to `place` while `work` runs. */
async function withKept(name, place, work) {
  const kept = path.join(CORPUS, name);
  mkdirSync(kept, { recursive: true });
  mkdirSync(path.dirname(place), { recursive: true });
  renameSync(kept, place);
  try {
    return await work();
  } finally {
    remove(kept);
    renameSync(place, kept);
  }
}

export function remove(file) {
  rmSync(file, { recursive: true, force: true });
}

/** A checkout of the entry with cargo's lock file, and cargo's own results. The folder stays if the test fails. */
export async function prepare(entry) {
  const reference = await referenceOf(entry);
  const folder = await checkOut(entry, reference.lock);
  onTestFinished(({ task }) => task.result.state === "pass" && remove(folder), 120_000);
  return { folder, reference };
}
