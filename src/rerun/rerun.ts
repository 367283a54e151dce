import { cacheRoot } from "../base/cache-root.js";
import type { Host } from "../base/host.js";
import { Cache } from "../engine/cache.js";
import { cacheLimit } from "../engine/cache-folder.js";
import type { Failures } from "../engine/engine.js";
import { Engine } from "../engine/engine.js";
import { jobCount } from "../engine/job-count.js";
import { tryLock } from "../engine/lock.js";
import { glanceAt } from "../scan/glance.js";
import type { KeptPlan } from "./kept-plan.js";
import { Steps } from "./steps.js";

export type RerunOutcome =
  /** `settled` are the files that are now accounted for as they are. */
  | { complete: true; settled: string[] }
  /** What has been done stays done, and a build with a plan of its own has to do the rest. */
  | { complete: false; failures?: Failures };

/** Brings the steps that follow from `changed` up to date, for as long as their results fit the kept plan. */
export async function rerun(host: Host, plan: KeptPlan, changed: ReadonlySet<string>): Promise<RerunOutcome> {
  const isPlannedAlike = plan.glances.every(([glance, files]) =>
    files.every((file) => !changed.has(file) || JSON.stringify(glanceAt(host.files, file)) === glance),
  );
  const limit = cacheLimit(host);
  const lock = isPlannedAlike ? tryLock(plan.lockFolder) : undefined;
  if (!lock) return { complete: false };
  const cache = new Cache(cacheRoot(host));
  try {
    const { jobserverPipe } = lock;
    const engine = new Engine(host, { ...plan.engine, jobserverPipe, jobs: jobCount(plan.jobs), cache });
    const steps = new Steps(host, engine, plan, changed);
    const work = steps.complete();
    await Promise.allSettled([work]);
    await engine.finish();
    host.signal.throwIfAborted();
    const settled = await work.catch(() => undefined);
    return settled && engine.errors.size === 0
      ? { complete: true, settled }
      : { complete: false, failures: engine.failures };
  } finally {
    lock.release();
    cache.account(limit);
  }
}
