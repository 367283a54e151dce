// Lints every language in the repository.
import { readdirSync } from "node:fs";
import path from "node:path";
import { attempt, installNodePackages, REPOSITORY } from "./steps.mjs";
import { installSystemPackages } from "./system-packages.mjs";

installSystemPackages("lint");
installNodePackages();
const rustFiles = readdirSync(path.join(REPOSITORY, "fixtures"), { recursive: true })
  .filter((file) => file.endsWith(".rs") && !file.split(path.sep).includes("target"))
  .map((file) => path.join("fixtures", file));
const tracerFiles = readdirSync(path.join(REPOSITORY, "tracer")).flatMap((file) =>
  file.endsWith(".c") ? path.join("tracer", file) : [],
);
const statuses = [
  [process.execPath, "node_modules/@biomejs/biome/bin/biome", "ci", "--error-on-warnings", "."],
  ["rustfmt", "--check", "--edition", "2024", ...rustFiles],
  ["shellcheck", ".ci/run"],
  ["cc", "-fsyntax-only", "-Wall", "-Wextra", "-Werror", ...tracerFiles],
].map((command) => attempt(command));
process.exit(Math.max(...statuses));
