// Builds rabi, then builds and runs fixtures/tour with it. Arguments go to `rabi run`.
import path from "node:path";
import { installNodePackages, REPOSITORY, runNode } from "./steps.mjs";
import { requireSystemPackages } from "./system-packages.mjs";

requireSystemPackages("demo");
installNodePackages();
runNode("scripts/bundle.mjs");
runNode("dist/rabi.js", ["run", ...process.argv.slice(2)], { cwd: path.join(REPOSITORY, "fixtures/tour") });
