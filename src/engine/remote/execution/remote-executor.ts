import { lazy } from "../../../base/collections.js";
import type { Host } from "../../../base/host.js";
import { counted, showSize } from "../../../base/text.js";
import { countedTokens } from "../../../process/jobserver.js";
import type { Action } from "../../action.js";
import type { Executor, RunCommands } from "../../executor.js";
import { stage } from "../../outputs.js";
import { Scheduler } from "../../scheduler.js";
import { BadItem, ServerTrouble, warnOnce } from "../server.js";
import type { Cluster } from "./cluster.js";
import { NeedsThisMachine, WorkerDiffers } from "./rejection.js";
import type { RemotePlan } from "./remote-plan.js";
import type { ExecutorSettings } from "./settings.js";

type Work<Result> = (run: RunCommands) => Promise<Result>;

/** After so many troubles in a row with one tool, its actions are no longer sent. */
const MOST_TROUBLES = 4;

/** Sends to workers what can run there. All else runs in a slot of `local`, as does whatever goes wrong there. */
export class RemoteExecutor implements Executor {
  readonly #host: Host;
  readonly #local: Executor;
  readonly #settings: ExecutorSettings;
  readonly #scheduler: Scheduler;
  /** The troubles in a row, by program. */
  readonly #troubles = new Map<string, { count: number; reason: string }>();
  readonly #counts = { compiles: 0, remote: 0 };
  #cluster: Cluster | undefined;
  /** Why nothing more is sent. */
  #givenUp: string | undefined;

  constructor(host: Host, local: Executor, settings: ExecutorSettings) {
    this.#host = host;
    this.#local = local;
    this.#settings = settings;
    this.#scheduler = new Scheduler(countedTokens(settings.jobs - 1), settings.jobs);
  }

  async inSlot<Result>(action: Action<unknown>, work: Work<Result>): Promise<Result> {
    if (!action.remote) return this.#here(action, "only the compiles of crates and C files are sent", work);
    this.#counts.compiles++;
    const plan = this.#obstacle(action) ?? action.remote();
    if (typeof plan === "string") return this.#here(action, plan, work);
    await this.#scheduler.acquire(action.priority?.() ?? 0);
    const release = lazy(() => this.#scheduler.release());
    try {
      const obstacle = this.#obstacle(action);
      if (!obstacle) return await work(this.#onWorker(action, plan, release));
      release();
      return await this.#here(action, obstacle, work);
    } finally {
      release();
    }
  }

  lendSlot(priority: number, work: () => Promise<void>): Promise<void> {
    return this.#local.lendSlot(priority, work);
  }

  stop(): void {
    this.#scheduler.stop();
    this.#local.stop();
  }

  async close(): Promise<void> {
    this.#scheduler.close();
    await this.#local.close();
    this.#cluster?.close();
    const { compiles, remote } = this.#counts;
    if (compiles === 0 || this.#host.signal.aborted) return;
    const { sent = 0, received = 0 } = this.#cluster?.moved ?? {};
    const text = `${remote} of ${counted(compiles, "compile")} on workers; sent ${showSize(sent)}, received ${showSize(received)}`;
    this.#host.emit({ type: "status", verb: "Ran", text });
  }

  readonly #open = lazy(async (): Promise<Cluster> => {
    if (process.platform !== "linux") throw new ServerTrouble("is not used, since rabi sends compiles only from Linux");
    this.#cluster = new (await import("./cluster.js")).Cluster(this.#settings, this.#host.signal);
    return this.#cluster;
  });

  #here<Result>(action: Action<unknown>, reason: string, work: Work<Result>): Promise<Result> {
    const { id, label } = action;
    return this.#local.inSlot(action, (run) =>
      work((...given) => {
        this.#host.emit({ type: "action-placed", id, label, place: "here", reason });
        return run(...given);
      }),
    );
  }

  #onWorker(action: Action<unknown>, plan: RemotePlan, release: () => void): RunCommands {
    const { id, label } = action;
    return async (here, onEarly) => {
      const began = performance.now();
      try {
        const { workerMs, ...run } = await (await this.#open()).run(action, plan, here);
        this.#troubles.delete(programOf(action));
        this.#counts.remote++;
        this.#host.emit({ type: "action-placed", id, label, place: "worker", ms: performance.now() - began, workerMs });
        return run;
      } catch (error) {
        this.#host.signal.throwIfAborted();
        const reason = error instanceof NeedsThisMachine ? error.message : this.#noteTrouble(action, error);
        release();
        stage(action, false);
        return this.#here(action, reason, (run) => run(here, onEarly));
      }
    };
  }

  #obstacle(action: Action<unknown>): string | undefined {
    const troubles = this.#troubles.get(programOf(action));
    return this.#givenUp ?? (troubles && troubles.count >= MOST_TROUBLES ? troubles.reason : undefined);
  }

  /** Gives the reason for a local run. */
  #noteTrouble(action: Action<unknown>, error: unknown): string {
    const { message } = error as Error;
    const trouble =
      error instanceof BadItem || error instanceof ServerTrouble ? message : `could not be used (${message})`;
    const hint =
      error instanceof WorkerDiffers
        ? `such compiles run here; give the workers the same tools, or ${this.#settings.toolFoldersHint}`
        : "the build goes on, and runs here whatever it cannot run there";
    warnOnce(this.#host, "executor", this.#settings, trouble, hint);
    const reason = `the remote executor ${trouble}`;
    if (error instanceof ServerTrouble) this.#givenUp ??= reason;
    this.#troubles.set(programOf(action), { count: (this.#troubles.get(programOf(action))?.count ?? 0) + 1, reason });
    return reason;
  }
}

function programOf({ commands }: Action<unknown>): string {
  return commands[0]?.program ?? "";
}
