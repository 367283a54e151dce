// What remote execution costs, and an estimate of what it would gain: `npm run bench:remote -- [tour] [ripgrep]`.
import { cpSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import path from "node:path";
import { execaSync } from "execa";
import { build } from "../dist/index.js";
import { installBuildBox, startBuildBox } from "../test/remote/buildbox.mjs";
import { published } from "./workloads.mjs";

/** The client's, in the estimate. */
const LOCAL_CORES = 8;
const WORKERS = [16, 64];

const scratch = realpathSync(mkdtempSync(path.join(tmpdir(), "rabi-bench-")));
const env = { ...process.env, CARGO_HOME: path.join(scratch, "cargo"), XDG_CONFIG_HOME: scratch };
const PROJECTS = {
  tour: (folder) => cpSync(path.join(import.meta.dirname, "../fixtures/tour"), folder, { recursive: true }),
  ripgrep: (folder) => published("ripgrep", env.CARGO_HOME)(folder, env),
};

/** One cold build, with each action's times and place. */
async function record(cwd, options) {
  const actions = new Map();
  let summary = "";
  const onEvent = (event) => {
    const now = performance.now();
    if (event.type === "status" && event.verb === "Ran") summary = event.text;
    if (event.type === "action-started") actions.set(event.id, { ...event, text: event.commands.join(), start: now });
    const action = actions.get(event.id);
    if (event.type === "action-placed" && event.place === "worker") action.workerMs = event.workerMs;
    if (event.type === "action-finished" && action) Object.assign(action, { end: now, ms: now - action.start });
  };
  rmSync(path.join(cwd, "target"), { recursive: true, force: true });
  const RABI_CACHE_DIR = mkdtempSync(path.join(scratch, "cache-"));
  await build({ cwd, env: { ...env, RABI_CACHE_DIR }, jobs: 1, onEvent, ...options });
  return { actions, summary };
}

/** An action waits for the earlier ones of its own package, and for those whose files its commands name. */
function dependenciesOf(action, all) {
  const packageOf = ({ label }) => label.subject.replace(/^crate `|`$/g, "").split(/[ /]/)[0];
  const isNamed = ({ id }) => action.text.includes(id.match(/[\w-]+-[0-9a-f]{16}/)?.[0] ?? "\0");
  return all.filter((other) => other.end <= action.start && (packageOf(other) === packageOf(action) || isNamed(other)));
}

/** The length of a schedule that starts first the action with the longest chain behind it. */
function estimate(actions, slots, isRemote, durationOf) {
  const needs = new Map(actions.map((action) => [action, dependenciesOf(action, actions)]));
  const chain = new Map();
  for (const action of actions.toSorted((a, b) => b.start - a.start)) {
    const after = actions.filter((other) => needs.get(other).includes(action)).map((other) => chain.get(other));
    chain.set(action, durationOf(action) + Math.max(0, ...after));
  }
  const ends = new Map();
  const urgent = actions.toSorted((a, b) => chain.get(b) - chain.get(a));
  for (let now = 0; ends.size < actions.length; now = Math.min(...[...ends.values()].filter((end) => end > now))) {
    for (const action of urgent.filter((one) => !ends.has(one))) {
      const busy = [...ends].filter(([other, end]) => end > now && isRemote(other) === isRemote(action)).length;
      const isReady = needs.get(action).every((other) => ends.get(other) <= now);
      if (isReady && busy < (isRemote(action) ? slots : LOCAL_CORES)) ends.set(action, now + durationOf(action));
    }
  }
  return Math.max(...ends.values());
}

async function measure(name, url) {
  const cwd = path.join(scratch, name);
  PROJECTS[name](cwd);
  const local = await record(cwd, { remoteExecutor: "" });
  const remote = await record(cwd, { remoteExecutor: url, remoteJobs: 1 });
  const actions = [...remote.actions.values()];
  const isRemote = ({ workerMs }) => workerMs !== undefined;
  const localMs = ({ id, ms }) => local.actions.get(id)?.ms ?? ms;
  const overheads = actions
    .filter(isRemote)
    .map((action) => action.ms - localMs(action))
    .sort((a, b) => a - b);
  const median = overheads[overheads.length >> 1];
  const seconds = (ms) => `${(ms / 1000).toFixed(1)} s`;
  const withWorkers = (slots) =>
    estimate(actions, slots, isRemote, (one) => localMs(one) + (isRemote(one) ? Math.max(0, median) : 0));
  const cells = [
    remote.summary,
    `${Math.round(median)} ms, ${Math.round(overheads.at(-1))} ms`,
    seconds(actions.reduce((sum, action) => sum + localMs(action), 0)),
    ...WORKERS.map((slots) => seconds(withWorkers(slots))),
  ];
  console.log(`| ${name} | ${cells.join(" | ")} |`);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PROJECTS);
installBuildBox();
console.log(`${cpus()[0].model}, one core; load ${loadavg()[0].toFixed(2)}\n`);
// A worker has no jobserver, so with more cores its rustc would use more threads than the local one.
execaSync("taskset", ["--all-tasks", "--cpu-list", "--pid", "0", String(process.pid)]);
const server = await startBuildBox(path.join(scratch, "server"), { jobs: 1 });
try {
  const heads = [
    "Project",
    "Moved",
    "Overhead an action: median, most",
    "All actions, here",
    ...WORKERS.map((n) => `Estimate, ${n} workers`),
  ];
  console.log(`| ${heads.join(" | ")} |\n|${" --- |".repeat(heads.length)}`);
  for (const name of names) await measure(name, server.url);
} finally {
  await server.stop();
  rmSync(scratch, { recursive: true, force: true });
}
