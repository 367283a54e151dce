import path from "node:path";
import { lazy } from "../base/collections.js";
import type { ProcessResult } from "../base/command.js";
import { shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import { remove } from "../base/write-file.js";
import { countedTokens, openJobserver, type Tokens } from "../process/jobserver.js";
import { openTracer, type Tracer } from "../process/tracer.js";
import type { Action } from "./action.js";
import type { Executor, RunCommands } from "./executor.js";
import { addRecords, emptyTrace } from "./observe/trace.js";
import { Cancelled, Scheduler } from "./scheduler.js";
import { stateFolderOf } from "./state-folder.js";

/** Gives the place for what an action or a suite prints, if that is too long to hold. */
export function outputLogOf(targetFolder: string, id: string): string {
  return path.join(stateFolderOf(targetFolder), "logs", shortDigest([id]));
}

/** This machine's job slots. Nothing is set up until the first is asked for. */
export class LocalExecutor implements Executor {
  readonly #open: () => Promise<{ scheduler: Scheduler; tokens: Tokens; tracer: Tracer }>;
  readonly #targetFolder: string;
  #scheduler: Scheduler | undefined;
  #stopped = false;
  #onOpen = (): void => {};
  readonly #opened = new Promise<void>((resolve) => {
    this.#onOpen = resolve;
  });

  /** Without `jobserverPipe`, the commands get no jobserver. */
  constructor(host: Host, jobs: number, jobserverPipe: string | undefined, targetFolder: string) {
    this.#targetFolder = targetFolder;
    this.#open = lazy(async () => {
      const tracer = await openTracer(host, targetFolder, stateFolderOf(targetFolder));
      const tokens = jobserverPipe ? await openJobserver(host, jobs, jobserverPipe) : countedTokens(jobs - 1);
      this.#scheduler = new Scheduler(tokens, jobs);
      this.#onOpen();
      return { scheduler: this.#scheduler, tokens, tracer };
    });
  }

  async inSlot<Result>(action: Action<unknown>, work: (run: RunCommands) => Promise<Result>): Promise<Result> {
    const { tokens, tracer } = await this.#open();
    const run: RunCommands = (_, onEarly) => this.#execute(action, tokens, tracer, onEarly);
    return this.#holdingSlot(action.priority?.() ?? 0, () => work(run));
  }

  async lendSlot(priority: number, work: () => Promise<void>): Promise<void> {
    await this.#opened;
    return this.#holdingSlot(priority, work);
  }

  async #holdingSlot<Result>(priority: number, work: () => Promise<Result>): Promise<Result> {
    const scheduler = this.#scheduler;
    if (this.#stopped || !scheduler) throw new Cancelled();
    await scheduler.acquire(priority);
    try {
      return await work();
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
  }

  async #execute(
    action: Action<unknown>,
    tokens: Tokens,
    tracer: Tracer,
    onEarly: () => void,
  ): ReturnType<RunCommands> {
    const trace = emptyTrace();
    const { early } = action;
    const onStderrLine = early && ((line: string): void => void (early.isAnnouncedBy(line) && onEarly()));
    let result: ProcessResult = { succeeded: true, ending: "", stdout: "", stderr: "" };
    for (const command of action.commands) {
      const env = { ...tokens.env, ...action.unkeyedEnv, ...command.env };
      const stdoutFile = command === action.commands.at(-1) ? action.stdoutFile : undefined;
      const ran = await tracer.run(
        { ...command, args: [...command.args, ...(command.unkeyedArgs ?? [])], env },
        {
          ...action.runOptions,
          stdoutFile,
          onStderrLine,
          descriptors: tokens.descriptors,
          log: outputLogOf(this.#targetFolder, action.id),
          keptLines: action.keptLines,
          discardFolder: action.discardFolder,
          // The next run might find a half-written file there, and take it for finished.
          onKilled: () => action.outputFolders?.forEach((folder) => void remove(folder)),
        },
      );
      result = ran.result;
      if (typeof ran.records === "string") trace.gaps.push(ran.records);
      else addRecords(trace, ran.records);
      if (!result.succeeded) break;
    }
    trace.paths = trace.paths.filter((event) => event.path !== tracer.preload);
    return { result, trace };
  }
}
