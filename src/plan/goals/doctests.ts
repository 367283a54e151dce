import path from "node:path";
import type { Command } from "../../base/command.js";
import { WITHOUT_CREDENTIALS } from "../../base/environment.js";
import { writeIfChanged } from "../../base/write-file.js";
import { ltoFlags } from "../../compile/profile-flags.js";
import { shortened } from "../../compile/rustc/argument-file.js";
import { externArguments, rootArgument } from "../../compile/rustc/invocation.js";
import { type Homes, privateFolders } from "../../link/run-paths.js";
import type { Unit } from "../../resolve/unit.js";
import { isAtLeast } from "../../toolchain/find-rust.js";
import type { Plan } from "../core/plan.js";
import { invocationOf } from "../core/upper-rules.js";
import { loadedLibraries } from "../link/products.js";
import { restOfLink } from "../link/rustc-links.js";
import { launchVariables, runnerFor } from "./launch.js";

/** An outer make's descriptors are not passed on, and rustdoc would complain of that. */
const WITHOUT_JOBSERVER = { MAKEFLAGS: undefined, MFLAGS: undefined, CARGO_MAKEFLAGS: undefined };

/** Before 1.89, cargo gives doc tests no runner, and leaves out those for another target. */
export function doctestsTakeRunner({ context }: Plan): boolean {
  return isAtLeast(context.rust, 89);
}

/** rustdoc compiles and links each example by itself, so it is handed the rest of the link as arguments. */
export async function doctestCommand(plan: Plan, unit: Unit): Promise<Command> {
  const { context } = plan;
  const invocation = await invocationOf(plan, unit);
  const { rustdocflags } = unit.platform;
  const { runner, env: emulation } = await runnerFor(plan, unit);
  // The examples are linked in a temporary folder, from which no relative path leads anywhere.
  const built = (await loadedLibraries(plan, unit)).map(({ file }) => path.dirname(file));
  const homes: Homes = {
    linked: undefined,
    final: undefined,
    installed: (found) => [...built, ...privateFolders(found)],
  };
  const args = [
    ...invocation.args,
    ...["--crate-type", unit.target.crateTypes.includes("proc-macro") ? "proc-macro" : "lib"],
    ...["--test", rootArgument(invocation), "--test-run-directory", unit.package.folder],
    ...externArguments(context, invocation, true),
    ...ltoFlags(unit),
    ...(await restOfLink(plan, unit, homes)).args,
    ...invocation.searchPaths.flatMap((searchPath) => ["-L", searchPath]),
    ...(doctestsTakeRunner(plan) ? runner : []).flatMap((word, at) => [
      at === 0 ? "--test-runtool" : "--test-runtool-arg",
      word,
    ]),
    ...unit.package.lintFlags,
    ...rustdocflags,
  ];
  const env = {
    ...(await launchVariables(plan, unit)),
    ...emulation,
    ...invocation.unkeyedEnv,
    ...invocation.env,
    ...WITHOUT_CREDENTIALS,
    ...WITHOUT_JOBSERVER,
  };
  const command = { program: context.rust.rustdoc, args, cwd: invocation.cwd, env };
  const { short, files } = shortened(command, context.layout.work(unit, "arguments"));
  for (const [file, text] of Object.entries(files)) writeIfChanged(file, text);
  return short;
}
