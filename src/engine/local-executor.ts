import { lazy } from "../base/collections.js";
import type { Host } from "../base/host.js";
import type { ProcessResult } from "../base/process.js";
import type { Action } from "./action.js";
import type { BuildFolders } from "./build-view.js";
import type { Executor, RunCommands } from "./executor.js";
import { openJobserver, type Tokens } from "./jobserver.js";
import { Cancelled, Scheduler } from "./scheduler.js";
import { emptyTrace } from "./trace/events.js";
import type { Tracer } from "./trace/tracer.js";
import { openTracer } from "./trace/tracer.js";
import { unwatchedFolders } from "./trace/unwatched.js";

/** No tool gets an outer make's flags, whose descriptors are not passed on. */
const WITHHELD = { MAKEFLAGS: undefined, MFLAGS: undefined };

/** This machine's job slots. Nothing is set up until the first is asked for. */
export class LocalExecutor implements Executor {
  readonly #open: () => Promise<{ scheduler: Scheduler; tokens: Tokens; tracer: Tracer }>;
  #tracer: Tracer | undefined;
  #scheduler: Scheduler | undefined;
  #stopped = false;

  constructor(host: Host, jobs: number, jobserverPipe: string, targetFolder: string) {
    this.#open = lazy(async () => {
      this.#tracer = await openTracer(host, targetFolder);
      const tokens = await openJobserver(host, jobs, jobserverPipe, this.#tracer.spawner);
      this.#scheduler = new Scheduler(tokens, jobs);
      return { scheduler: this.#scheduler, tokens, tracer: this.#tracer };
    });
  }

  async inSlot<Result>(action: Action<unknown>, work: (run: RunCommands) => Promise<Result>): Promise<Result> {
    const { scheduler, tokens, tracer } = await this.#open();
    if (this.#stopped) throw new Cancelled();
    await scheduler.acquire(action.priority?.() ?? 0);
    try {
      return await work(({ folders }, onEarly) => this.#execute(action, folders, tokens, tracer, onEarly));
    } finally {
      scheduler.release();
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#scheduler?.stop();
  }

  async close(): Promise<void> {
    this.#scheduler?.close();
    await this.#tracer?.close();
  }

  async #execute(
    action: Action<unknown>,
    folders: BuildFolders,
    tokens: Tokens,
    tracer: Tracer,
    onEarly: () => void,
  ): ReturnType<RunCommands> {
    const trace = emptyTrace();
    const { early } = action;
    const onStderrLine = early && ((line: string): void => void (early.isAnnouncedBy(line) && onEarly()));
    let result: ProcessResult = { succeeded: true, ending: "", stdout: "", stderr: "" };
    for (const command of action.commands) {
      const env = { ...WITHHELD, ...tokens.env, ...action.unkeyedEnv, ...command.env };
      const stdoutFile = command === action.commands.at(-1) ? action.stdoutFile : undefined;
      const unwatched = unwatchedFolders(action, command, folders);
      result = await tracer.run({ ...command, env }, trace, {
        stdoutFile,
        onStderrLine,
        tokens,
        unwatched,
        forkable: action.forkable,
        discardFolder: action.discardFolder,
      });
      if (!result.succeeded) break;
    }
    return { result, trace };
  }
}
