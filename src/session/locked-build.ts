// One build of a session, from taking the target folder's lock to releasing it.

import path from "node:path";
import { cacheRoot } from "../base/cache-root.js";
import type { BuildEvent } from "../base/events.js";
import { FileView } from "../base/files/file-view.js";
import type { Host } from "../base/host.js";
import { Cache } from "../engine/cache/cache.js";
import { cacheLimit } from "../engine/cache/folder.js";
import type { Engine } from "../engine/engine.js";
import { ActionClaims } from "../engine/lock/action-claims.js";
import { acquireLock } from "../engine/lock/lock.js";
import { profileStateOf } from "../engine/state-folder.js";
import type { Plan } from "../plan/core/plan.js";
import { newPlan } from "../plan/goals/new-plan.js";
import type { Selection } from "../resolve/selection.js";
import { combined } from "./failures.js";
import { remoteSettings } from "./remote/remote-settings.js";
import { type Project, resolveBuild } from "./resolve-build.js";
import { runRound } from "./run-round.js";
import type { Session } from "./session.js";
import type { NestedBuild } from "./standard-library.js";
import { prepareTargetFolder } from "./target-folder.js";
import { removeUnusedFiles } from "./unused-files.js";
import { verifyBuild } from "./verify.js";

/** These commands make no finished programs or libraries, so one of them can run while one of the others does. */
export const CHECKS: readonly Selection["command"][] = ["check", "clippy", "doc"];

export async function buildUnderLock<Result>(
  caller: Host,
  session: Session,
  project: Project,
  work: (plan: Plan) => Promise<Result>,
  nested: NestedBuild,
): Promise<Result> {
  const { targetFolder, lockFolder, options } = project;
  const { host } = session;
  const cache = options.cache === false ? undefined : { store: new Cache(cacheRoot(host)), limit: cacheLimit(host) };
  const remote = cache && remoteSettings({ ...host, emit: caller.emit }, options);
  // Until this build has an engine of its own, the session is not kept.
  const earlier = session.engine;
  session.engine = undefined;
  prepareTargetFolder(targetFolder);
  const lock = await acquireLock(host, lockFolder);
  try {
    // `rabi clean` may have had its turn meanwhile.
    prepareTargetFolder(targetFolder);
    if (!session.plan) {
      const { context, graph } = await resolveBuild(host, project, lock, nested);
      session.plan = newPlan(context, graph);
    }
    const { context, graph } = session.plan;
    const stateFolder = profileStateOf(targetFolder, graph.profile.folder);
    // The name is relative, since two containers may have the target folder at different paths.
    const scope = path.relative(lockFolder, stateFolder);
    await lock.take(exclusiveNames(options.command, scope, options.verify));
    const claims = new ActionClaims(caller.emit, lock, scope, CHECKS.includes(options.command));
    // An install, a cached test, `--verify` and another machine each need a linked file's own bytes or their digest.
    const isAsked = options.readsAllOutputs ?? (options.command === "test" && project.workspace.test?.cache);
    const readsAllOutputs = Boolean(isAsked || options.verify || remote?.upload);
    if (earlier) session.plan.invalidate(claims);
    const stopListening = claims.onEviction((reason) => session.abort(reason));
    const { engine, result } = await runRound(session.plan, work, {
      emit: caller.emit,
      lock,
      earlier,
      options,
      engineOptions: { cache: cache?.store, remote, stateFolder, claims, readsAllOutputs },
    }).finally(stopListening);
    session.engine = engine;
    if (options.timings) (await import("./timings.js")).writeTimings(context, engine.timeline);
    requireSuccess(engine);
    context.probes.save();
    removeUnusedFiles({
      targetFolder,
      stateFolder,
      profileFolder: graph.profile.folder,
      actionIds: engine.completed.keys(),
      claimProfile: () => lock.claim(exclusiveNames(options.command, scope, true), "making").length === 0,
    });
    if (options.verify) {
      // Only the progress of the second build is shown, since its messages have been shown already.
      const emit = (event: BuildEvent): void => void (event.type.startsWith("action-") && caller.emit(event));
      const plan = newPlan({ ...context, host: { ...host, files: new FileView() } }, graph);
      const local = { ...options, remoteExecutor: "", remoteJobs: undefined };
      await verifyBuild(context, engine, async (stateFolder) => {
        const second = await runRound(plan, work, { emit, lock, options: local, engineOptions: { stateFolder } });
        return requireSuccess(second.engine);
      });
    }
    return await result;
  } finally {
    lock.release();
    cache?.store.account(cache.limit);
  }
}

/** A profile has one check and one build at a time. `--verify` and the sweep of unused files need both. All profiles share `doc/`. */
function exclusiveNames(command: Selection["command"], profile: string, isWholeProfile = false): string[] {
  const roles = isWholeProfile ? ["check", "build"] : [CHECKS.includes(command) ? "check" : "build"];
  return [...roles.map((role) => `${role} ${profile}`), ...(command === "doc" ? ["doc"] : [])];
}

function requireSuccess(engine: Engine): Engine {
  if (engine.errors.size > 0) throw combined(engine.errors);
  return engine;
}
