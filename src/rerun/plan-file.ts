// A cached plan on disk: a line for the whole, then a line for each action's body, which is decoded only if it is needed.

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { verifiedJson, withChecksum } from "../base/checksummed-json.js";
import { lazy } from "../base/collections.js";
import { writeAnew } from "../base/write-file.js";
import type { CachedPlan } from "./cached-plan.js";

export interface PlanFile {
  file: string;
  /** Each writing has its own, since another summary's plan may come to take this one's place. */
  format: string;
}

export function writePlan(file: string, plan: CachedPlan): PlanFile {
  const format = `rabi plan 1 ${randomUUID()}`;
  const bodies = plan.actions.map(({ body }, at) => withChecksum(`${format} ${at}`, body()));
  writeAnew(file, [withChecksum(format, plan), ...bodies, ""].join("\n"));
  return { file, format };
}

/** Throws if the file is missing or damaged, and so may an action's `body`. */
export function readPlan({ file, format }: PlanFile): CachedPlan {
  const bytes = readFileSync(file);
  let next = 0;
  const takeLine = <Value>(lineFormat: string): (() => Value) => {
    const [start, end] = [next, bytes.indexOf("\n", next)];
    next = end + 1;
    return lazy(() => JSON.parse(verifiedJson(lineFormat, bytes.toString("utf8", start, end)) ?? ""));
  };
  const plan = takeLine<CachedPlan>(format)();
  for (const [at, action] of plan.actions.entries()) action.body = takeLine(`${format} ${at}`);
  return plan;
}
