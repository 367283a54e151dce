// Brings one action up to date: it keeps the last result, restores one from a cache, or runs the commands.

import { entriesOf } from "../base/files/observations.js";
import type { Action, ActionResult } from "./action.js";
import { policyOf } from "./build-view.js";
import type { SharedResults } from "./cache/shared-results.js";
import { CarriedOutputs } from "./carried-outputs.js";
import type { Executor, RunCommands } from "./executor.js";
import { changeOfInputs, changeOfOutputs } from "./freshness.js";
import type { Keyed } from "./key.js";
import type { ActionClaims } from "./lock/action-claims.js";
import { runsOwnCode } from "./observe/policy.js";
import { noteLookups } from "./observing.js";
import { discardStale, hasUnreadOutput, placeResultFiles, type Shortcuts, stage, unstage } from "./outputs.js";
import type { ActionRecord } from "./record.js";
import { type Run, recordRun } from "./recording.js";
import { Cancelled } from "./scheduler.js";
import type { State } from "./state.js";
import type { Span, Timeline } from "./timeline.js";
import { ToolCache } from "./tool-cache.js";
import { MissedEdit, openWorkFolder } from "./work-folder.js";

/** What the jobs of one engine share. */
export interface JobContext {
  executor: Executor;
  claims: ActionClaims | undefined;
  readsAllOutputs: boolean;
  state: State;
  caches: SharedResults | undefined;
  timeline: Timeline;
  /** Whether the build has been aborted, or has failed and is not to keep going. */
  isStopping(): boolean;
  onToolError(error: unknown): void;
}

export interface Completed {
  action: Action<unknown>;
  record: ActionRecord;
  outcome: ActionResult<unknown>["outcome"];
  /** This is false if an input was edited while the action ran. */
  inputsUnchanged: boolean;
}

type Made = Omit<Completed, "action"> & {
  /** Why its result stays out of the caches. */
  unshared?: string | undefined;
};

export class Job<Value> {
  /** `announceEarly` is called once the action's early output may be used. */
  constructor(
    readonly context: JobContext,
    readonly keyed: Keyed<Value>,
    readonly span: Span,
    readonly announceEarly: () => void,
  ) {}

  async perform(): Promise<Completed> {
    const { state, caches, readsAllOutputs } = this.context;
    const { keyed, span } = this;
    const { action, here } = keyed;
    const last = state.get(action.id);
    const inputChange = last && (await changeOfInputs(keyed, last));
    span.reason = last
      ? (inputChange ?? (await changeOfOutputs(last, here)))
      : "the target folder has no earlier result";
    if (last && readsAllOutputs && hasUnreadOutput(last.outputs))
      span.reason ??= "its last output was fit only for this checkout";
    if (last && span.reason === undefined) {
      caches?.offer(action, last);
      return this.#complete({ record: last, outcome: "fresh", inputsUnchanged: true });
    }
    if (action.remark) span.reason += `; ${action.remark}`;
    // Any new hard link alters an unread output. Such a file is read this time, or it might be made again for ever.
    const skipsLarge = Boolean(inputChange && action.isQuickToRedo && !readsAllOutputs);
    return this.#complete(await this.#replace(last, skipsLarge));
  }

  async #replace(last: ActionRecord | undefined, skipsLarge: boolean): Promise<Made> {
    const { action, here } = this.keyed;
    if (this.context.isStopping()) throw new Cancelled();
    this.context.claims?.make(action.id);
    if (last) await discardStale(action, last, here);
    const carried = last && action.toolCache ? new CarriedOutputs(last, here) : undefined;
    const made = (await this.#restore()) ?? (await this.#run(last, { skipsLarge, carried }));
    // The view last saw the outputs that the action no longer has before they were removed.
    for (const file of Object.keys(last?.outputs ?? {}))
      if (!(file in made.record.outputs)) here.host.files.statOwn(file);
    return made;
  }

  async #restore(): Promise<Made | undefined> {
    const { action, here } = this.keyed;
    const restored = action.cacheable ? await this.context.caches?.restore(this.keyed) : undefined;
    if (!restored) return undefined;
    this.context.state.put(action.id, restored);
    // A download goes through another view, so this action's own has yet to see the files.
    for (const [file, output] of Object.entries(restored.record.outputs)) {
      if ("folder" in output) here.host.files.isOwnFolder(file);
      else if ("link" in output) here.host.files.ownLinkTarget(file);
      else here.host.files.statOwn(file);
    }
    return { record: restored.record, outcome: "restored", inputsUnchanged: true };
  }

  async #run(last: ActionRecord | undefined, shortcuts: Shortcuts): Promise<Made> {
    const { executor, claims, state, caches } = this.context;
    const { keyed } = this;
    const { id, here } = keyed;
    if (this.context.isStopping()) throw new Cancelled();
    const work = keyed.action.resumable && (await openWorkFolder(keyed, keyed.action.resumable));
    const action = work?.action ?? keyed.action;
    const wouldShare = caches !== undefined && last?.sharing !== "nobody";
    const keepFolders = action.keepFolders === "always" || (action.keepFolders === "unless shared" && !wouldShare);
    claims?.pause(id);
    const run = await executor.inSlot(action, (runCommands) => {
      claims?.resume(id);
      return this.#runInSlot(action, runCommands, keepFolders);
    });
    if (!run) return this.#run(last, shortcuts);
    const { record, inputsUnchanged, unshared } = await recordRun({ ...keyed, action }, run, shortcuts);
    if (inputsUnchanged) work?.keep(record);
    else here.host.files.distrust();
    if (inputsUnchanged || record.staleBecause) {
      const stored = { record, json: here.roots.stringify(record) };
      state.put(id, stored);
      if (inputsUnchanged) caches?.store(keyed, stored, last !== undefined);
    }
    return { record, outcome: "ran", inputsUnchanged, unshared: caches && unshared };
  }

  /** Gives undefined if the action has to start over. */
  async #runInSlot(
    action: Action<Value>,
    runCommands: RunCommands,
    keepFolders: boolean,
  ): Promise<Run<Value> | undefined> {
    const { state, timeline } = this.context;
    const { span } = this;
    const { here } = this.keyed;
    const { id, label, early } = action;
    const release = (): void => {
      timeline.release(span);
      this.announceEarly();
    };
    const onEarly = (): void => void (early && here.digests.readOwn(early.output).then(release, () => {}));
    const commands = action.commands.map(({ program, args }) => [program, ...args]);
    const toolCache = action.toolCache === undefined ? undefined : new ToolCache(action.toolCache);
    span.startedAt = timeline.now;
    here.host.emit({ type: "action-started", id, label, reason: span.reason ?? "", commands });
    try {
      state.forget(id);
      toolCache?.open();
      stage(action, keepFolders);
      const hadLeftovers = keepFolders && (action.outputFolders ?? []).some((folder) => entriesOf(folder).length > 0);
      const startedAt = Date.now();
      const { result, trace } = await runCommands(here, onEarly);
      if (trace.gaps.length > 0 && runsOwnCode(policyOf(action, here))) here.host.files.noteUnseenWrites();
      // A failure leaves no record, yet a watch has to know which files could mend it.
      if (!result.succeeded) noteLookups(trace, here, startedAt);
      const parsed = await action.parseResult(result, trace.programs, trace.paths);
      placeResultFiles(parsed);
      return { parsed, trace, startedAt, durationMs: Date.now() - startedAt, toolCache, hadLeftovers };
    } catch (error) {
      if (error instanceof MissedEdit) {
        span.reason = "its own build overlooked an edit, so it starts from an empty folder";
        return undefined;
      }
      // The engine has to hear of it before the slot is free, or another job would start.
      this.context.onToolError(error);
      this.#end("failed");
      if (!here.host.signal.aborted) toolCache?.close();
      throw error;
    } finally {
      unstage(action);
    }
  }

  #complete({ unshared, ...made }: Made): Completed {
    this.#end(made.outcome, unshared);
    return { action: this.keyed.action, ...made };
  }

  #end(outcome: NonNullable<Span["outcome"]>, unshared?: string): void {
    const { id, label } = this.keyed.action;
    const { reason } = this.span;
    this.context.timeline.end(this.span, outcome);
    this.keyed.here.host.emit({ type: "action-finished", id, label, outcome, reason, ...(unshared && { unshared }) });
  }
}
