// Sets up and runs suites: `test.mjs [--suite=NAME,...] [arguments for vitest]`.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { fail, installNodePackages, REPOSITORY, runNode, say } from "./steps.mjs";
import { installSystemPackages, NEEDS } from "./system-packages.mjs";

/** The long suites spend much of their time on one core, or waiting for a server. */
const SUITES_AT_ONCE = 2;
const VITEST = "node_modules/vitest/vitest.mjs";

const args = process.argv.slice(2);
const suites = args[0]?.startsWith("--suite=") ? args.shift().slice("--suite=".length).split(",") : ["default"];
const configOf = (suite) => (suite === "default" ? "vitest.config.ts" : `test/${suite}/vitest.config.ts`);
for (const suite of suites) {
  if (!existsSync(path.join(REPOSITORY, configOf(suite))))
    fail(`there is no suite \`${suite}\`: ${configOf(suite)} does not exist`);
  if (!NEEDS[suite]) fail(`the suite \`${suite}\` has no row in scripts/system-packages.mjs`);
}

for (const suite of suites) installSystemPackages(suite);
installNodePackages();
runNode("scripts/bundle.mjs");
const reporters = ["default", path.join(REPOSITORY, "scripts/count-reporter.mjs")].map((name) => `--reporter=${name}`);
const argumentsOf = (suite) => ["run", "--config", configOf(suite), ...reporters, ...args];

if (suites.length === 1) runNode(VITEST, argumentsOf(suites[0]));
else {
  const failed = [];
  const waiting = [...suites];
  const takeTurns = async () => {
    for (let suite = waiting.shift(); suite; suite = waiting.shift()) if (!(await passes(suite))) failed.push(suite);
  };
  await Promise.all(Array.from({ length: SUITES_AT_ONCE }, takeTurns));
  for (const suite of failed) say(`error: the suite \`${suite}\` failed`);
  process.exitCode = failed.length > 0 ? 1 : 0;
}

/** Its output is shown in one piece, when it has ended. */
function passes(suite) {
  return new Promise((resolve) => {
    const options = { cwd: REPOSITORY, maxBuffer: 1e9 };
    execFile(process.execPath, [VITEST, ...argumentsOf(suite)], options, (error, stdout, stderr) => {
      process.stdout.write(`\nThe suite \`${suite}\`\n${stdout}${stderr}`);
      resolve(!error);
    });
  });
}
