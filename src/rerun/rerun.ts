import { cacheRoot } from "../base/cache-root.js";
import type { FileView } from "../base/file-view.js";
import type { Host } from "../base/host.js";
import { statOf } from "../base/stamp.js";
import { Cache } from "../engine/cache/cache.js";
import { cacheLimit } from "../engine/cache/folder.js";
import type { Failures } from "../engine/engine.js";
import { Engine } from "../engine/engine.js";
import { jobCount } from "../engine/job-count.js";
import { tryLock } from "../engine/lock.js";
import { glanceAt } from "../scan/prescan.js";
import { Steps } from "./affected-actions.js";
import type { KeptPlan } from "./cached-plan.js";

export type RerunOutcome =
  /** `settled` are the files that are now accounted for as they are. */
  | { complete: true; settled: string[] }
  /** What has been done stays done, and a build with a plan of its own has to do the rest. */
  | { complete: false; failures?: Failures };

export interface Changes {
  plan: KeptPlan;
  changed: ReadonlySet<string>;
}

/**
 * Brings the steps that follow from the changes up to date, for as long as their results fit the kept plan.
 * `look` is called under the lock, since until then another build may remake any output.
 */
export async function rerun(host: Host, lockFolder: string, look: () => Changes | undefined): Promise<RerunOutcome> {
  const limit = cacheLimit(host);
  // Without its folder the build is gone, and the folder is not this code's to make.
  const lock = statOf(lockFolder) && tryLock(lockFolder);
  if (!lock) return { complete: false };
  const cache = new Cache(cacheRoot(host));
  try {
    const changes = look();
    if (!changes || !isPlannedAlike(host.files, changes)) return { complete: false };
    const { plan, changed } = changes;
    const { jobserverPipe } = lock;
    const engine = new Engine(host, { ...plan.engine, jobserverPipe, jobs: jobCount(plan.jobs), cache });
    const settled = await new Steps(host, engine, plan, changed).complete().catch(() => undefined);
    await engine.finish();
    return settled && engine.errors.size === 0
      ? { complete: true, settled }
      : { complete: false, failures: engine.failures };
  } finally {
    lock.release();
    cache.account(limit);
  }
}

/** Whether the changed sources are still files, and look to the plan as they did. */
function isPlannedAlike(files: FileView, { plan, changed }: Changes): boolean {
  const allChanged = (among: string[], holds: (file: string) => boolean): boolean =>
    among.every((file) => !changed.has(file) || holds(file));
  return (
    plan.steps.every(({ sources }) => allChanged(sources, (file) => files.isFile(file))) &&
    plan.glances.every(([glance, among]) =>
      allChanged(among, (file) => JSON.stringify(glanceAt(files, file)) === glance),
    )
  );
}
