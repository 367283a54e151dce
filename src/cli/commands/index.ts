import type { CommandSpec } from "../command.js";
import { abi } from "./abi.js";
import { build, check } from "./build.js";
import { cache } from "./cache.js";
import { clean } from "./clean.js";
import { doctor } from "./doctor.js";
import { init, newProject } from "./new.js";
import { run } from "./run.js";
import { bench, test } from "./test.js";
import { tree } from "./tree.js";

/** In the order of the help. */
export const COMMANDS: CommandSpec[] = [
  newProject,
  init,
  build,
  run,
  check,
  test,
  bench,
  clean,
  abi,
  tree,
  cache,
  doctor,
];
