import { addTo, memoize, reachable, unique } from "../base/collections.js";
import type { Completed } from "../engine/engine.js";
import type { FinalFile } from "../plan/core/final-files.js";
import type { Plan } from "../plan/core/plan.js";
import type { ActionBody, CachedAction, CachedPlan } from "./cached-plan.js";
import { signatureOf, storedAction } from "./cached-plan.js";

/**
 * The actions of a finished build that can be run again without planning. Such an action is plain data, the plan did
 * not read its outputs, and the same holds for every action after it.
 */
export function cachePlan(plan: Plan, jobs: CachedPlan["jobs"]): CachedPlan {
  const { engine, prescanner } = plan;
  const { files } = plan.context.host;
  const all = [...engine.completed.values()].sort((a, b) => a.span.askedAt - b.span.askedAt);
  const makerOf = memoize((file: string): Completed | undefined =>
    engine.completed.get(engine.producerOf(file)?.id ?? ""),
  );
  const readsOf = memoize(({ action, record: { found } }: Completed): string[] =>
    unique([...action.inputs, ...Object.keys({ ...found.files, ...found.lookups })]),
  );
  const before = (cached: Completed): Completed[] => unique(readsOf(cached).flatMap((file) => makerOf(file) ?? []));
  const finals = new Map<string, FinalFile[]>();
  for (const file of plan.finalFiles) if ("from" in file) addTo(finals, file.from, file);

  const isUnfit = ({ action, record }: Completed): boolean =>
    !action.resultSpec ||
    plan.graph.relink ||
    // Its commands would be stored with the values of `[env]`.
    Object.keys(plan.context.config.env).length > 0 ||
    Object.keys(record.outputs).some((file) => files.isPlanInput(file)) ||
    // Nothing says in which order those two are to run.
    Object.keys(record.found.files ?? {}).some(
      (file) => makerOf(file)?.action.resultSpec && !action.inputs.includes(file),
    );
  const fixed = new Set(reachable(all.filter(isUnfit), before));
  const cached = all.filter((cached) => !fixed.has(cached));
  const places = new Map(cached.map((cached, at) => [cached, at]));

  const readByFixed = new Set([...fixed].flatMap(readsOf));
  const read = new Set(cached.flatMap(readsOf));
  const placed = new Set(plan.finalFiles.map((file) => file.path));
  const isFree = (file: string): boolean =>
    !files.isPlanInput(file) && !readByFixed.has(file) && !(placed.has(file) && read.has(file));

  const actions = cached.map((cached): CachedAction => {
    const { action, record } = cached;
    const resultSpec = action.resultSpec as ActionBody["resultSpec"];
    const finalFiles = Object.keys(record.outputs).flatMap((file) => finals.get(file) ?? []);
    const metadata = action.outputs.find((file) => file.endsWith(".rmeta"));
    return {
      after: before(cached).flatMap((other) => places.get(other) ?? []),
      sources: readsOf(cached).filter((file) => !makerOf(file) && isFree(file)),
      products: [...Object.keys(record.outputs), ...finalFiles.map((file) => file.path)].filter(isFree),
      crate: resultSpec.kind === "compile" ? { metadata, externs: resultSpec.externs } : undefined,
      pipelined: action.early !== undefined,
      body: () => ({
        action: storedAction(action),
        resultSpec,
        priority: action.priority?.() ?? 0,
        finalFiles,
        signature: signatureOf(record),
      }),
    };
  });
  const prescans = new Map<string, string[]>();
  for (const file of unique(actions.flatMap(({ sources }) => sources))) {
    if (prescanner.prescans.has(file)) addTo(prescans, JSON.stringify(prescanner.prescans.get(file)), file);
  }
  const { executor: _, cache: _cache, remote: _remote, failures: _failures, ...options } = engine.options;
  return {
    engine: options,
    jobs,
    actions,
    prescans: [...prescans],
  };
}
