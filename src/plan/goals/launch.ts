import { unique } from "../../base/collections.js";
import type { Command } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { isInside } from "../../base/paths.js";
import { loaderVariable, packageVariables, toolchainVariables } from "../../compile/package-env.js";
import { programVariables } from "../../compile/rustc/invocation.js";
import { privateFolders, shunsAbsolutePaths } from "../../link/run-paths.js";
import type { Unit } from "../../resolve/unit.js";
import { emulationFor } from "../../toolchain/runner.js";
import type { Plan } from "../core/plan.js";
import { scriptOf, searchFoldersOf } from "../source/scripts.js";
import { wineVariables } from "./wine.js";

/** Gives the environment variables that cargo sets for a program or a test that it starts. */
export async function launchVariables(plan: Plan, unit: Unit): Promise<Record<string, string>> {
  const { context } = plan;
  const script = await scriptOf(plan, unit);
  const built = (await searchFoldersOf(plan, unit)).filter((folder) => isInside(folder, context.layout.target));
  // Without its run paths, the program is told of the prebuilt libraries as cargo would tell it of its own.
  const linked = shunsAbsolutePaths(unit) ? [...plan.state.foundLibraries].filter(([one]) => !one.forHost) : [];
  const prebuilt = privateFolders(linked.flatMap(([, found]) => found)).sort();
  return {
    ...toolchainVariables(context),
    ...packageVariables(context, unit.package),
    ...programVariables(context, unit),
    ...Object.fromEntries(script?.directives.env ?? []),
    ...(script && { OUT_DIR: script.outDir }),
    ...loaderVariable(context, unit.platform, unique([...built, ...prebuilt])),
  };
}

/** The command goes through the configured runner, or else through an emulator if this machine needs one. */
export async function launchCommand(plan: Plan, unit: Unit, executable: string, cwd: string): Promise<Command> {
  const { runner, env } = await runnerFor(plan, unit);
  const [program = executable, ...args] = [...runner, executable];
  return { program, args, cwd, env: { ...(await launchVariables(plan, unit)), ...env } };
}

export async function runnerFor(plan: Plan, unit: Unit): Promise<{ runner: string[]; env: Record<string, string> }> {
  const { host, rust } = plan.context;
  const { triple, runner } = unit.platform;
  const emulation = emulationFor(host, triple, rust.hostTriple);
  const env = emulation.kind === "wine" ? await wineVariables(plan, unit, emulation.command[0]) : {};
  if (runner) return { runner, env };
  if (emulation.kind !== "missing") return { runner: emulation.kind === "none" ? [] : emulation.command, env };
  throw new RabiError(`this machine cannot run a program for ${triple} by itself`, { hint: emulation.advice });
}
