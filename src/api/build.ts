import type { Artifact } from "../base/events.js";
import type { Host } from "../base/host.js";
import { isAnalyzerQuery } from "../manifest/config/config.js";
import type { Plan } from "../plan/core/plan.js";
import { artifactOf, type Finished } from "../plan/goals/artifacts.js";
import { buildRoots, type TestListener } from "../plan/goals/build.js";
import { buildForAnalysis } from "../plan/goals/build-time.js";
import { isDoctest } from "../resolve/mode.js";
import type { BuildOptions, SessionOptions } from "../session/options.js";
import { forEachTarget } from "../session/targets.js";
import { withPlan } from "../session/with-plan.js";

export interface BuildResult {
  /** The profile's name, and whether it optimises and keeps debug info. */
  profile: { name: string; optimized: boolean; debugInfo: boolean };
  /** These are the artifacts of the selected crates, without those of their dependencies. */
  artifacts: Artifact[];
}

export async function buildWorkspace(
  host: Host,
  command: "build" | "check" | "clippy",
  options: SessionOptions,
): Promise<BuildResult> {
  const results = await forEachTarget(host, options, (own) =>
    withPlan(host, command, own, async (plan) => {
      if (command !== "check" || !isAnalyzerQuery(host)) return (await buildPlan(plan, own)).result;
      await buildForAnalysis(plan);
      return { profile: profileSummary(plan), artifacts: [] };
    }),
  );
  return { ...results[0], artifacts: results.flatMap(({ artifacts }) => artifacts) };
}

export function profileSummary({ graph }: Plan): BuildResult["profile"] {
  const { name, optLevel, debug } = graph.profile;
  return { name, optimized: optLevel !== "0", debugInfo: debug !== "0" };
}

export async function buildPlan(
  plan: Plan,
  options: BuildOptions,
  onTest?: TestListener,
): Promise<{ result: BuildResult; finished: Finished[]; supporting: Finished[] }> {
  const { finished, supporting } = await buildRoots(plan, options.abi ?? plan.context.workspace.abi.level, onTest);
  const artifacts = finished.filter(({ unit }) => !isDoctest(unit)).map((one) => artifactOf(plan, one));
  return { result: { profile: profileSummary(plan), artifacts }, finished, supporting };
}
