import { asRepeated, type BuildEvent } from "../base/events.js";
import type { Host } from "../base/host.js";
import { LocalExecutor } from "../engine/local-executor.js";
import { GivingWay } from "../engine/lock/action-claims.js";
import type { Plan } from "../plan/core/plan.js";
import type { Selection } from "../resolve/selection.js";
import { inWords } from "./failures.js";
import { buildUnderLock, CHECKS } from "./locked-build.js";
import type { SessionOptions } from "./options.js";
import { keepSession, takeSession } from "./plan-cache.js";
import { loadProject, type Project } from "./resolve-build.js";
import { Session } from "./session.js";
import type { NestedBuild } from "./standard-library.js";
import { spareFolderOf } from "./target-folder.js";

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
    return own.serve(caller, load, (project) => buildUnderLock(caller, own, project, work, nestedBuild));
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

const nestedBuild: NestedBuild = (host, options, work) => withPlan(host, "build", options, work);

/** A command that starts over does not repeat its warnings, nor count a crate twice. */
function unlessSaid(said: readonly BuildEvent[], emit: Host["emit"]): Host["emit"] {
  const texts = said.filter(({ type }) => type !== "action-finished").map((event) => JSON.stringify(event));
  return (event) => {
    const at = texts.indexOf(JSON.stringify(event));
    if (at < 0) emit(event);
    else texts.splice(at, 1);
  };
}

/** These options go through every action, or change the workspace in a way that no key can tell. */
function needsWholePlan({ cache, verify, timings, adapt }: SessionOptions): boolean {
  return Boolean(cache === false || verify || timings || adapt);
}

/**
 * A session is dropped after an error that is no tool's, which may lie in a memo that outlasts the rules. So may a
 * remote executor's forecasts.
 */
function isWorthKeeping({ host, plan, engine }: Session): boolean {
  if (!plan || !engine || host.signal.aborted || !(engine.options.executor instanceof LocalExecutor)) return false;
  const { errors, toolErrors } = engine;
  return errors.size === 0 || (!plan.context.probes.hasFailure && [...errors].every((error) => toolErrors.has(error)));
}
