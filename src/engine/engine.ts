import { mkdirSync } from "node:fs";
import path from "node:path";
import { lazy } from "../base/collections.js";
import { diagnostic, systemErrorCode } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import type { Environment, Host } from "../base/host.js";
import { displayPath } from "../base/paths.js";
import type { Action, ActionResult, Conclusion, RunningAction } from "./action.js";
import { Anchors } from "./anchors.js";
import type { Cache } from "./cache.js";
import { Digests, type Sighting } from "./digests.js";
import { runCommands } from "./execute.js";
import { InputInspector } from "./found-inputs.js";
import { openJobserver, type Tokens } from "./jobserver.js";
import { keyDifference, keyOf, keyParts } from "./key.js";
import { alteredOutput, clearOutputs, collectOutputs, stage, staysWithin, unstage } from "./outputs.js";
import type { ActionRecord, KeyParts } from "./record.js";
import { Cancelled, Scheduler } from "./scheduler.js";
import { State } from "./state.js";

export interface EngineOptions {
  workspaceRoot: string;
  targetFolder: string;
  /** The caller holds the lock on it. */
  stateFolder: string;
  jobserverPipe: string;
  jobs: number;
  keepGoing: boolean;
  cache: Cache | undefined;
  /** Of the code that builds actions and reads their results. Part of every key. */
  version: string;
}

/** An action with its declared inputs looked at. */
interface Keyed<Value> {
  action: Action<Value>;
  key: string;
  parts: KeyParts;
  inputs: Map<string, Sighting>;
  env: Environment;
}

/** Brings actions up to date. The caller asks for each once its inputs are there, so the graph can grow as it runs. */
export class Engine {
  readonly digests: Digests;
  /** What went wrong so far, each error once. */
  readonly errors = new Set<unknown>();
  readonly #host: Host;
  readonly #options: EngineOptions;
  readonly #anchors: Anchors;
  readonly #state: State;
  readonly #inspector: InputInspector;
  readonly #started = new Map<string, RunningAction<unknown>>();
  readonly #pending = new Set<Promise<unknown>>();
  #scheduler: Scheduler | undefined;
  #cacheWritable = true;

  constructor(host: Host, options: EngineOptions) {
    const { workspaceRoot, targetFolder, stateFolder } = options;
    mkdirSync(stateFolder, { recursive: true });
    this.#host = host;
    this.#options = options;
    this.#anchors = new Anchors({ workspace: workspaceRoot, target: targetFolder });
    this.digests = new Digests(host.files, path.join(stateFolder, "digests"));
    this.#state = new State(path.join(stateFolder, "actions"));
    const around = { files: host.files, digests: this.digests, anchors: this.#anchors, targetFolder, show: this.#show };
    this.#inspector = new InputInspector(around);
  }

  /** An action with an id that was seen before is the same action. */
  start<Value>(action: Action<Value>): RunningAction<Value> {
    const known = this.#started.get(action.id);
    if (known) return known as RunningAction<Value>;
    let announce = (): void => {};
    const announced = new Promise<void>((resolve) => {
      announce = resolve;
    });
    const done = this.track(this.#perform(action, announce));
    const running = { done, early: this.track(Promise.race([announced, done]).then(() => {})) };
    this.#started.set(action.id, running);
    return running;
  }

  run<Value>(action: Action<Value>): Promise<ActionResult<Value>> {
    return this.start(action).done;
  }

  /** Makes `work` part of the build: `finish` waits for it, and its failure is the build's. */
  track<Value>(work: Promise<Value>): Promise<Value> {
    const watched: Promise<unknown> = work
      .catch((error: unknown) => this.#fail(error))
      .then(() => this.#pending.delete(watched));
    this.#pending.add(watched);
    return work;
  }

  /** How long the action took when it last ran. */
  recordedDuration(id: string): number | undefined {
    return this.#state.get(id)?.durationMs;
  }

  /** Waits for all work to end. */
  async settle(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending);
  }

  /** Waits for all work to end, and saves what was learned. */
  async finish(): Promise<void> {
    await this.settle();
    this.#scheduler?.close();
    try {
      this.digests.save();
      this.#state.compact();
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    if (!(error instanceof Cancelled)) this.errors.add(error);
    if (this.#stopping) this.#scheduler?.stop();
  }

  get #stopping(): boolean {
    return this.#host.signal.aborted || (this.errors.size > 0 && !this.#options.keepGoing);
  }

  async #perform<Value>(action: Action<Value>, announce: () => void): Promise<ActionResult<Value>> {
    const keyed = await this.#key(action);
    const before = this.#anchors.attachAll(this.#state.get(action.id));
    const reason = before ? await this.#staleness(keyed, before) : "there is no earlier result";
    if (before && reason === undefined) return this.#result(action, before, "fresh");
    if (this.#stopping) throw new Cancelled();
    const restored = await this.#restore(keyed);
    if (restored) return this.#result(action, restored, "restored");
    return this.#result(action, await this.#execute(keyed, reason ?? "", announce), "ran");
  }

  async #key<Value>(action: Action<Value>): Promise<Keyed<Value>> {
    const inputs = new Map<string, Sighting>();
    for (const file of action.inputs) inputs.set(file, await this.digests.input(file));
    const digests = Object.fromEntries([...inputs].map(([file, { digest }]) => [file, digest]));
    const parts = keyParts(action, digests, this.#anchors);
    const given = { ...action.ambient, ...action.commands[0]?.env };
    const env = Object.assign(Object.create(this.#host.env), given);
    return { action, key: keyOf(parts, this.#anchors, this.#options.version), parts, inputs, env };
  }

  /** Why the record no longer holds, if it does not. */
  async #staleness({ action, key, parts, env }: Keyed<unknown>, record: ActionRecord): Promise<string | undefined> {
    if (record.key !== key) return keyDifference(record.parts, parts, this.#show);
    if (!this.#fitsHere(record)) return "its output holds the path of a folder that has moved";
    const { suspected } = record.found;
    const touched = suspected && this.#inspector.touched(record.found);
    const difference = await this.#inspector.difference(record.found, env, touched === suspected?.touched);
    if (difference) return difference;
    const altered = await alteredOutput(record.outputs, this.digests, this.#host.files);
    if (altered) return `its output ${this.#show(altered)} was changed or removed`;
    if (touched !== suspected?.touched) this.#remember(action, record);
    return undefined;
  }

  async #restore({ action, key, env }: Keyed<unknown>): Promise<ActionRecord | undefined> {
    const { cache } = this.#options;
    if (!cache || !action.cacheable) return undefined;
    for (const candidate of cache.candidates(key)) {
      const record = this.#anchors.attachAll(candidate.record);
      if (!this.#fitsHere(record) || !staysWithin(action, record.outputs)) continue;
      if (await this.#inspector.difference(record.found, env, false)) continue;
      clearOutputs(action, false);
      if (!(await cache.restore(record.outputs, this.digests))) {
        clearOutputs(action, false);
        return undefined;
      }
      candidate.markUsed();
      this.#remember(action, record);
      return record;
    }
    return undefined;
  }

  async #execute<Value>(keyed: Keyed<Value>, reason: string, announce: () => void): Promise<ActionRecord> {
    const { action, key, parts } = keyed;
    const { conclusion, start, durationMs } = await this.#inSlot(action, reason, announce);
    const { outputs, mentions } = await collectOutputs(action, this.digests, this.#anchors.folders);
    const { found, steady, suspectedSteady } = await this.#inspector.measure(
      conclusion.discovered ?? {},
      keyed.env,
      start,
    );
    const pinnedTo = mentions ? this.#place : undefined;
    const record: ActionRecord = { key, parts, found, outputs, pinnedTo, value: conclusion.value, durationMs };
    // After an edit under the action, nobody knows which text it read.
    if (!steady || !(await this.#unchanged(keyed.inputs))) {
      this.#host.files.distrust();
      return record;
    }
    const stored = this.#remember(action, record);
    if (action.cacheable && !conclusion.uncacheable && suspectedSteady) this.track(this.#store(stored, record));
    return record;
  }

  async #inSlot<Value>(
    action: Action<Value>,
    reason: string,
    announce: () => void,
  ): Promise<{ conclusion: Conclusion<Value>; start: number; durationMs: number }> {
    const { id, label, early } = action;
    const { scheduler, tokens } = await this.#workers();
    if (this.#stopping) throw new Cancelled();
    await scheduler.acquire(action.priority?.() ?? 0);
    const commands = action.commands.map(({ program, args }) => [program, ...args]);
    this.#host.emit({ type: "action-started", id, label, reason, commands });
    try {
      this.#state.forget(id);
      stage(action);
      const start = Date.now();
      const onEarly = (): void => void (early && this.digests.readOwn(early.output).then(announce, () => {}));
      const result = await runCommands(this.#host, action, tokens, onEarly);
      return { conclusion: await action.conclude(result), start, durationMs: Date.now() - start };
    } catch (error) {
      // Before the slot is free, or another job would start.
      this.#fail(error);
      this.#host.emit({ type: "action-finished", id, label, outcome: "failed" });
      throw error;
    } finally {
      scheduler.release();
      unstage(action);
    }
  }

  readonly #workers = lazy(async (): Promise<{ scheduler: Scheduler; tokens: Tokens }> => {
    const { jobs, jobserverPipe } = this.#options;
    const tokens = await openJobserver(this.#host, jobs, jobserverPipe);
    this.#scheduler = new Scheduler(tokens, jobs);
    return { scheduler: this.#scheduler, tokens };
  });

  async #unchanged(inputs: Map<string, Sighting>): Promise<boolean> {
    for (const [file, before] of inputs) {
      const now = await this.digests.input(file);
      if (now.stamp !== before.stamp || now.digest !== before.digest) return false;
    }
    return true;
  }

  #remember(action: Action<unknown>, record: ActionRecord): ActionRecord {
    if (record.found.suspected) record.found.suspected.touched = this.#inspector.touched(record.found);
    const stored = this.#anchors.detachAll(record);
    this.#state.put(action.id, stored);
    return stored;
  }

  async #store(stored: ActionRecord, { outputs }: ActionRecord): Promise<void> {
    const { cache } = this.#options;
    try {
      if (this.#cacheWritable) await cache?.store(stored, outputs);
    } catch (error) {
      if (!this.#cacheWritable) return;
      this.#cacheWritable = false;
      const message = `cannot write to the cache in ${cache?.folder.root} (${systemErrorCode(error) ?? error})`;
      const hint = "the build goes on without it; set `RABI_CACHE_DIR` to another folder, or pass `--no-cache`";
      this.#host.emit({ type: "diagnostic", diagnostic: diagnostic("warning", message, { hint }) });
    }
  }

  #result<Value>(
    action: Action<Value>,
    record: ActionRecord,
    outcome: ActionResult<Value>["outcome"],
  ): ActionResult<Value> {
    this.#host.emit({ type: "action-finished", id: action.id, label: action.label, outcome });
    return { value: record.value as Value, outcome, digest: shortDigest(this.#anchors.detachAll(record.outputs)) };
  }

  get #place(): string {
    return shortDigest(this.#anchors.folders);
  }

  #fitsHere(record: ActionRecord): boolean {
    return (record.pinnedTo ?? this.#place) === this.#place;
  }

  readonly #show = (file: string): string => displayPath(file, this.#options.workspaceRoot);
}
