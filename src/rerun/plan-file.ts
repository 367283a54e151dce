// A kept plan on disk: a line for the whole, then a line for each step's body, which is decoded only if it is needed.

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { seal, sealedJson } from "../base/checksummed-json.js";
import { lazy } from "../base/collections.js";
import { writeAnew } from "../base/write-file.js";
import type { KeptPlan } from "./cached-plan.js";

export interface PlanFile {
  file: string;
  /** Each writing has its own, since another summary's plan may come to take this one's place. */
  format: string;
}

export function writePlan(file: string, plan: KeptPlan): PlanFile {
  const format = `rabi plan 1 ${randomUUID()}`;
  const bodies = plan.steps.map(({ body }, at) => seal(`${format} ${at}`, body()));
  writeAnew(file, [seal(format, plan), ...bodies, ""].join("\n"));
  return { file, format };
}

/** Throws if the file is missing or damaged, and so may a step's `body`. */
export function readPlan({ file, format }: PlanFile): KeptPlan {
  const bytes = readFileSync(file);
  let next = 0;
  const takeLine = <Value>(sealedAs: string): (() => Value) => {
    const [start, end] = [next, bytes.indexOf("\n", next)];
    next = end + 1;
    return lazy(() => JSON.parse(sealedJson(sealedAs, bytes.toString("utf8", start, end)) ?? ""));
  };
  const plan = takeLine<KeptPlan>(format)();
  for (const [at, step] of plan.steps.entries()) step.body = takeLine(`${format} ${at}`);
  return plan;
}
