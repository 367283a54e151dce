import type { Artifact } from "../base/events.js";
import type { Host } from "../base/host.js";
import type { Plan } from "../plan/core/plan.js";
import { artifactOf, type Finished } from "../plan/goals/artifacts.js";
import { buildRoots } from "../plan/goals/build.js";
import { isDoctest } from "../resolve/mode.js";
import type { BuildOptions } from "./options.js";
import { withPlan } from "./session.js";

export interface BuildResult {
  /** The profile's name, and whether it optimises and keeps debug info. */
  profile: { name: string; optimized: boolean; debugInfo: boolean };
  /** Those of the crates that were asked for. */
  artifacts: Artifact[];
}

export function buildWorkspace(host: Host, command: "build" | "check", options: BuildOptions): Promise<BuildResult> {
  return withPlan(host, command, options, async (plan) => (await buildPlan(plan, options)).result);
}

export async function buildPlan(
  plan: Plan,
  options: BuildOptions,
): Promise<{ result: BuildResult; finished: Finished[] }> {
  const finished = await buildRoots(plan, options.abi ?? plan.context.workspace.abi.level);
  const { name, optLevel, debug } = plan.graph.profile;
  const profile = { name, optimized: optLevel !== "0", debugInfo: debug !== "0" };
  const artifacts = finished.filter(({ unit }) => !isDoctest(unit)).map((one) => artifactOf(plan, one));
  return { result: { profile, artifacts }, finished };
}
