// Sets up and runs one suite: `test.mjs [--suite=NAME] [arguments for vitest]`.
import { existsSync } from "node:fs";
import path from "node:path";
import { fail, installNodePackages, REPOSITORY, runNode } from "./steps.mjs";
import { installSystemPackages, NEEDS } from "./system-packages.mjs";

const args = process.argv.slice(2);
const suite = args[0]?.startsWith("--suite=") ? args.shift().slice("--suite=".length) : "default";
const config = suite === "default" ? "vitest.config.ts" : `test/${suite}/vitest.config.ts`;
if (!existsSync(path.join(REPOSITORY, config))) fail(`there is no suite \`${suite}\`: ${config} does not exist`);
if (!NEEDS[suite]) fail(`the suite \`${suite}\` has no row in scripts/system-packages.mjs`);

installSystemPackages(suite);
installNodePackages();
runNode("scripts/bundle.mjs");
const reporters = ["default", path.join(REPOSITORY, "scripts/count-reporter.mjs")].map((name) => `--reporter=${name}`);
runNode("node_modules/vitest/vitest.mjs", ["run", "--config", config, ...reporters, ...args]);
