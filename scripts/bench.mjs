// Sets up and runs the benchmarks. Arguments go to bench/run.mjs.
import { installNodePackages, runNode } from "./steps.mjs";
import { installSystemPackages } from "./system-packages.mjs";

installSystemPackages("bench");
installNodePackages();
runNode("scripts/bundle.mjs");
runNode("bench/run.mjs", process.argv.slice(2));
