import { mkdirSync } from "node:fs";
import path from "node:path";
import { shortDigest } from "../base/digest.js";
import type { FileView } from "../base/files/file-view.js";
import type { Host } from "../base/host.js";
import { ancestors } from "../base/paths.js";
import type { Action, ActionResult, RunningAction } from "./action.js";
import type { BuildFolders, BuildView } from "./build-view.js";
import type { Cache } from "./cache/cache.js";
import { SharedResults } from "./cache/shared-results.js";
import { DigestStore } from "./digest-store.js";
import { type DigestStores, Digests } from "./digests.js";
import type { Executor } from "./executor.js";
import { freshnessButFor } from "./freshness.js";
import { InputInspector, type SystemMemo } from "./input-inspector.js";
import { type Completed, Job, type JobContext } from "./job.js";
import { keyAction } from "./key.js";
import type { ActionClaims } from "./lock/action-claims.js";
import { type Policy, STRICT_POLICY } from "./observe/policy.js";
import { declaredOutputs } from "./outputs.js";
import { PathRoots } from "./path-roots.js";
import type { RemoteSettings } from "./remote/remote-cache.js";
import { Cancelled } from "./scheduler.js";
import { State } from "./state.js";
import { Timeline } from "./timeline.js";

export interface EngineOptions extends BuildFolders {
  /**
   * More path roots, by name. They differ between machines that build the same thing, and are taken out of keys too.
   */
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
  /** The version of the code that makes actions and reads their results. It is part of every key. */
  version: string;
}

/** Brings actions up to date. The caller asks for each once its inputs are there, so the graph can grow as it runs. */
export class Engine {
  readonly timeline = new Timeline();
  /** What went wrong so far, each error once. */
  readonly errors = new Set<unknown>();
  /** Those of the errors with which a tool's run ended. */
  readonly toolErrors = new Set<unknown>();
  /** The finished actions by id, with those of the earlier engine. */
  readonly completed: Map<string, Completed>;
  /** Whether some of the earlier engine's records have been damaged or removed since. */
  readonly hasLostRecords: boolean;
  readonly options: EngineOptions;
  readonly #here: BuildView;
  readonly #state: State;
  readonly #digestStores: DigestStores;
  readonly #systemMemo: SystemMemo = new Map();
  readonly #jobContext: JobContext;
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
    this.#jobContext = {
      executor: options.executor,
      claims: options.claims,
      readsAllOutputs: options.readsAllOutputs ?? false,
      state: this.#state,
      caches: cache && new SharedResults(this.#here, cache, options.remote),
      timeline: this.timeline,
      isStopping: () => this.#stopping,
      onToolError: (error) => {
        this.toolErrors.add(error);
        this.#fail(error);
      },
    };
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
    const attempt = async (): Promise<ActionResult<Value>> => {
      const keyed = await keyAction(action, here, this.options.version);
      return this.#resultOf(await new Job(this.#jobContext, keyed, span, announce).perform());
    };
    const done = this.track(this.#claiming(action.id, attempt));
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

  /**
   * Says whether the action's last result is up to date, or would be but for the files that `editable` picks. It runs
   * nothing.
   */
  earlierResult<Value>(
    action: Action<Value>,
    editable: (value: Value) => readonly string[],
    host: Host,
  ): Promise<"fresh" | "edited" | undefined> {
    const { version } = this.options;
    return this.#claiming(action.id, async () => {
      const record = this.#state.get(action.id);
      if (!record) return undefined;
      const keyed = await keyAction(action, this.#viewFor(host), version);
      return freshnessButFor(editable(record.value as Value), keyed, record, version);
    });
  }

  /** Gives the action of this build that makes a file, among those that have been asked for. */
  producerOf(file: string): Action<unknown> | undefined {
    return ancestors(file)
      .map((place) => this.#producers.get(place))
      .find(Boolean);
  }

  /** Gives the time that the action took when it last ran. */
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
    await this.#jobContext.caches?.finish();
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

  #resultOf<Value>(completed: Completed): ActionResult<Value> {
    const { action, record, outcome } = completed;
    const { roots } = this.#here;
    this.completed.set(action.id, completed);
    // Side outputs are known only now.
    if (outcome !== "fresh") for (const file of Object.keys(record.outputs)) this.#producers.set(file, action);
    return {
      value: record.value as Value,
      outcome,
      filesRead: Object.keys(record.found.files ?? {}),
      get digest() {
        return shortDigest(roots.normaliseAll(record.outputs));
      },
    };
  }
}
