import { isInside } from "../base/paths.js";
import type { Command } from "../base/process.js";
import { loaderVariable, packageVariables, toolchainVariables } from "../compile/package-env.js";
import { programVariables } from "../compile/rustc-invocation.js";
import type { Unit } from "../resolve/unit.js";
import type { Plan } from "./plan.js";
import { scriptOf, searchFoldersOf } from "./scripts.js";

/** What cargo gives a program or a test that it starts. */
export async function launchVariables(plan: Plan, unit: Unit): Promise<Record<string, string>> {
  const { context } = plan;
  const script = await scriptOf(plan, unit);
  const built = (await searchFoldersOf(plan, unit)).filter((folder) => isInside(folder, context.layout.target));
  return {
    ...toolchainVariables(context),
    ...packageVariables(context, unit.package),
    ...programVariables(context, unit),
    ...Object.fromEntries(script?.directives.env ?? []),
    ...(script && { OUT_DIR: script.outDir }),
    ...loaderVariable(context, unit.platform, built),
  };
}

export async function launchCommand(plan: Plan, unit: Unit, executable: string, cwd: string): Promise<Command> {
  const [program = executable, ...args] = [...(unit.platform.runner ?? []), executable];
  return { program, args, cwd, env: await launchVariables(plan, unit) };
}
