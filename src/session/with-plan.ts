import path from "node:path";
import { cacheRoot } from "../base/cache-root.js";
import { asRepeated, type BuildEvent } from "../base/events.js";
import { FileView } from "../base/files/file-view.js";
import type { Host } from "../base/host.js";
import { Cache } from "../engine/cache/cache.js";
import { cacheLimit } from "../engine/cache/folder.js";
import type { Engine } from "../engine/engine.js";
import { LocalExecutor } from "../engine/local-executor.js";
import { ActionClaims, GivingWay } from "../engine/lock/action-claims.js";
import { acquireLock } from "../engine/lock/lock.js";
import { profileStateOf } from "../engine/state-folder.js";
import type { Plan } from "../plan/core/plan.js";
import { newPlan } from "../plan/goals/new-plan.js";
import type { Selection } from "../resolve/selection.js";
import { combined, inWords } from "./failures.js";
import type { SessionOptions } from "./options.js";
import { keepSession, takeSession } from "./plan-cache.js";
import { remoteSettings } from "./remote/remote-settings.js";
import type { Project } from "./resolve-build.js";
import { loadProject, resolveBuild } from "./resolve-build.js";
import { runRound } from "./run-round.js";
import { Session } from "./session.js";
import type { NestedBuild } from "./standard-library.js";
import { prepareTargetFolder, spareFolderOf } from "./target-folder.js";
import { removeUnusedFiles } from "./unused-files.js";
import { verifyBuild } from "./verify.js";

/** These commands make no finished programs or libraries, so one of them can run while one of the others does. */
const CHECKS: readonly Selection["command"][] = ["check", "clippy", "doc"];

/**
 * Loads the workspace, takes the profile's lock, and gives `work` a plan to ask things of.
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
  const serve = (own: Session, emit: Host["emit"], folderOf = (folder: string): string => folder): Promise<Result> => {
    const caller = { ...host, emit };
    const load = (): Project => {
      const project = loadProject(own.host, command, given);
      return { ...project, targetFolder: folderOf(project.targetFolder) };
    };
    return own.serve(caller, load, (project) => buildUnderLock(caller, own, project, work));
  };
  const said: BuildEvent[] = [];
  const noting = (event: BuildEvent): void => {
    if (CHECKS.includes(command) && asRepeated(event)) said.push(event);
    host.emit(event);
  };
  try {
    return await serve(session, noting).catch((error: unknown) => {
      if (!(error instanceof GivingWay)) throw error;
      host.emit({ type: "status", verb: "Restarting", text: "in a spare folder, to keep out of a build's way" });
      return serve(new Session(host), unlessSaid(said, host.emit), spareFolderOf);
    });
  } catch (error) {
    throw inWords(error);
  } finally {
    if (cache && isWorthKeeping(session)) keepSession(cache, key, session);
  }
}

/** A command that starts over does not repeat its warnings, nor count a crate twice. */
function unlessSaid(said: readonly BuildEvent[], emit: Host["emit"]): Host["emit"] {
  const texts = said.filter(({ type }) => type !== "action-finished").map((event) => JSON.stringify(event));
  return (event) => {
    const at = texts.indexOf(JSON.stringify(event));
    if (at < 0) emit(event);
    else texts.splice(at, 1);
  };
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
      const nested: NestedBuild = (inner, chosen, innerWork) => withPlan(inner, "build", chosen, innerWork);
      const { context, graph } = await resolveBuild(host, project, lock, nested);
      session.plan = newPlan(context, graph);
    }
    const { context, graph } = session.plan;
    const stateFolder = profileStateOf(targetFolder, graph.profile.folder);
    // The name is relative, since two containers may have the target folder at different paths.
    const scope = path.relative(lockFolder, stateFolder);
    await lock.take(exclusiveNames(options, scope));
    const claims = new ActionClaims(caller.emit, lock, scope, CHECKS.includes(options.command));
    // An install, a cached test, `--verify` and another machine each need a linked file's own bytes or their digest.
    const isAsked = options.shipsLinkedFiles ?? (options.command === "test" && project.workspace.test?.cache);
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
      ...{ targetFolder, stateFolder, profileFolder: graph.profile.folder, actionIds: engine.completed.keys() },
      claimProfile: () => lock.claim(exclusiveNames({ ...options, verify: true }, scope), "making").length === 0,
    });
    if (options.verify) {
      // Of the second build only the progress is news.
      const emit = (event: BuildEvent): void => void (event.type.startsWith("action-") && caller.emit(event));
      const plan = newPlan({ ...context, host: { ...host, files: new FileView() } }, graph);
      const local = { ...options, remoteExecutor: "", remoteJobs: undefined };
      await verifyBuild(context, engine, async (scratch) =>
        requireSuccess(
          (await runRound(plan, work, { emit, lock, options: local, engineOptions: { stateFolder: scratch } })).engine,
        ),
      );
    }
    return await result;
  } finally {
    lock.release();
    cache?.store.account(cache.limit);
  }
}

/** A profile has one check and one build at a time. `--verify` moves its whole folder, and all profiles share `doc/`. */
function exclusiveNames({ command, verify }: Project["options"], profile: string): string[] {
  const roles = verify ? ["check", "build"] : [CHECKS.includes(command) ? "check" : "build"];
  return [...roles.map((role) => `${role} ${profile}`), ...(command === "doc" ? ["doc"] : [])];
}

function requireSuccess(engine: Engine): Engine {
  if (engine.errors.size > 0) throw combined(engine.errors);
  return engine;
}
