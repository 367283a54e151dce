import type { Host } from "../../base/host.js";
import type { DocChoices } from "../../plan/goals/docs.js";
import { documentRoots } from "../../plan/goals/docs.js";
import type { BuildOptions } from "../../session/options.js";
import { forEachTarget } from "../../session/targets.js";
import { withPlan } from "../../session/with-plan.js";
import type { BuildResult } from "../build.js";
import { profileSummary } from "../build.js";

export interface DocResult extends BuildResult {
  /** The front page of each selected crate. */
  pages: string[];
}

export async function documentWorkspace(host: Host, options: BuildOptions & DocChoices): Promise<DocResult> {
  const results = await forEachTarget(host, options, (own) =>
    withPlan(host, "doc", own, async (plan) => ({
      profile: profileSummary(plan),
      pages: await documentRoots(plan, own),
    })),
  );
  return { profile: results[0].profile, artifacts: [], pages: results.flatMap(({ pages }) => pages) };
}
