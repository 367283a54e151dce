import { addTo, memoize, reachable, unique } from "../base/collections.js";
import type { Completed } from "../engine/engine.js";
import type { FinalFile } from "../plan/core/final-files.js";
import type { Plan } from "../plan/core/plan.js";
import type { KeptPlan, KeptStep, StepBody } from "./cached-plan.js";
import { signatureOf, storedAction } from "./cached-plan.js";

/**
 * The steps of a finished build that can be run again without it. That takes a step which is all data, whose outputs
 * the plan did not look into, and after which come only such steps.
 */
export function keepPlan(plan: Plan, jobs: KeptPlan["jobs"]): KeptPlan {
  const { engine, reader } = plan;
  const { files } = plan.context.host;
  const all = [...engine.completed.values()].sort((a, b) => a.span.askedAt - b.span.askedAt);
  const makers = new Map(all.flatMap((step) => Object.keys(step.record.outputs).map((file) => [file, step] as const)));
  const readsOf = memoize(({ action, record: { found } }: Completed): string[] =>
    unique([...action.inputs, ...Object.keys(found.files), ...found.follows]),
  );
  const before = (step: Completed): Completed[] => unique(readsOf(step).flatMap((file) => makers.get(file) ?? []));
  const finals = new Map<string, FinalFile[]>();
  for (const file of plan.finalFiles) if ("from" in file) addTo(finals, file.from, file);

  const isUnfit = ({ action, record }: Completed): boolean =>
    !action.reading ||
    Object.keys(record.outputs).some((file) => files.isDecisive(file)) ||
    // Nothing says in which order those two are to run.
    Object.keys(record.found.files).some((file) => makers.get(file)?.action.reading && !action.inputs.includes(file));
  const fixed = new Set(reachable(all.filter(isUnfit), before));
  const kept = all.filter((step) => !fixed.has(step));
  const places = new Map(kept.map((step, at) => [step, at]));

  const readByFixed = new Set([...fixed].flatMap(readsOf));
  const read = new Set(kept.flatMap(readsOf));
  const placed = new Set(plan.finalFiles.map((file) => file.path));
  const isFree = (file: string): boolean =>
    !files.isDecisive(file) && !readByFixed.has(file) && !(placed.has(file) && read.has(file));

  const steps = kept.map((step): KeptStep => {
    const { action, record } = step;
    const reading = action.reading as StepBody["reading"];
    const finalFiles = Object.keys(record.outputs).flatMap((file) => finals.get(file) ?? []);
    const metadata = action.outputs.find((file) => file.endsWith(".rmeta"));
    return {
      after: before(step).flatMap((other) => places.get(other) ?? []),
      sources: readsOf(step).filter((file) => !makers.has(file) && isFree(file)),
      products: [...Object.keys(record.outputs), ...finalFiles.map((file) => file.path)].filter(isFree),
      crate: reading.kind === "compile" ? { metadata, externs: reading.externs } : undefined,
      pipelined: action.early !== undefined,
      body: () => ({
        action: storedAction(action),
        reading,
        priority: action.priority?.() ?? 0,
        finalFiles,
        signature: signatureOf(record),
      }),
    };
  });
  const glances = new Map<string, string[]>();
  for (const file of unique(steps.flatMap(({ sources }) => sources))) {
    if (reader.glances.has(file)) addTo(glances, JSON.stringify(reader.glances.get(file)), file);
  }
  const { workspaceRoot, targetFolder, anchors, stateFolder, keepGoing, version } = engine.options;
  return {
    engine: { workspaceRoot, targetFolder, anchors, stateFolder, keepGoing, version },
    jobs,
    steps,
    glances: [...glances],
    hasSuspects: kept.some(({ record }) => record.found.suspected),
  };
}
