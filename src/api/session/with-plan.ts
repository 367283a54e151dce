import { cacheRoot } from "../../base/cache-root.js";
import type { BuildEvent } from "../../base/events.js";
import { FileView } from "../../base/files/file-view.js";
import type { Host } from "../../base/host.js";
import { Cache } from "../../engine/cache/cache.js";
import { cacheLimit } from "../../engine/cache/folder.js";
import type { Engine } from "../../engine/engine.js";
import { LocalExecutor } from "../../engine/local-executor.js";
import { acquireLock } from "../../engine/lock.js";
import { lockFolderOf } from "../../engine/state-folder.js";
import type { Plan } from "../../plan/core/plan.js";
import { newPlan } from "../../plan/goals/new-plan.js";
import type { Selection } from "../../resolve/selection.js";
import { combined, inWords } from "../failures.js";
import type { SessionOptions } from "../options.js";
import { remoteSettings } from "../remote-settings.js";
import { prepareTargetFolder } from "../target-folder.js";
import { keepSession, takeSession } from "./plan-cache.js";
import type { Project } from "./resolve-build.js";
import { loadProject, resolveBuild } from "./resolve-build.js";
import { runRound } from "./run-round.js";
import { Session } from "./session.js";
import type { NestedBuild } from "./standard-library.js";
import { verifyBuild } from "./verify.js";

/**
 * Loads the workspace, takes the target folder's lock, and gives `work` a plan to ask things of.
 * When this returns or throws, nothing that it started is still running.
 */
export async function withPlan<Result>(
  host: Host,
  command: Selection["command"],
  { planCache, ...given }: SessionOptions,
  work: (plan: Plan) => Promise<Result>,
): Promise<Result> {
  const cache = needsWholePlan(given) ? undefined : planCache;
  const key = cache ? JSON.stringify([host.cwd, host.config, command, { ...given, env: undefined }]) : "";
  const kept = cache && takeSession<Session>(cache, key);
  const session = kept?.holdsFor(host) ? kept : new Session(host);
  const load = (): Project => loadProject(session.host, command, given);
  try {
    return await session.serve(host, load, (project) => buildUnderLock(host, session, project, work));
  } catch (error) {
    throw inWords(error);
  } finally {
    if (cache && isWorthKeeping(session)) keepSession(cache, key, session);
  }
}

/** These go through every action, or change the workspace in a way that no key can tell. */
function needsWholePlan({ cache, verify, timings, adapt }: SessionOptions): boolean {
  return Boolean(cache === false || verify || timings || adapt);
}

/** An error that is no tool's may lie in a memo that outlasts the rules. So may a remote executor's forecasts. */
function isWorthKeeping({ host, plan, engine }: Session): boolean {
  if (!plan || !engine || host.signal.aborted || !(engine.options.executor instanceof LocalExecutor)) return false;
  const { errors, toolErrors } = engine;
  return errors.size === 0 || (!plan.context.probes.hasFailure && [...errors].every((error) => toolErrors.has(error)));
}

async function buildUnderLock<Result>(
  caller: Host,
  session: Session,
  project: Project,
  work: (plan: Plan) => Promise<Result>,
): Promise<Result> {
  const { targetFolder, options } = project;
  const { host } = session;
  const cache = options.cache === false ? undefined : { store: new Cache(cacheRoot(host)), limit: cacheLimit(host) };
  const remote = cache && remoteSettings({ ...host, emit: caller.emit }, options);
  // Until this build has an engine of its own, the session is not kept.
  const earlier = session.engine;
  session.engine = undefined;
  prepareTargetFolder(targetFolder);
  const lock = await acquireLock(host, lockFolderOf(targetFolder));
  try {
    session.plan?.invalidate();
    if (!session.plan) {
      const nested: NestedBuild = (inner, chosen, innerWork) => withPlan(inner, "build", chosen, innerWork);
      const { context, graph } = await resolveBuild(host, project, nested);
      session.plan = newPlan(context, graph);
    }
    const { context, graph } = session.plan;
    const { engine, result } = await runRound(session.plan, work, {
      emit: caller.emit,
      lock,
      earlier,
      options,
      engineOptions: { cache: cache?.store, remote },
    });
    session.engine = engine;
    if (options.timings) (await import("./timings.js")).writeTimings(context, engine.timeline);
    requireSuccess(engine);
    context.probes.save();
    if (options.verify) {
      // Of the second build only the progress is news.
      const emit = (event: BuildEvent): void => void (event.type.startsWith("action-") && caller.emit(event));
      const plan = newPlan({ ...context, host: { ...host, files: new FileView() } }, graph);
      const local = { ...options, remoteExecutor: "", remoteJobs: undefined };
      await verifyBuild(context, engine, async (stateFolder) =>
        requireSuccess(
          (await runRound(plan, work, { emit, lock, options: local, engineOptions: { stateFolder } })).engine,
        ),
      );
    }
    return await result;
  } finally {
    lock.release();
    cache?.store.account(cache.limit);
  }
}

function requireSuccess(engine: Engine): Engine {
  if (engine.errors.size > 0) throw combined(engine.errors);
  return engine;
}
