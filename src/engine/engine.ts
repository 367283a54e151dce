import { mkdirSync, rmSync } from "node:fs";
import path from "node:path";
import { shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import { ancestors, displayPath } from "../base/paths.js";
import type { ProcessResult } from "../base/process.js";
import type { Action, ActionResult, ParsedResult, RunningAction } from "./action.js";
import type { Cache } from "./cache/cache.js";
import { SharedResults } from "./cache/shared-results.js";
import type { Checkout } from "./checkout.js";
import { Digests } from "./digests.js";
import type { Executor } from "./executor.js";
import { Freshness } from "./freshness.js";
import { InputInspector } from "./input-inspector.js";
import { inputsUnchanged, type Keyed, keyAction, mayClimbOut } from "./key.js";
import { collectOutputs, declaredOutputs, placeResultFiles, stage, unstage, wasTamperedWith } from "./outputs.js";
import { PathRoots } from "./path-roots.js";
import type { ActionRecord, Sharing } from "./record.js";
import type { RemoteSettings } from "./remote/remote-cache.js";
import { Cancelled } from "./scheduler.js";
import { State } from "./state.js";
import { type Span, Timeline } from "./timeline.js";

export interface EngineOptions {
  workspaceRoot: string;
  targetFolder: string;
  /** More paths that differ between machines that build the same thing, by name. They are taken out of keys too. */
  roots?: Readonly<Record<string, string>>;
  /** The caller holds the lock on it. */
  stateFolder: string;
  executor: Executor;
  keepGoing: boolean;
  cache: Cache | undefined;
  /** Used only beside `cache`. */
  remote?: RemoteSettings | undefined;
  /** Of the code that builds actions and reads their results. Part of every key. */
  version: string;
  /** Actions that this same command has already seen fail. Their output is parsed again, but they do not run. */
  failures?: Failures | undefined;
}

/** What the tools said, by the keys of their actions. */
export type Failures = ReadonlyMap<string, ProcessResult>;

export interface Completed {
  action: Action<unknown>;
  record: ActionRecord;
  span: Span;
}

/** An action on its way through the engine. */
interface Job<Value> extends Keyed<Value> {
  span: Span;
  announce(): void;
}

/** Brings actions up to date. The caller asks for each once its inputs are there, so the graph can grow as it runs. */
export class Engine {
  readonly digests: Digests;
  readonly timeline = new Timeline();
  /** What went wrong so far, each error once. */
  readonly errors = new Set<unknown>();
  readonly failures = new Map<string, ProcessResult>();
  /** By id. */
  readonly completed = new Map<string, Completed>();
  readonly options: EngineOptions;
  readonly #here: Checkout;
  readonly #state: State;
  readonly #freshness: Freshness;
  readonly #shared: SharedResults | undefined;
  readonly #producers = new Map<string, Action<unknown>>();
  readonly #started = new Map<string, RunningAction<unknown>>();
  readonly #pending = new Set<Promise<unknown>>();

  constructor(host: Host, options: EngineOptions) {
    const { workspaceRoot, targetFolder, stateFolder, cache } = options;
    mkdirSync(stateFolder, { recursive: true });
    const roots = new PathRoots({ ...options.roots, workspace: workspaceRoot, target: targetFolder });
    const digests = new Digests(host.files, path.join(stateFolder, "digests"));
    const show = (file: string): string => displayPath(file, workspaceRoot);
    const inspector = new InputInspector({ host, digests, roots, targetFolder, show });
    this.digests = digests;
    this.options = options;
    this.#here = { host, roots, digests, inspector };
    this.#state = new State(path.join(stateFolder, "actions"), roots);
    this.#freshness = new Freshness(this.#here, this.#state, show);
    this.#shared = cache && new SharedResults(this.#here, cache, options.remote);
  }

  /** An action with an id that was seen before is the same action. */
  start<Value>(action: Action<Value>): RunningAction<Value> {
    const known = this.#started.get(action.id);
    if (known) return known as RunningAction<Value>;
    for (const output of declaredOutputs(action)) this.#producers.set(output, action);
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
    const forget = (): void => void this.#pending.delete(watched);
    const watched: Promise<void> = work.then(forget, (error: unknown) => {
      this.#fail(error);
      forget();
    });
    this.#pending.add(watched);
    return work;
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
    this.options.executor.close();
    await this.#shared?.finish();
    try {
      this.digests.save();
      this.#state.compact();
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    if (!(error instanceof Cancelled)) this.errors.add(error);
    if (this.#stopping) this.options.executor.stop();
  }

  get #stopping(): boolean {
    return this.#here.host.signal.aborted || (this.errors.size > 0 && !this.options.keepGoing);
  }

  async #perform<Value>(action: Action<Value>, announce: () => void): Promise<ActionResult<Value>> {
    const span = this.timeline.ask(action.label);
    const job = { ...(await keyAction(action, this.#here, this.options.version)), span, announce };
    const before = this.#state.get(action.id);
    span.reason = before ? await this.#freshness.staleness(job, before) : "there is no earlier result";
    if (before && span.reason === undefined) {
      this.#shared?.offer(before);
      return this.#result(job, before, "fresh");
    }
    if (this.#stopping) throw new Cancelled();
    this.#freshness.renew(action);
    if (before && action.toolCache && (await wasTamperedWith(before.outputs, this.digests))) {
      rmSync(action.toolCache, { recursive: true, force: true });
    }
    const restored = action.cacheable ? await this.#shared?.restore(job) : undefined;
    if (restored) this.#state.put(action.id, { ...restored, at: Date.now() });
    const record = restored ?? (await this.#execute(job));
    // The outputs that it no longer has were last seen before they were removed.
    for (const file of Object.keys(before?.outputs ?? {}))
      if (!(file in record.outputs)) this.#here.host.files.statOutput(file);
    return this.#result(job, record, restored ? "restored" : "ran");
  }

  async #execute<Value>(job: Job<Value>): Promise<ActionRecord> {
    const { host, roots, digests, inspector } = this.#here;
    const { action, key, parts, env } = job;
    if (this.#stopping) throw new Cancelled();
    const { parsed, at, durationMs } = await this.#inSlot(job);
    const { value, discovered = {} } = parsed;
    const { outputs, mentioned } = await collectOutputs(action, this.#here, roots.texts);
    const { found, steady, undeclaredSteady } = await inspector.measure(discovered, env, at);
    const named = mentioned.flatMap((text) => roots.spellings.get(text) ?? []);
    const fixedRoots = roots.fix(discovered.climbsOut || mayClimbOut(action) ? [...named, "workspace"] : named);
    const shared = action.cacheable && !parsed.uncacheable && undeclaredSteady;
    const sharing: Sharing = shared ? (discovered.sharing ?? "anybody") : "nobody";
    const record: ActionRecord = { key, parts, found, outputs, fixedRoots, sharing, value, durationMs, at };
    // After an edit under the action, nobody knows which text it read.
    if (!steady || !(await inputsUnchanged(job, digests))) {
      host.files.distrust();
      return record;
    }
    const normalised = this.#state.put(action.id, record);
    this.#shared?.store(record, normalised);
    return record;
  }

  #inSlot<Value>(job: Job<Value>): Promise<{ parsed: ParsedResult<Value>; at: number; durationMs: number }> {
    const { action, key, span } = job;
    const { id, label, early } = action;
    const failed = this.options.failures?.get(key);
    const release = (): void => {
      this.timeline.release(span);
      job.announce();
    };
    const onEarly = (): void => void (early && this.digests.readOwn(early.output).then(release, () => {}));
    return this.options.executor.inSlot(action, async (run) => {
      const commands = action.commands.map(({ program, args }) => [program, ...args]);
      span.startedAt = this.timeline.now;
      if (!failed) this.#here.host.emit({ type: "action-started", id, label, reason: span.reason ?? "", commands });
      try {
        this.#state.forget(id);
        stage(action);
        const at = Date.now();
        const result = failed ?? (await run(onEarly));
        if (!result.succeeded) this.failures.set(key, result);
        const parsed = await action.parseResult(result);
        placeResultFiles(parsed);
        return { parsed, at, durationMs: Date.now() - at };
      } catch (error) {
        // Before the slot is free, or another job would start.
        this.#fail(error);
        this.#ended(job, "failed");
        throw error;
      } finally {
        unstage(action);
      }
    });
  }

  #result<Value>(job: Job<Value>, record: ActionRecord, outcome: ActionResult<Value>["outcome"]): ActionResult<Value> {
    this.completed.set(job.action.id, { action: job.action, record, span: job.span });
    this.#ended(job, outcome);
    const { roots } = this.#here;
    return {
      value: record.value as Value,
      outcome,
      get digest() {
        return shortDigest(roots.normaliseAll(record.outputs));
      },
    };
  }

  #ended({ action: { id, label }, span }: Job<unknown>, outcome: NonNullable<Span["outcome"]>): void {
    this.timeline.end(span, outcome);
    this.#here.host.emit({ type: "action-finished", id, label, outcome, reason: span.reason });
  }
}
