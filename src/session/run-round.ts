import { mergeEnvironments, wholeEnvironment } from "../base/environment.js";
import type { Host } from "../base/host.js";
import { codeVersion } from "../base/package-root.js";
import type { BuildContext } from "../compile/context.js";
import { toolPolicy } from "../compile/policy.js";
import type { EngineOptions } from "../engine/engine.js";
import { Engine } from "../engine/engine.js";
import { LocalExecutor } from "../engine/local-executor.js";
import type { Lock } from "../engine/lock/lock.js";
import { stateFolderOf } from "../engine/state-folder.js";
import { Plan } from "../plan/core/plan.js";
import type { PlanState } from "../plan/core/plan-state.js";
import { rustlibOf } from "../toolchain/find-rust.js";
import type { BuildOptions } from "./options.js";
import { withRemoteExecutor } from "./remote/remote-settings.js";

export interface RoundRequest {
  emit: Host["emit"];
  lock: Lock;
  options: BuildOptions;
  engineOptions: Partial<EngineOptions>;
  /** The engine of the plan's last round. */
  earlier?: Engine | undefined;
}

/** Runs `work` on a plan with a new engine, until all that it started has ended. Failures are left in the engine. */
export async function runRound<Result>(
  state: PlanState,
  work: (plan: Plan) => Promise<Result>,
  { emit, lock, options, engineOptions, earlier }: RoundRequest,
): Promise<{ engine: Engine; result: Promise<Result> }> {
  const { context } = state;
  const targetFolder = context.layout.target;
  const host = { ...context.host, files: context.host.files.fork(), emit };
  const env = mergeEnvironments([wholeEnvironment(host.env), lock.env]);
  const local = new LocalExecutor({ ...host, env }, context.jobs, lock.jobserverPipe, targetFolder);
  const engine = new Engine(
    host,
    {
      workspaceRoot: context.workspace.root,
      targetFolder,
      roots: pathRootsOf(context),
      policy: toolPolicy(context),
      stateFolder: stateFolderOf(targetFolder),
      executor: withRemoteExecutor(local, { ...context, host }, options),
      keepGoing: options.keepGoing ?? false,
      cache: undefined,
      version: codeVersion(),
      ...engineOptions,
    },
    earlier,
  );
  const top = state.beginRound(engine, emit);
  const result = work(new Plan(state, top));
  // The work is tracked only once it has ended, since it may itself wait for the engine to settle.
  await Promise.allSettled([result]);
  engine.track(result);
  await engine.finish();
  top.files.adopt(host.files);
  host.files.release();
  state.endRound();
  host.signal.throwIfAborted();
  return { engine, result };
}

function pathRootsOf({ config, rust }: BuildContext): Record<string, string> {
  return { cargo: config.cargoHome, rustlib: rustlibOf(rust.sysroot), rustc: rust.rustc };
}
