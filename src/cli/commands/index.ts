import type { CommandSpec } from "../command.js";
import { abi } from "./abi.js";
import { build, check } from "./build.js";
import { cache } from "./cache.js";
import { clean } from "./clean.js";
import { clippy } from "./clippy.js";
import { cmake } from "./cmake.js";
import { completion } from "./completion.js";
import { add, fetchCommand, locate, metadata, removeCommand, update } from "./dependencies.js";
import { doc } from "./doc.js";
import { doctor } from "./doctor.js";
import { emit } from "./emit.js";
import { fmt } from "./fmt.js";
import { ide } from "./ide.js";
import { install } from "./install.js";
import { layout } from "./layout.js";
import { init, newProject } from "./new.js";
import { run } from "./run.js";
import { rustc } from "./rustc.js";
import { sbom } from "./sbom.js";
import { size } from "./size.js";
import { bench, test } from "./test.js";
import { tree } from "./tree.js";
import { watch } from "./watch.js";

/** The help lists the commands in this order. */
export const COMMANDS: CommandSpec[] = [
  newProject,
  init,
  build,
  run,
  check,
  test,
  watch,
  bench,
  clippy,
  fmt,
  doc,
  rustc,
  add,
  removeCommand,
  update,
  fetchCommand,
  metadata,
  locate,
  clean,
  install,
  abi,
  emit,
  layout,
  size,
  sbom,
  tree,
  cache,
  doctor,
  ide,
  cmake,
  completion(() => COMMANDS),
];

/** Whether the name is a command's full name, which a user's alias cannot take. It can take a short one, such as `b`. */
export function isBuiltIn(name: string): boolean {
  return name === "help" || COMMANDS.some((command) => command.name === name);
}
