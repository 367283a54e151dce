// What the set-up scripts share. They run on a fresh clone, so they use nothing but Node itself.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";

export const REPOSITORY = path.resolve(import.meta.dirname, "..");

export function say(text) {
  process.stderr.write(`${text}\n`);
}

export function fail(text) {
  say(`error: ${text}`);
  process.exit(1);
}

/** Whether a command succeeds, with its output unseen. */
export function succeeds([program, ...args], input = "") {
  return spawnSync(program, args, { cwd: REPOSITORY, input, stdio: ["pipe", "ignore", "ignore"] }).status === 0;
}

/** Runs a command in the open, and gives its exit status. */
export function attempt([program, ...args], options = {}) {
  const result = spawnSync(program, args, { cwd: REPOSITORY, stdio: "inherit", ...options });
  if (result.error) say(`error: could not start \`${program}\` (${result.error.code})`);
  return result.status ?? 1;
}

/** Like `attempt`, but a failure ends this script with the same status. */
export function run(command, options) {
  const status = attempt(command, options);
  if (status !== 0) process.exit(status);
}

/** Runs a script of this repository or of an installed package. */
export function runNode(script, args = [], options = {}) {
  run([process.execPath, path.join(REPOSITORY, script), ...args], options);
}

/** Brings node_modules in line with the lock file, unless it is already. */
export function installNodePackages() {
  if (nodePackagesAreCurrent()) return;
  say("Installing the npm packages");
  const npm = /npm-cli\.js$/.test(process.env.npm_execpath ?? "")
    ? [process.execPath, process.env.npm_execpath]
    : ["npm"];
  // The npm that started this script hands its own settings down, and some would misdirect or cut short this install.
  const settings = ["--global=false", "--location=project", "--dry-run=false", "--include=dev", "--include=optional"];
  // npm's report goes to standard error, since standard output may be a program's, or `npm pack`'s.
  run([...npm, "ci", "--ignore-scripts", "--no-audit", "--no-fund", `--prefix=${REPOSITORY}`, ...settings], {
    stdio: ["ignore", 2, 2],
  });
}

function nodePackagesAreCurrent() {
  const read = (file) => JSON.parse(readFileSync(path.join(REPOSITORY, file), "utf8"));
  return Object.entries(read("package-lock.json").packages).every(([folder, locked]) => {
    const manifest = path.join(folder, "package.json");
    if (folder === "") return true;
    return existsSync(path.join(REPOSITORY, manifest)) ? read(manifest).version === locked.version : locked.optional;
  });
}
