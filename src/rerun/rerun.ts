import { cacheRoot } from "../base/cache-root.js";
import type { FileView } from "../base/file-view.js";
import type { Host } from "../base/host.js";
import { statOf } from "../base/stamp.js";
import { Cache } from "../engine/cache/cache.js";
import { cacheLimit } from "../engine/cache/folder.js";
import type { Failures } from "../engine/engine.js";
import { Engine } from "../engine/engine.js";
import { jobCount } from "../engine/job-count.js";
import { LocalExecutor } from "../engine/local-executor.js";
import { tryLock } from "../engine/lock.js";
import { prescanFile } from "../scan/prescan.js";
import { AffectedActions } from "./affected-actions.js";
import type { CachedPlan } from "./cached-plan.js";

export type RerunOutcome =
  /** `settled` are the files that are now accounted for as they are. */
  | { complete: true; settled: string[] }
  /** What has been done stays done, and a build with a plan of its own has to do the rest. */
  | { complete: false; failures?: Failures };

export interface Changes {
  plan: CachedPlan;
  changed: ReadonlySet<string>;
}

/**
 * Brings the actions that follow from the changes up to date, for as long as their results fit the cached plan.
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
    const executor = new LocalExecutor(host, jobCount(plan.jobs), lock.jobserverPipe);
    const engine = new Engine(host, { ...plan.engine, executor, cache });
    const settled = await new AffectedActions(host, engine, plan, changed).complete().catch(() => undefined);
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
    plan.actions.every(({ sources }) => allChanged(sources, (file) => files.isFile(file))) &&
    plan.prescans.every(([prescan, among]) =>
      allChanged(among, (file) => JSON.stringify(prescanFile(files, file)) === prescan),
    )
  );
}
