import { mkdirSync } from "node:fs";
import path from "node:path";
import { shortDigest } from "../base/digest.js";
import type { FileView } from "../base/files/file-view.js";
import { entriesOf } from "../base/files/observations.js";
import type { Host } from "../base/host.js";
import { ancestors } from "../base/paths.js";
import type { Action, ActionResult, RunningAction } from "./action.js";
import type { BuildFolders, BuildView } from "./build-view.js";
import type { Cache } from "./cache/cache.js";
import { SharedResults } from "./cache/shared-results.js";
import { CarriedOutputs } from "./carried-outputs.js";
import { DigestStore } from "./digest-store.js";
import { type DigestStores, Digests } from "./digests.js";
import type { Executor } from "./executor.js";
import { changeOfInputs, changeOfOutputs, staleness } from "./freshness.js";
import type { SystemMemo } from "./input-inspector.js";
import { InputInspector } from "./input-inspector.js";
import { type Keyed, keyAction } from "./key.js";
import type { ActionClaims } from "./lock/action-claims.js";
import { type Policy, runsOwnCode, STRICT_POLICY } from "./observe/policy.js";
import { noteLookups, policyOf } from "./observing.js";
import {
  declaredOutputs,
  discardStale,
  hasUnreadOutput,
  placeResultFiles,
  type Shortcuts,
  stage,
  unstage,
} from "./outputs.js";
import { PathRoots } from "./path-roots.js";
import type { ActionRecord } from "./record.js";
import type { Run } from "./recording.js";
import { recordRun } from "./recording.js";
import type { RemoteSettings } from "./remote/remote-cache.js";
import { Cancelled } from "./scheduler.js";
import { State } from "./state.js";
import { type Span, Timeline } from "./timeline.js";
import { ToolCache } from "./tool-cache.js";
import { openWorkFolder } from "./work-folder.js";

export interface EngineOptions extends BuildFolders {
  /** More paths that differ between machines that build the same thing, by name. They are taken out of keys too. */
  roots?: Readonly<Record<string, string>>;
  /** An action has this policy wherever its own says nothing. */
  policy?: Policy;
  stateFolder: string;
  /** Without these, the caller must have the folders to itself. */
  claims?: ActionClaims;
  executor: Executor;
  keepGoing: boolean;
  /** Has each action look at the machine's files by itself, where one look would otherwise serve the whole build. */
  looksAnew?: boolean;
  /** Has every output hashed and left as its tool wrote it, even that of an action which is quick to redo. */
  readsAllOutputs?: boolean;
  cache: Cache | undefined;
  /** It is used only together with `cache`. */
  remote?: RemoteSettings | undefined;
  /** Of the code that builds actions and reads their results. Part of every key. */
  version: string;
}

export interface Completed {
  action: Action<unknown>;
  record: ActionRecord;
  /** False after an edit under the action. */
  inputsUnchanged: boolean;
}

/** An action on its way through the engine. */
interface Job<Value> extends Keyed<Value>, Shortcuts {
  span: Span;
  announce(): void;
  /** Why its result stays out of the caches. */
  unshared?: string | undefined;
  inputsChanged?: boolean;
  /** Whether this target folder had another result of the action. */
  isEdit?: boolean;
}

/** Brings actions up to date. The caller asks for each once its inputs are there, so the graph can grow as it runs. */
export class Engine {
  readonly timeline = new Timeline();
  /** What went wrong so far, each error once. */
  readonly errors = new Set<unknown>();
  /** Those of the errors with which a tool's run ended. */
  readonly toolErrors = new Set<unknown>();
  /** By id, also from the earlier engine. */
  readonly completed: Map<string, Completed>;
  /** Whether some of the earlier engine's records have been damaged or removed since. */
  readonly hasLostRecords: boolean;
  readonly options: EngineOptions;
  readonly #here: BuildView;
  readonly #state: State;
  readonly #digestStores: DigestStores;
  readonly #systemMemo: SystemMemo = new Map();

  readonly #shared: SharedResults | undefined;
  readonly #producers = new Map<string, Action<unknown>>();
  readonly #started = new Map<string, RunningAction<unknown>>();
  readonly #pending = new Set<Promise<unknown>>();

  /** `earlier` has finished in the same folders, and saves this one reading their state. */
  constructor(host: Host, options: EngineOptions, earlier?: Engine) {
    const { workspaceRoot, targetFolder, stateFolder, cache } = options;
    mkdirSync(stateFolder, { recursive: true });
    const roots = new PathRoots({ ...options.roots, workspace: workspaceRoot, target: targetFolder });
    this.options = options;
    this.completed = earlier?.completed ?? new Map();
    this.#digestStores = {
      own: earlier ? earlier.#digestStores.own : new DigestStore(path.join(stateFolder, "digests")),
      shared: cache && new DigestStore(cache.folder.digests),
    };
    this.#state = earlier ? earlier.#state : new State(stateFolder, roots);
    for (const store of Object.values(this.#digestStores)) store?.load();
    this.hasLostRecords = !this.#state.load();
    this.#here = this.#viewFor(host, roots);
    this.#shared = cache && new SharedResults(this.#here, cache, options.remote);
  }

  digestsThrough(files: FileView): Digests {
    return new Digests(files, this.#digestStores);
  }

  /** An action with an id that was seen before is the same action. `host` gets its events, and its reads of files. */
  start<Value>(action: Action<Value>, host = this.#here.host): RunningAction<Value> {
    const known = this.#started.get(action.id);
    if (known) return known as RunningAction<Value>;
    for (const output of declaredOutputs(action)) this.#producers.set(output, action);
    let announce = (): void => {};
    const announced = new Promise<void>((resolve) => {
      announce = resolve;
    });
    const [here, span] = [this.#viewFor(host), this.timeline.ask(action.label)];
    const done = this.track(this.#claiming(action.id, () => this.#perform(action, here, span, announce)));
    const running = { done, early: this.track(Promise.race([announced, done]).then(() => {})) };
    this.#started.set(action.id, running);
    return running;
  }

  run<Value>(action: Action<Value>): Promise<ActionResult<Value>> {
    return this.start(action).done;
  }

  /** Makes `work` part of the build: `finish` waits for it, and its failure is the build's. */
  track<Value>(work: Promise<Value>): Promise<Value> {
    const forget = (): void => void this.#pending.delete(watched);
    const watched: Promise<void> = work.then(forget, (error: unknown) => {
      this.#fail(error);
      forget();
    });
    this.#pending.add(watched);
    return work;
  }

  /** Whether the action's last result is up to date, or would be but for the files that `editable` picks. Runs nothing. */
  earlierResult<Value>(
    action: Action<Value>,
    editable: (value: Value) => readonly string[],
    host: Host,
  ): Promise<"fresh" | "edited" | undefined> {
    return this.#claiming(action.id, () => this.#earlierResult(action, editable, host));
  }

  async #earlierResult<Value>(
    action: Action<Value>,
    editable: (value: Value) => readonly string[],
    host: Host,
  ): Promise<"fresh" | "edited" | undefined> {
    const record = this.#state.get(action.id);
    if (!record) return undefined;
    const here = this.#viewFor(host);
    const job = await keyAction(action, here, this.options.version);
    if (!(await staleness(job, record, here))) return "fresh";
    const files = new Set(editable(record.value as Value));
    const inputs = Object.fromEntries(
      Object.entries(job.parts.inputs).map(([file, digest]) => [
        file,
        files.has(file) ? record.parts.inputs[file] : digest,
      ]),
    );
    const key = this.#here.roots.digest([this.options.version, { ...job.parts, inputs }]);
    const others = Object.entries(record.found.files ?? {}).filter(([file]) => !files.has(file));
    const rest = { ...record, found: { ...record.found, files: Object.fromEntries(others) } };
    return (await staleness({ ...job, key }, rest, here)) ? undefined : "edited";
  }

  /** The action of this build that makes a file, among those that have been asked for. */
  producerOf(file: string): Action<unknown> | undefined {
    return ancestors(file)
      .map((place) => this.#producers.get(place))
      .find(Boolean);
  }

  /** How long the action took when it last ran. */
  recordedDuration(id: string): number | undefined {
    return this.#state.duration(id);
  }

  /** Waits for all work to end. */
  async settle(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending);
  }

  /** Waits for all work to end, and saves what was learned. */
  async finish(): Promise<void> {
    await this.settle();
    await this.options.executor.close();
    await this.#shared?.finish();
    for (const { files } of this.#systemMemo.values()) files.release();
    try {
      this.#digestStores.shared?.save();
    } catch {
      // The cache may be read-only, and these only save time.
    }
    try {
      this.#digestStores.own.save();
      this.#state.close();
    } catch (error) {
      this.#fail(error);
    }
  }

  #viewFor(host: Host, roots = this.#here.roots): BuildView {
    const { workspaceRoot, targetFolder, policy = STRICT_POLICY, looksAnew } = this.options;
    const memo: SystemMemo = looksAnew ? new Map() : this.#systemMemo;
    const digests = this.digestsThrough(host.files);
    const inspector = new InputInspector({ host, digests, roots, workspaceRoot, targetFolder }, memo);
    return { host, folders: this.options, policy, roots, digests, inspector };
  }

  #fail(error: unknown): void {
    if (!(error instanceof Cancelled)) this.errors.add(error);
    if (this.#stopping) this.options.executor.stop();
  }

  get #stopping(): boolean {
    return this.#here.host.signal.aborted || (this.errors.size > 0 && !this.options.keepGoing);
  }

  /** `attempt` starts over whenever another command is in its way. */
  #claiming<Result>(id: string, attempt: () => Promise<Result>): Promise<Result> {
    const informed = (): Promise<Result> => {
      this.#state.catchUp();
      return attempt();
    };
    return this.options.claims?.use(id, informed, () => this.#stopping) ?? attempt();
  }

  async #perform<Value>(
    action: Action<Value>,
    here: BuildView,
    span: Span,
    announce: () => void,
  ): Promise<ActionResult<Value>> {
    const job: Job<Value> = { ...(await keyAction(action, here, this.options.version)), span, announce };
    const before = this.#state.get(action.id);
    const change = before && (await changeOfInputs(job, before, here));
    span.reason = before ? (change ?? (await changeOfOutputs(before, here))) : "there is no earlier result";
    if (before && this.options.readsAllOutputs && hasUnreadOutput(before.outputs))
      span.reason ??= "its last output was fit only for this checkout";
    if (before && span.reason === undefined) {
      this.#shared?.offer(action, before);
      return this.#result(job, before, "fresh");
    }
    if (this.#stopping) throw new Cancelled();
    this.options.claims?.make(action.id);
    if (action.remark) span.reason += `; ${action.remark}`;
    job.isEdit = before !== undefined;
    // Any new hard link alters an unread output. Such a file is read this time, or it might be made again for ever.
    job.skipsLarge = Boolean(change && action.isQuickToRedo && !this.options.readsAllOutputs);
    if (before) await discardStale(action, before, here);
    job.carried = before && action.toolCache ? new CarriedOutputs(before, here) : undefined;
    const restored = action.cacheable ? await this.#shared?.restore(job) : undefined;
    if (restored) this.#state.put(action.id, restored);
    const wouldShare = this.#shared !== undefined && before?.sharing !== "nobody";
    const keepFolders = action.keepFolders === "always" || (action.keepFolders !== undefined && !wouldShare);
    const record = restored?.record ?? (await this.#execute(job, keepFolders));
    // The outputs that it no longer has were last seen before they were removed, and a download by another view.
    for (const file of Object.keys(before?.outputs ?? {})) if (!(file in record.outputs)) here.host.files.statOwn(file);
    for (const [file, output] of Object.entries(restored?.record.outputs ?? {})) {
      if ("folder" in output) here.host.files.isOwnFolder(file);
      else if ("link" in output) here.host.files.ownLinkTarget(file);
      else here.host.files.statOwn(file);
    }
    return this.#result(job, record, restored ? "restored" : "ran");
  }

  async #execute<Value>(job: Job<Value>, keepFolders: boolean): Promise<ActionRecord> {
    if (this.#stopping) throw new Cancelled();
    const work = job.action.resumable && (await openWorkFolder(job, job.action.resumable));
    const running = work ? { ...job, action: work.action } : job;
    const run = await this.#inSlot(running, keepFolders);
    const { record, inputsUnchanged, unshared } = await recordRun(running, run, job.here, job);
    if (inputsUnchanged) work?.keep(record);
    if (this.#shared) job.unshared = unshared;
    job.inputsChanged = !inputsUnchanged;
    if (inputsUnchanged || record.staleBecause) {
      const stored = { record, json: job.here.roots.stringify(record) };
      this.#state.put(job.id, stored);
      if (inputsUnchanged) this.#shared?.store(job, stored, job.isEdit);
    }
    if (!inputsUnchanged) job.here.host.files.distrust();
    return record;
  }

  #inSlot<Value>(job: Job<Value>, keepFolders: boolean): Promise<Run<Value>> {
    const { action, here, span } = job;
    const { id, label, early } = action;

    const release = (): void => {
      this.timeline.release(span);
      job.announce();
    };
    const onEarly = (): void => void (early && here.digests.readOwn(early.output).then(release, () => {}));
    this.options.claims?.pause(id);
    return this.options.executor.inSlot(action, async (run) => {
      this.options.claims?.resume(id);
      const commands = action.commands.map(({ program, args }) => [program, ...args]);
      const toolCache = action.toolCache === undefined ? undefined : new ToolCache(action.toolCache);
      span.startedAt = this.timeline.now;
      here.host.emit({ type: "action-started", id, label, reason: span.reason ?? "", commands });
      try {
        this.#state.forget(id);
        toolCache?.open();
        stage(action, keepFolders);
        const hadLeftovers = keepFolders && (action.outputFolders ?? []).some((folder) => entriesOf(folder).length > 0);
        const startedAt = Date.now();
        const { result, trace } = await run(here, onEarly);
        if (trace.gaps.length > 0 && runsOwnCode(policyOf(action, here))) here.host.files.noteUnseenWrites();
        // A failure leaves no record, yet a watch has to know which files could mend it.
        if (!result.succeeded) noteLookups(trace, here, startedAt);
        const parsed = await action.parseResult(result, trace.programs, trace.paths);
        placeResultFiles(parsed);
        return { parsed, trace, startedAt, durationMs: Date.now() - startedAt, toolCache, hadLeftovers };
      } catch (error) {
        this.toolErrors.add(error);
        // Before the slot is free, or another job would start.
        this.#fail(error);
        this.#ended(job, "failed");
        if (!this.#here.host.signal.aborted) toolCache?.close();
        throw error;
      } finally {
        unstage(action);
      }
    });
  }

  #result<Value>(job: Job<Value>, record: ActionRecord, outcome: ActionResult<Value>["outcome"]): ActionResult<Value> {
    this.completed.set(job.action.id, { action: job.action, record, inputsUnchanged: !job.inputsChanged });
    // Side outputs are known only now.
    if (outcome !== "fresh") for (const file of Object.keys(record.outputs)) this.#producers.set(file, job.action);
    this.#ended(job, outcome);
    const { roots } = this.#here;
    return {
      value: record.value as Value,
      outcome,
      filesRead: Object.keys(record.found.files ?? {}),
      get digest() {
        return shortDigest(roots.normaliseAll(record.outputs));
      },
    };
  }

  #ended({ action: { id, label }, span, unshared, here }: Job<unknown>, outcome: NonNullable<Span["outcome"]>): void {
    this.timeline.end(span, outcome);
    here.host.emit({ type: "action-finished", id, label, outcome, reason: span.reason, ...(unshared && { unshared }) });
  }
}
