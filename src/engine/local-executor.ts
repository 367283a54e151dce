import path from "node:path";
import { lazy } from "../base/collections.js";
import { shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import type { ProcessResult } from "../base/process.js";
import { remove } from "../base/write-file.js";
import { openJobserver, type Tokens } from "../process/jobserver.js";
import { openTracer, type Tracer } from "../process/tracer.js";
import type { Action } from "./action.js";
import type { Executor, RunCommands } from "./executor.js";
import { addRecords, emptyTrace } from "./observe/trace.js";
import { Cancelled, Scheduler } from "./scheduler.js";
import { stateFolderOf } from "./state-folder.js";

/** This machine's job slots. Nothing is set up until the first is asked for. */
export class LocalExecutor implements Executor {
  readonly #open: () => Promise<{ scheduler: Scheduler; tokens: Tokens; tracer: Tracer }>;
  readonly #stateFolder: string;
  #scheduler: Scheduler | undefined;
  #stopped = false;

  constructor(host: Host, jobs: number, jobserverPipe: string, targetFolder: string) {
    this.#stateFolder = stateFolderOf(targetFolder);
    this.#open = lazy(async () => {
      const tracer = await openTracer(host, targetFolder, this.#stateFolder);
      const tokens = await openJobserver(host, jobs, jobserverPipe);
      this.#scheduler = new Scheduler(tokens, jobs);
      return { scheduler: this.#scheduler, tokens, tracer };
    });
  }

  async inSlot<Result>(action: Action<unknown>, work: (run: RunCommands) => Promise<Result>): Promise<Result> {
    const { scheduler, tokens, tracer } = await this.#open();
    if (this.#stopped) throw new Cancelled();
    await scheduler.acquire(action.priority?.() ?? 0);
    try {
      return await work((_, onEarly) => this.#execute(action, tokens, tracer, onEarly));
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
        { ...command, env },
        {
          stdoutFile,
          onStderrLine,
          descriptors: tokens.descriptors,
          log: path.join(this.#stateFolder, "logs", shortDigest([action.id])),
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
