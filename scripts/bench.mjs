// Sets up and runs a benchmark: `bench.mjs [--of=cmake|remote|tests] [its arguments]`.
import { installNodePackages, runNode } from "./steps.mjs";
import { installSystemPackages } from "./system-packages.mjs";

const args = process.argv.slice(2);
const name = args[0]?.startsWith("--of=") ? args.shift().slice("--of=".length) : "run";

installSystemPackages({ cmake: "projects", remote: "remote", tests: "suites" }[name] ?? "bench");
installNodePackages();
runNode("scripts/bundle.mjs");
runNode(`bench/${name}.mjs`, args);
