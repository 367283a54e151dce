import { spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import path from "node:path";

export const REPOSITORY = path.resolve(import.meta.dirname, "..");
const RABI = path.join(REPOSITORY, JSON.parse(readFileSync(path.join(REPOSITORY, "package.json"), "utf8")).bin.rabi);

// Node reads the extra certificates at every start, and the others would give one tool or both another job.
const UNSET = /^(NODE_EXTRA_CA_CERTS|NODE_OPTIONS|RABI_|RUSTFLAGS|RUSTC_|CARGO_(TARGET|BUILD|INCREMENTAL|PROFILE))/;
const ENV = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !UNSET.test(name))),
  RABI_RESIDENT: "1",
};

/** Not through execa, whose own time would be in every figure. */
export function run(program, args, cwd, env = {}) {
  const began = performance.now();
  const result = spawnSync(program, args, { cwd, env: { ...ENV, ...env }, encoding: "utf8", maxBuffer: 1e9 });
  const seconds = (performance.now() - began) / 1000;
  if (result.status !== 0) throw new Error(`${program} failed in ${cwd}:\n${result.error ?? result.stderr}`);
  return { seconds, stdout: result.stdout, stderr: result.stderr };
}

/** One checkout, built by one tool. rabi's cache lies beside it unless `env` says otherwise. */
export class Checkout {
  constructor(tool, folder, env = {}) {
    this.tool = tool;
    this.folder = folder;
    this.env = { RABI_CACHE_DIR: `${folder}.cache`, ...env };
  }

  /** `compiled` is what the tool says that it compiled. */
  build(...args) {
    return this.command("build", ...args);
  }

  command(...args) {
    const { seconds, stdout, stderr } = run(this.tool === "rabi" ? RABI : "cargo", args, this.folder, this.env);
    return {
      seconds,
      stdout,
      said: stderr,
      compiled: [...stderr.matchAll(/^ +Compiling (.*)/gm)].map((match) => match[1]),
    };
  }

  /** From nothing: no target folder and no cache. What earlier runs wrote is on the disk before it starts. */
  cold(...args) {
    this.#forget();
    return this.build(...args);
  }

  prints(program, ...args) {
    return run(path.join(this.folder, "target/debug", program), args, this.folder).stdout;
  }

  #forget() {
    for (const folder of [path.join(this.folder, "target"), this.env.RABI_CACHE_DIR]) {
      rmSync(folder, { recursive: true, force: true });
    }
    run("sync", [], this.folder);
  }
}

/** Measures each side `times` times, taking turns at going first. Gives each side's median and all that it compiled. */
export function sideBySide(sides, times, measure) {
  const results = sides.map(() => []);
  for (let round = 1; round <= times; round++) {
    const order = round % 2 === 0 ? [...sides].reverse() : sides;
    for (const side of order) results[sides.indexOf(side)].push(measure(side, round));
  }
  return results.map((all) => {
    const sorted = all.map(({ seconds }) => seconds).sort((a, b) => a - b);
    const seconds = (sorted[(times - 1) >> 1] + sorted[times >> 1]) / 2;
    return { seconds, times, compiled: all.flatMap(({ compiled }) => compiled) };
  });
}

/** A time means nothing if the program is wrong. */
export function requireSameOutput(checkouts, ...command) {
  const printed = new Set(checkouts.map((checkout) => checkout.prints(...command)));
  if (printed.size !== 1) throw new Error(`the tools built different programs: ${JSON.stringify([...printed])}`);
}
